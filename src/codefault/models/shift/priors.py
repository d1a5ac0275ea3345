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
    phi, alpha, reaction, step, trend, slope, start, decay = normals
    span = max(periods, SHORTEST_SPAN)
    usual = 0.225 * np.exp(0.7 * phi)
    # A calm history does not rule out a bad period.
    size = np.hypot(usual, 0.15)
    return Parameters(
        phi=usual,
        alpha=0.995 * ndtr(alpha) ** 1.2,
        reaction=0.7 * ndtr(reaction) ** 2,
        bad_chance=np.full(len(usual), 0.012),
        bad_mean=2.5 * size,
        bad_sd=1.8 * size,
        step_sd=0.1 * np.exp(step) / np.sqrt(span),
        trend_sd=0.6 * np.exp(0.2 * trend) / span,
        slope_sd=0.1 * np.exp(0.8 * slope) / np.sqrt(max(series, 1)),
        start_sd=np.where(ndtr(start) > 0.9, 1.5, 0.0),
        start_decay=0.3 + 0.5 * ndtr(decay),
    )
