"""How well forecasts rank firms and how close their probabilities are."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtri, xlog1py, xlogy

from codefault.arrays import FloatArray


class AucInterval(NamedTuple):
    """An AUC with its standard error and confidence limits."""

    auc: float
    std_error: float
    lower: float
    upper: float


def _tally(events: ArrayLike, scores: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Failures and survivors at each distinct score, lowest first."""
    values = np.asarray(scores, dtype=np.float64)
    codes = np.unique(values, return_inverse=True)[1]
    failures = np.bincount(codes, np.asarray(events, dtype=np.float64)).astype(np.float64)
    if np.isnan(values).any():
        failures[:] = np.nan
    return failures, np.bincount(codes) - failures


def auc(events: ArrayLike, scores: ArrayLike) -> float:
    """P(a failure scores above a survivor), ties counting half; NaN without one of each."""
    return auc_interval(events, scores).auc


def auc_interval(events: ArrayLike, scores: ArrayLike, confidence: float = 0.95) -> AucInterval:
    """The AUC with the variance of DeLong, DeLong & Clarke-Pearson (1988).

    The limits are set on the logit scale, so they stay within 0 and 1 when failures are few.
    """
    failures, survivors = _tally(events, scores)
    failed, survived = failures.sum(), survivors.sum()
    if not (failed > 0 and survived > 0):
        return AucInterval(np.nan, np.nan, np.nan, np.nan)
    beaten = (np.cumsum(survivors) - survivors / 2) / survived
    beaten_by = 1 - (np.cumsum(failures) - failures / 2) / failed
    area = float(failures @ beaten / failed)
    if min(failed, survived) < 2 or not 0 < area < 1:
        return AucInterval(area, np.nan, np.nan, np.nan)
    error = np.sqrt(
        failures @ (beaten - area) ** 2 / (failed * (failed - 1))
        + survivors @ (beaten_by - area) ** 2 / (survived * (survived - 1))
    )
    half = ndtri((1 + confidence) / 2) * error / (area * (1 - area))
    lower, upper = expit(logit(area) + np.array([-half, half]))
    return AucInterval(area, float(error), float(lower), float(upper))


def log_score(events: ArrayLike, pd: ArrayLike) -> float:
    """Minus the mean log probability given to what happened; lower is better."""
    failed, chance = np.asarray(events, dtype=np.float64), np.asarray(pd, dtype=np.float64)
    return float(-np.mean(xlogy(failed, chance) + xlog1py(1 - failed, -chance)))


def brier_score(events: ArrayLike, pd: ArrayLike) -> float:
    """Mean squared difference between outcome and probability; lower is better."""
    failed, chance = np.asarray(events, dtype=np.float64), np.asarray(pd, dtype=np.float64)
    return float(np.mean((failed - chance) ** 2))


def quantile_loss(realised: ArrayLike, quantiles: ArrayLike, level: float) -> float:
    """Mean pinball loss, which the true quantile minimises; a merely high VaR scores badly."""
    excess = np.asarray(realised, dtype=np.float64) - np.asarray(quantiles, dtype=np.float64)
    return float(np.mean(excess * (level - (excess < 0))))


def interval_score(
    realised: ArrayLike, lower: ArrayLike, upper: ArrayLike, coverage: float = 0.9
) -> float:
    """Mean width, plus 2 / (1 - coverage) times any miss; lower is better."""
    tail = (1 - coverage) / 2
    return (quantile_loss(realised, lower, tail) + quantile_loss(realised, upper, 1 - tail)) / tail
