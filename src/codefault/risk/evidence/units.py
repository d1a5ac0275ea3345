"""95% intervals that count periods or regions as the observations, however many firms there are."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from codefault.arrays import FloatArray

TAIL = 0.025
FEWEST_UNITS = 3


class Interval(NamedTuple):
    """An estimate with its 95% limits, which are NaN where the data cannot give them."""

    estimate: float
    lower: float = math.nan
    upper: float = math.nan

    def verdict(self, threshold: float) -> str:
        """On the claim that the truth is above the threshold."""
        if self.lower > threshold:
            return "holds"
        return "fails" if self.upper < threshold else "undecided"


def effective_periods(values: FloatArray) -> float:
    """How many independent periods the mean of a series is worth, were it an AR(1).

    The autocorrelation is corrected for its bias in short series, and never counts as negative.
    """
    count, centred = len(values), values - values.mean()
    if np.ptp(values) == 0:
        return count
    seen = centred[1:] @ centred[:-1] / (centred @ centred)
    persistence = np.clip(seen + (1 + 4 * seen) / count, 0, 1)
    return max(float(count * (1 - persistence) / (1 + persistence)), FEWEST_UNITS)


def mean_over_periods(values: ArrayLike) -> Interval:
    """Student's interval on the effective number of periods. Missing values are skipped."""
    series = np.asarray(values, dtype=np.float64)
    series = series[np.isfinite(series)]
    if len(series) < FEWEST_UNITS:
        return Interval(float(series.mean()) if len(series) else math.nan)
    worth = effective_periods(series)
    return _student(float(series.mean()), series.var() / (worth - 1), worth - 1)


def share_of_periods(happened: ArrayLike) -> Interval:
    """Clopper and Pearson's interval on the effective number of periods."""
    series = np.asarray(happened, dtype=np.float64)
    share = float(series.mean())
    if len(series) < FEWEST_UNITS:
        return Interval(share)
    worth = effective_periods(series)
    yes, no = worth * share, worth * (1 - share)
    lower = betaincinv(yes, no + 1, TAIL) if yes else 0
    upper = betaincinv(yes + 1, no, 1 - TAIL) if no else 1
    return Interval(share, float(lower), float(upper))


def auc_gain(
    events: ArrayLike, scores: ArrayLike, rival: ArrayLike, regions: ArrayLike | None = None
) -> Interval:
    """The AUC of `scores` less that of `rival`, on the same rows.

    Its variance comes from each row's part in the difference, as in DeLong's test. A region's parts
    are summed and scaled as if that region were left out, and a few large regions count for few
    degrees of freedom. Without regions each row is a unit.
    """
    failed = np.asarray(events) == 1
    if failed.all() or not failed.any():
        return Interval(math.nan)
    gains = _pairs_in_order(failed, scores) - _pairs_in_order(failed, rival)
    gain = float(gains[failed].mean())
    weights = 1 / np.where(failed, failed.sum(), (~failed).sum())
    unit = np.arange(len(failed)) if regions is None else pd.factorize(np.asarray(regions))[0]
    if min(len(np.unique(unit[rows])) for rows in (failed, ~failed)) < FEWEST_UNITS:
        return Interval(gain)
    shares = np.bincount(unit, weights) / 2
    parts = np.bincount(unit, weights * (gains - gain)) / (1 - shares)
    variance = float(parts @ parts) * (1 - 1 / len(parts))
    return _student(gain, variance, max(1 / float(shares @ shares) - 1, 1))


def posterior_interval(draws: ArrayLike) -> Interval:
    """The median and the central interval."""
    return Interval(*map(float, np.quantile(np.asarray(draws), [0.5, TAIL, 1 - TAIL])))


def _pairs_in_order(failed: np.ndarray, scores: ArrayLike) -> FloatArray:
    """For each row, the share of the other outcome's rows against which it is ranked rightly."""
    values, shares = np.asarray(scores, dtype=np.float64), np.empty(len(failed))
    for rows in (failed, ~failed):
        others = np.sort(values[~rows])
        below = others.searchsorted(values[rows]) + others.searchsorted(values[rows], "right")
        shares[rows] = below / (2 * len(others))
    return np.where(failed, shares, 1 - shares)


def _student(estimate: float, variance: float, degrees: float) -> Interval:
    half = float(stdtrit(degrees, 1 - TAIL) * math.sqrt(variance))
    return Interval(estimate, estimate - half, estimate + half)
