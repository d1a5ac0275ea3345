"""Whether the PDs of each rating grade match its defaults, and whether grades stay populated."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv

from codefault.arrays import FloatArray, IntArray
from codefault.risk.frailty import Frailty
from codefault.risk.loss import loss_distribution


def assign_grades(pds: ArrayLike, bounds: Sequence[float]) -> IntArray:
    """Grade 1 holds PDs below the first bound; a PD on a bound takes the worse grade."""
    return np.searchsorted(np.asarray(bounds), np.asarray(pds), side="right") + 1


def jeffreys_p(defaults: ArrayLike, firms: ArrayLike, mean_pd: ArrayLike) -> FloatArray:
    """Posterior probability, from a Beta(1/2, 1/2) prior, that the true PD is at most `mean_pd`.

    It takes defaults as independent. A small value says that the PD is too low.
    """
    failed = np.asarray(defaults)
    return betainc(failed + 0.5, np.asarray(firms) - failed + 0.5, np.asarray(mean_pd))


def jeffreys_interval(
    defaults: ArrayLike, firms: ArrayLike, confidence: float = 0.95
) -> tuple[FloatArray, FloatArray]:
    """Central posterior interval of a default rate, reaching 0 or 1 where the rate does."""
    failed = np.asarray(defaults)
    survived, tail = np.asarray(firms) - failed, (1 - confidence) / 2
    lower = np.where(failed == 0, 0.0, betaincinv(failed + 0.5, survived + 0.5, tail))
    return lower, np.where(survived == 0, 1.0, betaincinv(failed + 0.5, survived + 0.5, 1 - tail))


def grade_tests(
    events: ArrayLike, pds: ArrayLike, bounds: Sequence[float], frailty: Frailty
) -> pd.DataFrame:
    """One period's test of each populated grade, without and with default correlation.

    `correlated_p` is the probability of at least the observed defaults if each firm's marginal PD
    is as forecast and all share `frailty`.
    """
    failed, chances = np.asarray(events, dtype=np.int64), np.asarray(pds, dtype=np.float64)
    grades, logits = assign_grades(chances, bounds), frailty.conditional_logits(chances)
    rows = []
    for grade in np.unique(grades):
        inside = grades == grade
        firms, defaults, mean_pd = inside.sum(), failed[inside].sum(), chances[inside].mean()
        correlated = 1.0
        if defaults:
            count = loss_distribution(logits[inside], frailty=frailty)
            correlated = count.probability_of_at_least(defaults)
        rows.append(
            {
                "grade": grade,
                "n": firms,
                "events": defaults,
                "predicted_rate": mean_pd,
                "realised_rate": defaults / firms,
                "jeffreys_p": float(jeffreys_p(defaults, firms, mean_pd)),
                "correlated_p": correlated,
            }
        )
    return pd.DataFrame(rows)


def population_stability(reference: ArrayLike, current: ArrayLike) -> float:
    """The population stability index of two vectors of firms per grade.

    A grade that is empty on one side counts half a firm there, which keeps the index finite.
    """
    counts = np.array([reference, current], dtype=np.float64)
    counts = np.maximum(counts[:, counts.any(axis=0)], 0.5)
    before, after = counts / counts.sum(axis=1, keepdims=True)
    return float((after - before) @ np.log(after / before))
