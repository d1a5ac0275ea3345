"""The paper's numbers beside ours."""

import math

import pandas as pd

from codefault.exhibits.ledger import Entry, published
from codefault.exhibits.network.fits import Models

PAPER_REPLICATIONS = 50
PAPER_REGIONS = 200
LEAST_TOLERANCE = 0.015
STANDARD_ERROR_SHARE = 0.15

_COLUMNS = {"probit": "I", "group_average": "II", "mean_field": "III", "mcem": "IV"}
_NOTES = {
    "probit": "",
    "group_average": "With the authors' start and early stop.",
    "mean_field": "The authors' program for III is not published; this has the start and stop of "
    "their II.",
    "mcem": "Run to convergence, so it is the maximum-likelihood estimate, near expectation "
    "propagation's. The paper gives no start, stopping rule or number of draws for IV.",
}


def simulation_entries(summary: pd.DataFrame) -> list[Entry]:
    """Table 3, within two Monte Carlo standard errors of the difference, and at least 0.015."""
    paper, entries = published("network"), []
    for row in summary[summary["estimator"].isin(_COLUMNS)].to_dict("records"):
        stem = f"N={row['firms']} G={row['sectors']} {_COLUMNS[row['estimator']]}"
        bias, rmse = paper["Table 3", f"{stem} bias"], paper["Table 3", f"{stem} rmse"]
        variance = rmse.value**2 - bias.value**2
        error = math.sqrt(variance * (1 / row["replications"] + 1 / PAPER_REPLICATIONS))
        tolerance = max(2 * error, LEAST_TOLERANCE)
        compared = [(bias, row["bias"], tolerance), (rmse, row["rmse"], tolerance)]
        if printed := paper.get(("Table 3", f"{stem} standard error")):
            compared.append((printed, row["std_error"], STANDARD_ERROR_SHARE * printed.value))
        note = f"Replications: {row['replications']}. {_NOTES[row['estimator']]}".strip()
        for number, ours, allowed in compared:
            if row["regions"] == PAPER_REGIONS:
                entries.append(number.compare(ours, "simulation", allowed, note))
            else:
                other = f"{note} Regions: {row['regions']}, not {PAPER_REGIONS}."
                entries.append(number.compare(ours, "context", note=other))
    return entries


def statistics_entries(statistics: pd.DataFrame) -> list[Entry]:
    """Table 2's means."""
    paper = published("network")
    note = "Simulated firms, drawn with the non-failed firms' published moments."
    return [
        paper[key].compare(row[f"{group}_mean"], "context", note=note)
        for row in statistics.to_dict("records")
        for group in ("non_failed", "failed")
        if (key := ("Table 2", f"{row['term']} {group} mean")) in paper
    ]


def coefficient_entries(models: Models, as_planted: bool) -> list[Entry]:
    """Table 4. Its first column was planted, and must come back within three standard errors."""
    paper, entries = published("network"), []
    for model in models:
        for row in model.summary().to_dict("records"):
            if not (number := paper.get(("Table 4", f"{model.name} {row['term']}"))):
                continue
            if model.name == "graphical" and as_planted:
                tolerance, note = 3 * row["std_error"], "Within three of our standard errors."
                entries.append(number.compare(row["estimate"], "recovery", tolerance, note))
            else:
                entries.append(number.compare(row["estimate"], "context", note="Simulated firms."))
    return entries


def accuracy_entries(accuracies: pd.DataFrame) -> list[Entry]:
    """Table 5, in per cent."""
    paper = published("network")
    return [
        paper["Table 5", f"{row['model']} {group} correct (%)"].compare(
            100 * row[f"{group}_correct"],
            "context",
            note=f"Simulated firms, at a threshold of {row['threshold']:.3f}; the paper has none.",
        )
        for row in accuracies[accuracies["model"] != "dummies"].to_dict("records")
        for group in ("non_failed", "failed")
    ]
