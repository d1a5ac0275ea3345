"""Predictions of counts that a fit has not seen."""

from pathlib import Path
from typing import Any

import pandas as pd

from codefault.data.counts import Counts
from codefault.models.cycle.backtest import backtest
from codefault.models.cycle.model import CycleModel
from codefault.storage import write_parquet


def leave_one_out(models: list[Path], sample: str, rows: Path) -> None:
    # The backtest does without ArviZ, which takes a second to load.
    from codefault.models.cycle.crossvalidation import cross_validate

    fits = map(CycleModel.load, models)
    frames = [cross_validate(fitted).assign(sample=sample, model=fitted.model) for fitted in fits]
    write_parquet(pd.concat(frames, ignore_index=True), rows)


def expanding_window(
    counts: list[Path],
    fits: list[tuple[str, int]],
    options: dict[str, Any],
    periods: int,
    rows: Path,
) -> None:
    samples = {path.stem: Counts.load(path) for path in counts}
    frames = [
        backtest(CycleModel(m, **options), samples[name], periods).assign(sample=name, model=m)
        for name, m in fits
    ]
    write_parquet(pd.concat(frames, ignore_index=True), rows)
