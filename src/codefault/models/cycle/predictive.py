"""The predictive distribution of next period's defaults."""

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray, IntArray
from codefault.data.counts import Counts
from codefault.data.draws import Draws
from codefault.links import Link
from codefault.models.dynamics import Dynamics

TOTAL = "all ratings"
_LEVELS = {"q05": 0.05, "median": 0.5, "q95": 0.95, "q99": 0.99}


def next_macro(counts: Counts, size: int, rng: np.random.Generator) -> FloatArray:
    """Next period's macro value if it is published, or else draws from its own dynamics."""
    if counts.macro is None or counts.next_macro is not None:
        return np.full(size, counts.next_macro or 0.0)
    history = pd.DataFrame({counts.macro_name: np.r_[counts.earlier_macro, counts.macro]})
    return Dynamics.fit(history).paths(rng.standard_normal((size, 1, 1))).ravel()


def next_defaults(
    draws: Draws, link: Link, obligors: IntArray, macro: FloatArray, rng: np.random.Generator
) -> IntArray:
    """Simulated defaults by rating, with their total last, a row for each macro value.

    `obligors` is sector × rating.
    """
    draws = draws.pooled()
    chosen = np.linspace(0, len(draws.phi), len(macro), endpoint=False).astype(int)
    mean, sd = draws.ahead(1)
    factor = rng.normal(mean[chosen], sd[chosen])
    eta = draws.mu[chosen] - draws.beta[chosen] * macro[:, None]
    eta -= draws.loading[chosen] * factor[:, None]
    defaults = np.zeros(eta.shape, dtype=np.int64)
    for sector in obligors if draws.omega.any() else obligors.sum(axis=0, keepdims=True):
        effect = rng.normal(0, draws.omega[chosen])
        defaults += rng.binomial(sector, link.probability(eta - effect[:, None]))
    return np.column_stack([defaults, defaults.sum(axis=1)])


def with_total(cells: IntArray) -> IntArray:
    """Sums by rating of sector × rating, with their total last."""
    return np.append(cells.sum(axis=0), cells.sum())


def describe(simulated: IntArray, obligors: IntArray, ratings: list[str]) -> pd.DataFrame:
    quantiles = np.quantile(simulated, list(_LEVELS.values()), axis=0, method="inverted_cdf")
    columns = {"obligors": with_total(obligors), "mean": simulated.mean(axis=0)}
    levels = dict(zip(_LEVELS, quantiles, strict=True))
    return pd.DataFrame({"rating": [*ratings, TOTAL], **columns, **levels})


def score(simulated: IntArray, defaults: IntArray) -> pd.DataFrame:
    """Each outcome's mid-rank in its forecast, and the ranked probability score."""
    outcome, size = with_total(defaults), len(simulated)
    rank = ((simulated < outcome).mean(axis=0) + (simulated <= outcome).mean(axis=0)) / 2
    half_spread = (2 * np.arange(size) + 1 - size) @ np.sort(simulated, axis=0) / size**2
    crps = np.abs(simulated - outcome).mean(axis=0) - half_spread
    return pd.DataFrame({"defaults": outcome, "percentile": rank, "crps": crps})
