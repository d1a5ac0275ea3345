"""Posterior summaries with the convergence measures of Vehtari et al. (2021).

They are tested against ArviZ's, which take longer to import than most fits take to run.
All arguments are arrays of chain × draw.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from codefault.arrays import FloatArray
from codefault.models.cycle.quantities import intervals


def _halves(values: FloatArray) -> FloatArray:
    half = values.shape[1] // 2
    return np.concatenate([values[:, :half], values[:, -half:]])


def _normal_scores(values: FloatArray) -> FloatArray:
    _, codes, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[codes].reshape(values.shape)


def _variances(chains: FloatArray) -> tuple[float, float]:
    """Within the chains, and of the posterior as a whole."""
    within = chains.var(axis=1, ddof=1).mean()
    return within, chains.var(axis=1).mean() + chains.mean(axis=1).var(ddof=1)


def rhat(values: FloatArray) -> float:
    """The larger of the split R-hats of the ranks and of the folded ranks."""
    chains = _halves(values)
    folded = np.abs(chains - np.median(chains))
    pairs = [_variances(_normal_scores(part)) for part in (chains, folded)]
    return float(np.sqrt(max(whole / within for within, whole in pairs)))


def _effective_size(chains: FloatArray) -> float:
    """By Geyer's initial monotone sequence."""
    length = chains.shape[1]
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    within, whole = _variances(chains)
    correlation = np.append(1.0, 1 - (within - covariance[1:]) / whole)
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(0).sum() - 1
    return float(chains.size / max(time, 1 / np.log10(chains.size)))


def summarise(parameters: dict[str, FloatArray]) -> pd.DataFrame:
    rows = []
    for name, values in parameters.items():
        location = {key: float(value) for key, value in intervals(values.ravel()).items()}
        chains = _halves(values)
        tails = [_effective_size(1.0 * (chains <= location[end])) for end in ("q05", "q95")]
        rows.append(
            {
                "parameter": name,
                "mean": location.pop("mean"),
                "sd": values.std(ddof=1),
                **location,
                "rhat": rhat(values),
                "ess_bulk": _effective_size(_normal_scores(chains)),
                "ess_tail": min(tails),
            }
        )
    return pd.DataFrame(rows)
