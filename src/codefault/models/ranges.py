"""Where a numeric covariate's training values lie, and the bounds that follow from it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from codefault.arrays import FloatArray

# A value that this share of the rows have is a floor or a cap.
_FLOOR_SHARE = 0.5
# Winsorising spares such a covariate if it would flatten more than this share of the other values.
_FLATTENED_SHARE = 0.4
# It then caps only what lies this many times further out than nearly all of those.
_WILD = 10


@dataclass(frozen=True)
class Range:
    """Training values in brief, to hold a book against."""

    least: float
    greatest: float
    # The 1% and 99% quantiles.
    low: float
    high: float
    # The distinct deciles, and the share of the values up to and including each.
    deciles: list[float]
    shares: list[float]
    # The 1%, 50% and 99% quantiles of the absolute values that are not zero.
    sizes: list[float]
    # The median distance from the median, of the values that differ from it. No outlier moves it.
    step: float

    @classmethod
    def of(cls, ordered: FloatArray) -> Self:
        """From sorted values that are not all alike."""
        deciles = np.unique(evenly_spaced(ordered, 11)[1:-1])
        median = quantile(ordered, 0.5)
        sizes = np.sort(np.abs(_other_than(ordered, 0.0)))
        least, greatest, low, high = (quantile(ordered, level) for level in (0, 1, 0.01, 0.99))
        return cls(
            least,
            greatest,
            low,
            high,
            deciles=deciles.tolist(),
            shares=(ordered.searchsorted(deciles, "right") / len(ordered)).tolist(),
            sizes=[quantile(sizes, level) for level in (0.01, 0.5, 0.99)],
            step=quantile(np.sort(np.abs(_other_than(ordered, median) - median)), 0.5),
        )


def winsorising_bounds(
    ordered: FloatArray, levels: tuple[float, float]
) -> tuple[float, float, bool]:
    """The bounds, and whether the covariate was spared because it sits at a floor or a cap."""
    lower, upper = quantile(ordered, levels[0]), quantile(ordered, levels[1])
    floor = lower if lower == upper else quantile(ordered, 0.5)
    others = len(ordered) - _count(ordered, floor, floor)
    flattened = len(ordered) - _count(ordered, lower, upper)
    # With no value between the bounds, a count such as that of missed payments becomes a flag.
    between = (
        len(ordered) - flattened - _count(ordered, lower, lower) - _count(ordered, upper, upper)
    )
    is_ruined = flattened > (_FLATTENED_SHARE * others if between else 0)
    sits = others <= (1 - _FLOOR_SHARE) * len(ordered) and is_ruined
    if lower < upper and not sits:
        return lower, upper, False
    distances = np.sort(np.abs(_other_than(ordered, floor) - floor))
    reach = _WILD * float(distances[int(0.95 * (len(distances) - 1))])
    if floor - reach <= ordered[0] and ordered[-1] <= floor + reach:
        return -math.inf, math.inf, True
    return floor - reach, floor + reach, True


def quantile(ordered: FloatArray, level: float) -> float:
    """As `np.quantile`, of values that are sorted."""
    whole, fraction = divmod(level * (len(ordered) - 1), 1)
    pair = ordered[int(whole) : int(whole) + 2]
    return float(pair[0]) + fraction * (float(pair[-1]) - float(pair[0]))


def evenly_spaced(values: FloatArray, most: int) -> FloatArray:
    """Up to `most` of the values, the first and the last among them."""
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).astype(np.intp)]


def _count(ordered: FloatArray, lower: float, upper: float) -> int:
    kind = ordered.dtype.type
    return int(ordered.searchsorted(kind(upper), "right") - ordered.searchsorted(kind(lower)))


def _other_than(ordered: FloatArray, value: float) -> FloatArray:
    """An evenly spaced sample of the values that differ from one."""
    first = int(ordered.searchsorted(ordered.dtype.type(value)))
    tied = _count(ordered, value, value)
    others = len(ordered) - tied
    places = np.linspace(0, others - 1, min(2001, others)).astype(np.intp)
    return ordered[places + tied * (places >= first)].astype(np.float64)
