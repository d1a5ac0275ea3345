"""The one update that touches the likelihood: a slice-sampling step along a line (Neal 2003)."""

import math
from typing import Any

import numpy as np
from numba import njit

from codefault.arrays import IntArray
from codefault.compiling import cached_njit

LOGIT, PROBIT, GAUSSIAN = 0, 1, 2

# `direction` is the change of `eta` per unit step. The `tried` fields hold a proposal's values.
CELL = np.dtype(
    [("period", "i4"), ("rating", "i4")]
    + [(name, "f8") for name in ("trials", "events", "information", "eta", "direction")]
    + [(name, "f8") for name in ("loglik", "odds", "tried_loglik", "tried_odds")]
)
Cells = Any

# A step g has the log prior slope * g - curvature * g² / 2, between a lower and an upper bound.
Line = tuple[float, float, float, float]
# A scale that is multiplied by c = 1 + g has, in log c, the log prior
# power * log c - inner / c² - outer * c². The last number is the least c allowed.
Stretch = tuple[float, float, float, float]

FLAT = (0.0, 0.0, -math.inf, math.inf)
NO_STRETCH = (0.0, 0.0, 0.0, 0.0)

_WIDTH_IN_SDS = 7.0
_WIDTH_IN_LOGS = 2.5

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Leaving out the wrappers that Python would need saves compile time.
_INNER_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
compiled = cached_njit(**_OPTIONS)
inner = njit(**_INNER_OPTIONS)


@inner
def _probit_loglik(events: float, trials: float, eta: float) -> float:
    rare = events if eta < 0 else trials - events
    distance = abs(eta)
    if distance > 35:
        return -rare * (0.5 * distance**2 + math.log(distance * math.sqrt(2 * math.pi)))
    tail = 0.5 * math.erfc(distance / math.sqrt(2.0))
    return (rare * math.log(tail) if rare > 0 else 0.0) + (trials - rare) * _log_one_plus(-tail)


@inner
def _log_one_plus(x: float) -> float:
    """Most default rates are so low that a short series is exact to rounding, and much faster."""
    if abs(x) > 0.03:
        return math.log(1 + x)
    square = x * x
    high = (1 / 5 - x * (1 / 6)) + square * (1 / 7 - x * (1 / 8) + square * (1 / 9))
    return x * ((1 - x * (1 / 2)) + square * (1 / 3 - x * (1 / 4) + square * high))


@inner
def gain(cells: Cells, members: IntArray, link: int, step: float) -> float:
    """The change of the log-likelihood that a step would bring.

    A Gaussian cell observes zero, with the precision `trials`.
    """
    total, place = 0.0, 0
    while place < len(members):
        # Neighbouring cells mostly move alike, so one exponential serves a run of them.
        direction = cells[members[place]].direction
        ratio = math.exp(step * direction)
        while True:
            cell = cells[members[place]]
            eta = cell.eta + step * direction
            if link == LOGIT:
                if not 1e-50 < cell.odds < 1e50:
                    cell.odds = math.exp(cell.eta)
                cell.tried_odds = cell.odds * ratio
                softplus = eta if eta > 36 else _log_one_plus(cell.tried_odds)
                cell.tried_loglik = cell.events * eta - cell.trials * softplus
            elif link == PROBIT:
                cell.tried_loglik = _probit_loglik(cell.events, cell.trials, eta)
            else:
                cell.tried_loglik = -0.5 * cell.trials * eta * eta
            total += cell.tried_loglik - cell.loglik
            place += 1
            if place == len(members) or cells[members[place]].direction != direction:
                break
    return total


@inner
def accept(cells: Cells, members: IntArray, step: float) -> None:
    """Take the step that `gain` last tried."""
    for member in members:
        cell = cells[member]
        cell.eta += step * cell.direction
        cell.loglik, cell.odds = cell.tried_loglik, cell.tried_odds


@inner
def stretch_height(stretch: Stretch, ratio: float) -> float:
    power, inner_weight, outer_weight, least = stretch
    if ratio < least:
        return -math.inf
    change = ratio**2 - 1
    return power * math.log(ratio) + inner_weight * change / ratio**2 - outer_weight * change


@inner
def slide(
    cells: Cells, members: IntArray, link: int, line: Line, stretch: Stretch, widen: float
) -> float:
    """Draw and take a step along the members' directions.

    The bracket is set by the data's information, which does not depend on the position on the
    line, so there is nothing to adapt and no stepping out. A bracket that is too wide costs
    only its logarithm.
    """
    slope, curvature, lower, upper = line
    is_scale = stretch[3] > 0
    width = widen * _WIDTH_IN_LOGS
    if not is_scale:
        precision = curvature
        for member in members:
            precision += cells[member].information * cells[member].direction ** 2
        width = widen * _WIDTH_IN_SDS / math.sqrt(precision)
    level = math.log(1 - np.random.random())
    left = -width * np.random.random()
    right = left + width
    while right - left > 1e-12 * width:
        position = left + (right - left) * np.random.random()
        step, height = position, 0.0
        if is_scale:
            ratio = math.exp(position)
            step, height = ratio - 1, stretch_height(stretch, ratio)
        height += step * (slope - 0.5 * curvature * step)
        if lower < step < upper and height + gain(cells, members, link, step) > level:
            accept(cells, members, step)
            return step
        if position < 0:
            left = position
        else:
            right = position
    return 0.0
