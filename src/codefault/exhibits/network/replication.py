"""The paper's numbers beside ours."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from codefault.exhibits.ledger import Entry, judged_together, published
from codefault.exhibits.network.fits import Models
from codefault.exhibits.network.slopes import FEWEST_REPLICATIONS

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
    """Table 3. A column's designs are simulated apart, so its weak rows can be judged together."""
    entries = []
    for estimator, column in _COLUMNS.items():
        designs = summary[summary["estimator"] == estimator].to_dict("records")
        compared = [_design_entries(row) for row in designs]
        entries += [entry for design in compared for entry in design]
        for at, what in enumerate(("biases", "RMSEs")):
            alike = [design[at] for design in compared]
            entries += judged_together(alike, f"{what} of column {column}")
    return entries


def _design_entries(row: Mapping[str, Any]) -> list[Entry]:
    """Bias and RMSE, within two Monte Carlo errors of the bias and at least 0.015; then the mean
    standard error, where it is printed.
    """
    paper, count = published("network"), row["replications"]
    stem = f"N={row['firms']} G={row['sectors']} {_COLUMNS[row['estimator']]}"
    bias, rmse = paper["Table 3", f"{stem} bias"], paper["Table 3", f"{stem} rmse"]
    error = math.sqrt((rmse.value**2 - bias.value**2) * (1 / count + 1 / PAPER_REPLICATIONS))
    # By the delta method, for normal estimates.
    rmse_error = error * math.sqrt((1 + (bias.value / rmse.value) ** 2) / 2)
    tolerance = max(2 * error, LEAST_TOLERANCE)
    compared = [(bias, row["bias"], tolerance, error), (rmse, row["rmse"], tolerance, rmse_error)]
    if printed := paper.get(("Table 3", f"{stem} standard error")):
        compared.append((printed, row["std_error"], STANDARD_ERROR_SHARE * printed.value, math.nan))
    note = f"Replications: {count}. {_NOTES[row['estimator']]}".strip()
    if row["regions"] != PAPER_REGIONS:
        note += f" Regions: {row['regions']}, not {PAPER_REGIONS}."
        return [number.compare(ours, "context", note=note) for number, ours, *_ in compared]
    entries = [
        number.compare(ours, "simulation", allowed, note, std_error)
        for number, ours, allowed, std_error in compared
    ]
    if count < FEWEST_REPLICATIONS:
        return [each.withhold(f"fewer than {FEWEST_REPLICATIONS} replications") for each in entries]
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
                error, note = row["std_error"], "Planted; three of our standard errors."
                entries.append(number.compare(row["estimate"], "recovery", 3 * error, note, error))
            else:
                entries.append(number.compare(row["estimate"], "context", note="Simulated firms."))
    return entries + judged_together(entries, "small coefficients")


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
