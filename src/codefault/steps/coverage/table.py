"""Gathering the batches of the coverage experiment."""

from pathlib import Path

import pandas as pd

from codefault.config.coverage import HistoryDesign
from codefault.exhibits.cards import save_table
from codefault.exhibits.coverage import coverage_table


def summarise(batches: list[Path], design: HistoryDesign, card: Path) -> None:
    rows = pd.concat(map(pd.read_parquet, batches)).sort_values("history", kind="stable")
    save_table(coverage_table(rows, design), card)
