"""Holding a book against the data that its model was fitted on."""

import math
import re

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.errors import InputError
from codefault.models.base import Model
from codefault.models.encoding import Encoder, Numeric
from codefault.models.ranges import Range

# Values this many times the size of training's are in other units: months for years, or per cent.
_OTHER_UNITS = 8
# The same where few distinct values leave more to chance; among many, it needs no other sign.
_SURELY_OTHER_UNITS = 30
_MANY_VALUES = 20
# How far thousands and millions move a natural logarithm, and one to the base 10.
_LOG_STEPS = (math.log(1e3), math.log(1e6), 3, 6)
_LOG_NAME = re.compile(r"(?i)(?<![a-z])(log|ln|size)")
# The population stability index above which a shift is usually called large.
_LARGE_INDEX = 0.25


def reconcile(encoder: Encoder, rows: pd.DataFrame, refuse: bool = True) -> list[str]:
    """Warnings of unseen levels and shifted covariates. Other units are refused, or warned of."""
    warnings, refusals = [], []
    for name, count in encoder.unseen(rows).items():
        category = encoder.categories[name]
        example = rows[name].iloc[int(category.positions(rows[name]).argmin())]
        warnings.append(
            f"{count:,} borrowers have a '{name}' that the model never saw, such as '{example}'. "
            f"They are scored as '{category.levels[0]}', the most common one."
        )
    for name, kind in encoder.numeric.items():
        if kind.source is not None or kind.flag is not None:
            continue
        values = encoder.arrays(rows, [name])[name]
        if not (values := np.sort(values[~np.isnan(values)])).size:
            continue
        if kind.seen is None:
            warnings += _without_range(name, kind, values)
        elif _in_other_units(kind.seen, values) or _is_moved_logarithm(name, kind.seen, values):
            refusals.append(f"'{name}' seems to be in other units: {_ranges(kind.seen, values)}.")
        elif _is_shifted(kind.seen, values):
            warnings.append(
                f"The book differs from the training data in '{name}': "
                f"{_ranges(kind.seen, values)}. Check its definition; the PDs may be less sure."
            )
    if refusals and refuse:
        raise InputError(
            f"{' '.join(refusals)} Give the units of the training data, or set "
            "`portfolio.out_of_range: warn` if the book really is so different."
        )
    return [f"The covariate {text}" for text in refusals] + warnings


def population_shift(model: Model, rate: float | None = None) -> float:
    """What to add to each logit where events were oversampled (King & Zeng 2001).

    `rate` is the population's event rate a period; None means the one stored with the model.
    """
    if (rate := model.population_rate if rate is None else rate) is None:
        return 0.0
    sampled = model.record.events / model.record.n
    return math.log(rate / (1 - rate)) - math.log(sampled / (1 - sampled))


def _in_other_units(seen: Range, values: FloatArray) -> bool:
    if not (sizes := np.abs(values[values != 0])).size:
        return False
    smallest, usual, largest = seen.sizes
    ratio = math.exp(abs(math.log(float(np.median(sizes)) / usual)))
    distinct = len(np.unique(sizes))
    if distinct < 5:
        beyond = _outside(values, seen.least, seen.greatest)
        # Many loans with a few terms, say, in years for months.
        if distinct > 1 and len(values) >= _MANY_VALUES and ratio >= _OTHER_UNITS and beyond == 1:
            return True
        return ratio >= _SURELY_OTHER_UNITS and beyond > 0.5
    if distinct >= _MANY_VALUES and _is_segment(seen, values):
        return False
    if ratio >= _OTHER_UNITS and _outside(sizes, smallest, largest) > 0.5:
        return True
    # A logarithm moves with its unit, and keeps its size.
    is_apart = _outside(values, seen.low, seen.high) >= 0.95
    return distinct >= _MANY_VALUES and (ratio >= _SURELY_OTHER_UNITS or is_apart)


def _is_segment(seen: Range, values: FloatArray) -> bool:
    """The largest or smallest firms span fewer powers of ten than all do. Another unit does not."""
    low, high = np.quantile(values, [0.1, 0.9])
    within = np.mean((values >= seen.least) & (values <= seen.greatest))
    if min(low, seen.deciles[0]) <= 0 or within < 0.95:
        return False
    span = math.log(seen.deciles[-1] / seen.deciles[0])
    return span > math.log(_SURELY_OTHER_UNITS) and math.log(high / low) < 0.6 * span


def _is_moved_logarithm(name: str, seen: Range, values: FloatArray) -> bool:
    """Its lowest and its highest decile have both moved as far as a change of unit takes them."""
    # An interest rate may move as far, so the name must say what it is.
    if not _LOG_NAME.search(name) or len(values) < _MANY_VALUES:
        return False
    if _outside(values, seen.low, seen.high) <= 0.5:
        return False
    moves = np.abs(np.quantile(values, [0.1, 0.9]) - [seen.deciles[0], seen.deciles[-1]])
    return any(np.allclose(moves, step, rtol=0.15) for step in _LOG_STEPS)


def _is_shifted(seen: Range, values: FloatArray) -> bool:
    """Far more in the tails than in training, or a large stability index, beyond chance."""
    # A covariate of the period or the sector has few values, however many rows share them.
    distinct = len(np.unique(values))
    if distinct < _MANY_VALUES:
        return _outside(values, seen.least, seen.greatest) > 0.1
    if _outside(values, seen.low, seen.high) > 0.1 + 3 / distinct:
        return True
    then = np.diff(seen.shares, prepend=0, append=1) + 0.005
    below = values.searchsorted(seen.deciles, "right") / len(values)
    now = np.diff(below, prepend=0, append=1) + 0.005
    return float((now - then) @ np.log(now / then)) > _LARGE_INDEX + 40 / distinct


def _without_range(name: str, kind: Numeric, values: FloatArray) -> list[str]:
    """An older file knows only the median and the spread."""
    median, spread = float(np.median(values)), float(values.std())
    is_narrow = len(np.unique(values)) >= _MANY_VALUES and kind.upper < math.inf
    if abs(median - kind.median) > 3 * kind.spread or not (
        is_narrow * kind.spread <= _SURELY_OTHER_UNITS * spread <= 1000 * kind.spread
    ):
        return [
            f"The covariate '{name}' may be in other units: its median is {median:.4g} and its "
            f"standard deviation {spread:.4g}, against {kind.median:.4g} and {kind.spread:.4g} in "
            "training. This model's file has no training ranges; fit it again for a full check."
        ]
    return []


def _outside(values: FloatArray, low: float, high: float) -> float:
    # The margin lets a value pass that was only rounded otherwise.
    margin = 1e-6 * (high - low) + 1e-6 * abs(high)
    return float(np.mean((values < low - margin) | (values > high + margin)))


def _ranges(seen: Range, values: FloatArray) -> str:
    return (
        f"it runs from {values[0]:.4g} to {values[-1]:.4g} in the book, with a median of "
        f"{np.median(values):.4g}, and from {seen.least:.4g} to {seen.greatest:.4g} in training, "
        f"with 98% between {seen.low:.4g} and {seen.high:.4g}"
    )
