"""One study's claims with their verdicts, and the file that joins all studies'."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from codefault.exhibits.cards import Exhibit
from codefault.exhibits.claims.catalogue import CLAIMS, PAPERS
from codefault.risk.evidence.units import Interval

COLUMNS = [
    *("study", "claim", "data", "statistic", "estimate", "lower", "upper", "verdict"),
    *("threshold", "key", "section", "note"),
]
NOT_CONVERGED = "the fit has not converged"


class Result(NamedTuple):
    """`basis` says what the interval rests on. A `doubt` leaves the claim undecided."""

    interval: Interval
    basis: str
    doubt: str = ""


def claims_table(study: str, results: Mapping[str, Result], source: str | None) -> Exhibit:
    """`source` is the data's file, or None for simulated data."""
    name = Path(source).name.partition(".")[0] if source else "simulated"
    rows, untried = [], {}
    for key, claim in CLAIMS[study].items():
        if key not in results:
            untried[claim.words] = claim.needs
            continue
        interval, note, doubt = results[key]
        if math.isnan(interval.lower):
            doubt = "too few for an interval"
        verdict = "undecided" if doubt else interval.verdict(claim.threshold)
        note += f"; {doubt}" if doubt else ""
        found = study, claim.words, name, claim.statistic, *interval, verdict
        rows.append((*found, claim.threshold, key, claim.section, note))
    data = pd.DataFrame(rows, columns=COLUMNS)
    caption = (
        "A claim holds if its 95% interval lies above the threshold, and fails if it lies below. "
        "Statistics and thresholds are the same for all data."
    )
    if not source:
        caption += " On simulated data a verdict says only what was planted."
    caption += "".join(f" “{words}” needs {needs}." for words, needs in untried.items())
    return Exhibit(
        title=f"The claims of {PAPERS[study]}, on {name if source else 'simulated data'}",
        caption=caption,
        simulated=not source,
        data=data,
        display=pd.DataFrame(
            {
                "Claim": [f"{row.claim} ({row.section})" for row in data.itertuples()],
                "Verdict": data["verdict"],
                "Estimate [95% interval]": [estimate_text(row) for _, row in data.iterrows()],
                "Threshold": data["threshold"],
                "Statistic": [f"{row.statistic}: {row.note}" for row in data.itertuples()],
            }
        ),
        findings=[_finding(study, data)] if source and rows else [],
    )


def joined(tables: Iterable[Path]) -> pd.DataFrame:
    """The rows of several studies' tables."""
    parts = [pd.read_csv(path, usecols=COLUMNS, converters={"data": str}) for path in tables]
    filled = [part for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=COLUMNS)


def estimate_text(row: pd.Series) -> str:
    """With the decimals that the interval's width calls for."""
    estimate, lower, upper = row[["estimate", "lower", "upper"]]
    if math.isnan(estimate):
        return ""
    if math.isnan(lower):
        return f"{estimate:.3g}"
    width = min(max(upper - lower, 1e-3), 10)
    decimals = 1 - math.floor(math.log10(width))
    return "{:z.{n}f} [{:z.{n}f}, {:z.{n}f}]".format(estimate, lower, upper, n=max(decimals, 2))


def _finding(study: str, data: pd.DataFrame) -> str:
    counts = data["verdict"].value_counts()
    tally = ", ".join(f"{word} {counts.get(word, 0)}" for word in ("holds", "fails", "undecided"))
    failing = "".join(f" “{claim}” fails." for claim in data["claim"][data["verdict"] == "fails"])
    return f"Verdicts on the claims of {PAPERS[study]}: {tally}.{failing}"
