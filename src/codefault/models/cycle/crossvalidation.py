"""Leave-one-out predictions: the CPO of each period, and the residuals of equation 12.

The usual harmonic mean of the likelihood has infinite variance here, because a period's factor is
known mostly from that period. The factor is therefore integrated out given its neighbours, the
weights are Pareto-smoothed (Vehtari et al. 2024), and the model is refitted where they fail.
"""

import logging
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.special import gammaln, logsumexp

from codefault.arrays import FloatArray
from codefault.data.draws import Draws
from codefault.models.cycle.model import CycleModel
from codefault.models.cycle.period_integral import Integral, PeriodIntegral

_DRAWS = 1000
# Vehtari et al.'s limit for this number of draws.
MOST_PARETO_K = 1 - 1 / np.log10(_DRAWS)


def cross_validate(fitted: CycleModel, most_refits: int = 25) -> pd.DataFrame:
    """A row for each period (`rating` is missing) with `log_cpo`, and one for each of its ratings
    with `expected`, `sd` and `residual`.

    `method` is "weights", "refit", or "doubtful" where the weights failed and no refit was left.
    """
    counts, draws = fitted.counts, fitted.posterior.pooled(_DRAWS)
    rows: dict[tuple[int, int | None], dict[str, Any]] = {}
    for period in map(int, np.flatnonzero(counts.observed)):
        logging.getLogger(__name__).info("Model %d, %s", fitted.model, counts.periods[period])
        whole = _integrate(fitted, draws, period, None)
        for rating in (None, *map(int, np.flatnonzero(counts.obligors[period].sum(axis=0)))):
            part = whole if rating is None else _integrate(fitted, draws, period, rating)
            held_out = whole.loglik if rating is None else whole.loglik - part.loglik
            log_weights, pareto_k = _smooth(held_out)
            rows[period, rating] = {
                **_row(fitted, period, rating, part, log_weights),
                "pareto_k": pareto_k,
                "method": "weights" if pareto_k < MOST_PARETO_K else "doubtful",
            }
    doubtful = [place for place, row in rows.items() if row["method"] == "doubtful"]
    doubtful.sort(key=lambda place: (place[1] is not None, -rows[place]["pareto_k"]))
    for period, rating in doubtful[:most_refits]:
        rows[period, rating] |= {**refit_without(fitted, period, rating), "method": "refit"}
    return pd.DataFrame(rows.values())


def refit_without(fitted: CycleModel, period: int, rating: int | None = None) -> dict[str, Any]:
    """One row of `cross_validate`, from a new fit that never saw those counts."""
    counts = fitted.counts
    stream = 1 + period * (len(counts.ratings) + 1) + (0 if rating is None else rating + 1)
    draws = fitted.sample(counts.without(period, rating), 1, _DRAWS, fitted.thin, stream).pooled()
    even = np.full(_DRAWS, -np.log(_DRAWS))
    return _row(fitted, period, rating, _integrate(fitted, draws, period, rating), even)


def _integrate(fitted: CycleModel, draws: Draws, period: int, rating: int | None) -> Integral:
    counts = fitted.counts
    obligors, defaults = counts.obligors[period], counts.defaults[period]
    if not fitted.terms.sectors:
        obligors, defaults = obligors.sum(0, keepdims=True), defaults.sum(0, keepdims=True)
    integral = PeriodIntegral(draws, fitted.link, period, counts.filled_macro[period])
    return integral.integrate(obligors, defaults, rating)


def _smooth(held_out: FloatArray) -> tuple[FloatArray, float]:
    """Normalised log weights that remove some counts, and the shape of their tail."""
    # Weights this even are safe, and too flat for a tail to be fitted to them.
    if np.median(held_out) - held_out.min() < 1:
        return -held_out - logsumexp(-held_out), 0.0
    log_weights, pareto_k = array_stats.psislw(held_out)
    return log_weights, float(pareto_k)


def _row(
    fitted: CycleModel, period: int, rating: int | None, part: Integral, log_weights: FloatArray
) -> dict[str, Any]:
    counts = fitted.counts
    obligors, defaults = counts.obligors[period], counts.defaults[period]
    if rating is None:
        ways = gammaln(obligors + 1) - gammaln(defaults + 1) - gammaln(obligors - defaults + 1)
        log_cpo = logsumexp(log_weights + part.loglik) + ways.sum()
        return {"period": counts.periods[period], "rating": None, "log_cpo": log_cpo}
    weights, outcome = np.exp(log_weights), defaults[:, rating].sum()
    mean = weights @ part.mean
    sd = np.sqrt(max(float(weights @ part.square - mean**2), 1e-300))
    place = {"period": counts.periods[period], "rating": counts.ratings[rating]}
    return {
        **place,
        "defaults": outcome,
        "expected": mean,
        "sd": sd,
        "residual": (outcome - mean) / sd,
    }
