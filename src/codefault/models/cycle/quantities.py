"""The parameters under the paper's names, and what follows from them."""

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.data.counts import Counts
from codefault.data.draws import Draws
from codefault.links import Link
from codefault.models.cycle.terms import Terms

QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}

# The trapezoid rule over a standard normal; unlike Gauss-Hermite it copes with a wide factor.
_NODES = np.linspace(-8, 8, 65)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def asset_correlation(shared: FloatArray, unshared: FloatArray | float, link: Link) -> FloatArray:
    """Equation 3, from the systematic variance that two obligors share and that they do not."""
    return shared / (shared + unshared + link.noise_variance)


def named_parameters(draws: Draws, terms: Terms, link: Link) -> dict[str, FloatArray]:
    """Arrays of chain × draw, with a last axis for what varies by rating."""
    named = {"mu": draws.mu}
    sigma = draws.loading * draws.sigma[..., None] if terms.by_rating else draws.sigma
    if terms.factor:
        named |= {"phi": draws.loading if terms.by_rating else draws.phi, "alpha": draws.alpha}
    if terms.macro:
        named["beta"] = draws.beta if terms.by_rating else draws.beta[..., 0]
    if terms.sectors:
        named |= {
            "omega": draws.omega,
            "sigma": sigma,
            "asset_correlation_within": asset_correlation(sigma**2 + draws.omega**2, 0.0, link),
            "asset_correlation_across": asset_correlation(sigma**2, draws.omega**2, link),
        }
    elif terms.factor:
        named |= {"sigma": sigma, "asset_correlation": asset_correlation(sigma**2, 0.0, link)}
    return named


def scalar_parameters(named: dict[str, FloatArray], ratings: list[str]) -> dict[str, FloatArray]:
    """One array of chain × draw for each name, such as `mu[A]`."""
    scalars = {}
    for name, values in named.items():
        if values.ndim == 2:
            scalars[name] = values
        else:
            scalars |= {f"{name}[{rating}]": values[..., k] for k, rating in enumerate(ratings)}
    return scalars


def intervals(values: FloatArray) -> dict[str, FloatArray]:
    """Mean, median and 90% interval along the first axis."""
    quantiles = np.quantile(values, list(QUANTILES.values()), axis=0)
    return {"mean": values.mean(axis=0), **dict(zip(QUANTILES, quantiles, strict=True))}


def rating_risk(draws: Draws, counts: Counts, terms: Terms, link: Link) -> pd.DataFrame:
    """Default probabilities per period, and default correlations of two like obligors.

    The long-run PD averages over the factor and the observed macro values; the current PD is the
    last period's, for an unnamed sector. Correlations hold the macro series at its mean.
    """
    draws = draws.pooled(1000)
    macro = counts.filled_macro[counts.observed]
    common, omega = draws.loading * draws.sigma[:, None], draws.omega[:, None]
    total = np.hypot(common, omega)

    def probabilities(eta: FloatArray, sd: FloatArray) -> FloatArray:
        return link.probability(eta[..., None] + sd[..., None] * _NODES)

    def correlation(conditional: FloatArray) -> FloatArray:
        mean = conditional @ _WEIGHTS
        variance = (conditional - mean[..., None]) ** 2 @ _WEIGHTS
        return variance / np.maximum(mean * (1 - mean), 1e-300)

    visited = macro if terms.macro else macro[:1]
    long_run = sum(probabilities(draws.mu - draws.beta * x, total) @ _WEIGHTS for x in visited)
    current = draws.mu - draws.beta * macro[-1] - draws.loading * draws.factor[:, -1:]
    found = {
        "long_run_pd": long_run / len(visited),
        "current_pd": probabilities(current, omega) @ _WEIGHTS,
    }
    typical = draws.mu - draws.beta * macro.mean()
    if terms.sectors:
        found["default_correlation_within"] = correlation(probabilities(typical, total))
        given_factor = [probabilities(typical + common * z, omega) @ _WEIGHTS for z in _NODES]
        found["default_correlation_across"] = correlation(np.stack(given_factor, axis=-1))
    elif terms.factor:
        found["default_correlation"] = correlation(probabilities(typical, total))
    frames = [
        pd.DataFrame({"quantity": name, "rating": counts.ratings, **intervals(np.asarray(values))})
        for name, values in found.items()
    ]
    return pd.concat(frames, ignore_index=True)
