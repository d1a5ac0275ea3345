"""Training windows, and the rows that each one forecasts.

A window is named by its last period. `all` is the whole panel, and `train` is what a
cross-section's hold-out sample leaves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray
from codefault.data.panel import PanelInfo, read_panel
from codefault.errors import InputError
from codefault.reading.periods import parse_period, period_label

FEWEST_EVENTS = 20
_CURE = "Lower `distress.gap` or `distress.min_history`, or give a longer panel."


@dataclass(frozen=True)
class Split:
    """How a cross-section is divided."""

    holdout: float
    seed: int

    def held_out(self, events: pd.Series) -> BoolArray:
        """The same share of the events and of the other rows, at random."""
        chance = pd.Series(np.random.default_rng(self.seed).random(len(events)))
        ranks = chance.groupby(events.to_numpy()).rank(pct=True)
        return np.asarray(ranks <= self.holdout)


def plan_windows(
    events: pd.Series,
    per_year: int,
    gap: int,
    min_history: int,
    asked: Sequence[str] | None,
    refit_every: int = 1,
) -> dict[str, list[int]]:
    """The periods that each window forecasts. `events` counts the events of each period.

    A new window starts once the history has grown by `refit_every` periods.
    """
    known = [int(period) for period in events.index]
    span = f"{period_label(known[0], per_year)} to {period_label(known[-1], per_year)}"
    windows: dict[str, list[int]] = {}
    end: int | None = None
    for period in known if asked is None else sorted({parse_period(p, per_year) for p in asked}):
        history = events[events.index <= period - gap]
        label = period_label(period, per_year)
        if period not in known:
            raise InputError(
                f"distress.forecast_periods: the panel has no rows in {label}. It runs from {span}."
            )
        if len(history) >= min_history and history.sum() >= FEWEST_EVENTS:
            if end is None or history.index[-1] - end >= refit_every:
                end = int(history.index[-1])
            windows.setdefault(period_label(end, per_year), []).append(period)
        elif asked is not None:
            raise InputError(
                f"distress.forecast_periods: {label} has {len(history)} periods with "
                f"{history.sum()} events before its gap, and needs {min_history} with "
                f"{FEWEST_EVENTS}. Forecast later periods. {_CURE}"
            )
    if not windows:
        raise InputError(
            f"No period can be forecast. The panel runs from {span} with {events.sum()} events, "
            f"and a forecast needs {min_history} periods with {FEWEST_EVENTS} events, ending {gap} "
            f"before it. {_CURE} Without `columns.period`, a hold-out sample is used instead."
        )
    return windows


def training_rows(
    panel: Path, info: PanelInfo, window: str, covariates: Sequence[str], split: Split | None
) -> pd.DataFrame:
    last = None if window in ("all", "train") else parse_period(window, info.per_year)
    rows = read_panel(panel, [*info.roles, *covariates], last=last)
    if window == "train" and split is not None:
        return rows[~split.held_out(rows["_event"])].reset_index(drop=True)
    return rows


def forecast_rows(
    panel: Path, info: PanelInfo, period: int, covariates: Sequence[str], split: Split | None
) -> pd.DataFrame:
    rows = read_panel(panel, [*info.roles, *covariates], period, period)
    if split is not None:
        return rows[split.held_out(rows["_event"])].reset_index(drop=True)
    return rows
