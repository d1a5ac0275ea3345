"""One table of the claims by data set."""

from collections.abc import Mapping

import pandas as pd

from codefault.exhibits.claims.catalogue import CLAIMS, PAPERS
from codefault.exhibits.claims.table import estimate_text

NOT_TRIED = "–"


def markdown_table(findings: pd.DataFrame, labels: Mapping[str, str], numbers: bool) -> str:
    """A row a claim and a column for each of `labels`, whose keys are the values of `data`."""
    cells = {
        (row["study"], row["key"], row["data"]): _cell(row, numbers)
        for _, row in findings.iterrows()
    }
    rows = [["claim", *labels.values()]]
    for study, claims in CLAIMS.items():
        rows.append([f"*{PAPERS[study]}*", *[""] * len(labels)])
        rows += [
            [claim.words, *(cells.get((study, key, data), NOT_TRIED) for data in labels)]
            for key, claim in claims.items()
        ]
    # Without the numbers it is narrow enough to be read in a terminal, if its columns line up.
    widths = [1 if numbers else max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * max(width, 3) for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in rows)


def _cell(row: pd.Series, numbers: bool) -> str:
    verdict = row["verdict"] if row["verdict"] == "undecided" else f"**{row['verdict']}**"
    return f"{verdict} {estimate_text(row)}".strip() if numbers else verdict
