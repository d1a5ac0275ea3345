"""Recognising the covariates that describe a period and not a borrower."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import IntArray
from codefault.errors import InputError

# A column is economy-wide if the period explains the first share of its variation, or the second
# both with and without a straight trend. So an age stays a borrower's, though all grow older.
_SURE_SHARE = 0.95
_LEAST_SHARE = 0.7
# A glance at a few rows rules out most columns, and the rest are judged on many.
_GLANCED_ROWS, _GLANCED_SHARE = 1_000, 0.4
_JUDGED_ROWS = 200_000
_ROWS_PER_PERIOD = 10


def economy_wide(covariates: pd.DataFrame, periods: ArrayLike) -> list[str]:
    """The columns that vary between periods and hardly within them."""
    if not covariates.columns.is_unique:
        raise InputError("Covariates need distinct names. Rename the columns.")
    codes = pd.factorize(np.asarray(periods), sort=True)[0]

    def shares(names: list[str], most: int) -> dict[str, tuple[float, float]]:
        wanted = min(max(most, _ROWS_PER_PERIOD * (int(codes.max()) + 1)), len(codes))
        rows = np.random.default_rng(0).choice(len(codes), wanted, replace=False)
        return {name: _shares(covariates[name].iloc[rows], codes[rows]) for name in names}

    glanced = shares(list(covariates.columns), _GLANCED_ROWS)
    # Too few values to tell by give NaN, which earns a closer look.
    names = [name for name, (share, _) in glanced.items() if not share < _GLANCED_SHARE]
    return [
        name
        for name, (share, detrended) in (shares(names, _JUDGED_ROWS) if names else {}).items()
        if share >= _SURE_SHARE or (share >= _LEAST_SHARE and detrended >= _LEAST_SHARE)
    ]


def economy_warnings(covariates: pd.DataFrame, periods: ArrayLike) -> list[str]:
    """For a model that treats economy-wide covariates like any other."""
    names = economy_wide(covariates, periods)
    if not names:
        return []
    return [
        "Economy-wide covariates are fitted as if each row were new evidence on them: "
        f"{', '.join(map(str, names))}. They can explain away past bad periods, so the intervals "
        "and the VaR are likely to be too narrow. Use the joint model, or leave them out."
    ]


def _shares(column: pd.Series, periods: IntArray) -> tuple[float, float]:
    """The periods' adjusted R², and the same once a trend is taken out.

    Numbers count by their ranks, so that a few wild values do not decide.
    """
    known = column.notna().to_numpy()
    column, periods = column[known], pd.factorize(periods[known], sort=True)[0]
    counts = np.bincount(periods)
    if len(counts) < 2 or len(column) < 2 * len(counts):
        return np.nan, np.nan
    if is_number(column):
        ranks = column.astype(float).rank().to_numpy()
        ranks, times = ranks - ranks.mean(), periods - periods.mean()
        total, trend = ranks @ ranks, (ranks @ times) ** 2 / (times @ times)
        within = total - np.bincount(periods, ranks) ** 2 @ (1 / counts)
    else:
        # The same sums of squares, over an indicator for each level.
        levels = pd.factorize(column.astype(str))[0]
        pairs, together = np.unique(levels * len(counts) + periods, return_counts=True)
        total, trend = len(levels) - (np.bincount(levels) ** 2).sum() / len(levels), 0.0
        within = len(levels) - together**2 @ (1 / counts[pairs % len(counts)])
    if total <= 0:
        return 0.0, 0.0
    unexplained = within * (len(column) - 1) / (len(column) - len(counts))
    return float(1 - unexplained / total), float(1 - unexplained / max(total - trend, 1e-300))


def is_number(column: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column))


def by_period(covariates: pd.DataFrame, periods: IntArray, names: Sequence[str]) -> pd.DataFrame:
    """The median in each period of those named columns that are numbers."""
    numbers = [name for name in names if is_number(covariates[name])]
    values = covariates[numbers].astype(float).replace([np.inf, -np.inf], np.nan)
    return values.groupby(periods).median()


def is_calendar(series: pd.Series) -> bool:
    """Whether a series by period only counts time, as a year does, also in a quarterly panel."""
    known = series.dropna()
    if known.nunique() < 2:
        return False
    values, periods = known.to_numpy(), known.index.to_numpy(float)
    steps = np.diff(values) / np.diff(periods)
    moves = np.flatnonzero(steps)
    if len(moves) == len(steps):
        return bool(len(known) > 2 and np.ptp(steps) <= 0.04 * abs(steps.mean()))
    # A staircase with even steps, or a single step from one year's number to the next.
    even = np.ptp(np.diff(values)[moves]) == 0 and len(set(np.diff(periods[moves]))) <= 1
    yearly = 1900 <= values[0] <= 2200 and np.diff(values)[moves[0]] == 1
    return bool(even and (len(moves) > 2 or yearly))
