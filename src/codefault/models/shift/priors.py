"""The prior of the common shift, as a map from standard normals. docs/joint.md gives reasons."""

import numpy as np
from scipy.special import ndtr

from codefault.arrays import FloatArray
from codefault.models.shift.kalman import Parameters

DIMENSION = 8
# The level's drift is stated over the whole history, which counts as at least so many periods.
SHORTEST_SPAN = 10


def parameters_at(normals: FloatArray, periods: int, series: int) -> Parameters:
    """A set of parameters for each column of `normals`."""
    scale, memory, reaction, step, trend, slope, start, decay = normals
    span = max(periods, SHORTEST_SPAN)
    phi = 0.28 * np.exp(np.where(scale < 0, 1.05, 0.55) * scale)
    alpha = 0.995 * ndtr(memory) ** 2
    # Where the factor is all but still, the level is unlikely to move much either.
    drift = np.tanh(phi / np.sqrt(1 - alpha**2) / 0.15)
    # But a calm history does not rule out a bad period.
    size = np.hypot(phi, 0.12)
    return Parameters(
        phi=phi,
        alpha=alpha,
        reaction=0.7 * ndtr(reaction) ** 2,
        bad_chance=np.full(len(phi), 0.012),
        bad_mean=2.5 * size,
        bad_sd=1.8 * size,
        step_sd=0.1 * drift * np.exp(step) / np.sqrt(span),
        trend_mean=1.1 * drift * (2 * ndtr(trend) - 1) / span,
        trend_sd=0.2 * drift / span,
        slope_sd=0.14 * np.exp(0.65 * slope) / np.sqrt(max(series, 1)),
        start_sd=np.where(ndtr(start) > 0.9, 1.5, 0.0),
        start_decay=0.3 + 0.5 * ndtr(decay),
    )
