"""A copula's conditional PDs from a table of the normal distribution, several times as fast."""

import numpy as np
from scipy.special import ndtr

from codefault.arrays import FloatArray, IntArray
from codefault.compiling import cached_njit

_REACH = 12.0
_PER_UNIT = 128
"""A cubic about the nearest point is then right to 2e-7 of the smallest value, 1e-33."""

_POINTS = np.linspace(-_REACH, _REACH, round(2 * _REACH * _PER_UNIT) + 1)
_DENSITY = np.exp(-0.5 * _POINTS**2) / np.sqrt(2 * np.pi)
_TAYLOR = np.column_stack(
    [ndtr(_POINTS), _DENSITY, -_POINTS * _DENSITY / 2, (_POINTS**2 - 1) * _DENSITY / 6]
)


def probits(
    scales: FloatArray,
    thresholds: FloatArray,
    factors: FloatArray,
    sectors: IntArray,
    slopes: FloatArray,
) -> FloatArray:
    """Phi(scales[d] thresholds[i] + slopes[i] factors[d, sectors[i]]), by draw d and loan i."""
    result = np.empty((len(scales), len(thresholds)))
    _fill(result, _TAYLOR, scales, thresholds, factors, sectors.astype(np.uint32), slopes)
    return result


@cached_njit(error_model="numpy", fastmath={"contract"})
def _fill(
    result: FloatArray,
    table: FloatArray,
    scales: FloatArray,
    thresholds: FloatArray,
    factors: FloatArray,
    sectors: IntArray,
    slopes: FloatArray,
) -> None:
    for d in range(len(scales)):
        for i in range(len(thresholds)):
            index = scales[d] * thresholds[i] + slopes[i] * factors[d, sectors[i]]
            place = (min(max(index, -_REACH), _REACH) + _REACH) * _PER_UNIT
            at = np.uint32(place + 0.5)
            gap = (place - at) / _PER_UNIT
            curve = table[at, 1] + gap * (table[at, 2] + gap * table[at, 3])
            result[d, i] = min(table[at, 0] + gap * curve, 1.0)
