"""Moments of a normal variable whose sign is known (Tosetti & Vinciotti, Appendix A)."""

import numpy as np
from scipy.special import erfcx

from codefault.arrays import FloatArray


def mills_ratio(z: FloatArray) -> FloatArray:
    """phi(z) / Phi(z), accurate in both tails."""
    return np.asarray(np.sqrt(2 / np.pi) / erfcx(z * -np.sqrt(0.5)))


def mean_and_variance(
    location: FloatArray, scale: FloatArray, signs: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Mean and variance of N(location, scale^2), given its sign."""
    z = signs * location / scale
    ratio = mills_ratio(z)
    return location + signs * scale * ratio, scale**2 * (1 - ratio * (z + ratio))


def higher_moments(
    location: FloatArray, scale: FloatArray, signs: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Third and fourth central moments of N(location, scale^2), given its sign.

    The paper's fourth moment is misprinted. The correct one divides by the Mills ratio, which
    cancels here so that the far tail stays finite.
    """
    mean, variance = mean_and_variance(location, scale, signs)
    shift, excess = mean - location, mean**2 - variance
    fourth = 2 * scale**4 - 3 * (shift * mean) ** 2 - scale**2 * excess + location**2 * variance
    return shift * excess, fourth
