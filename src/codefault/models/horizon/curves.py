"""From hazards to the chances of failing and of leaving, seen from today."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from codefault.arrays import FloatArray

_BLOCK_CELLS = 2**15
_LARGEST_LOGIT = 60.0


class Curves(NamedTuple):
    """A row for each borrower and a column for each period ahead, from the row's own.

    `pd` is the chance of failing in that very period.
    """

    pd: FloatArray
    cumulative_pd: FloatArray
    cumulative_exit: FloatArray


def survival_curves(failure: FloatArray, leaving: FloatArray, shifts: FloatArray) -> Curves:
    """Curves from the log-odds of failure and of exit, averaged over paths of the shift.

    `shifts` has a row for each equally likely path. Within a period, failure comes first.
    """
    odds, factors = _odds(failure), _odds(shifts)
    # The shift does not act on exits, so the two ways of surviving can be multiplied afterwards.
    unfailed = np.ones((len(odds), odds.shape[1] + 1))
    length = max(_BLOCK_CELLS // len(shifts), 1)
    for start in range(0, len(odds), length):
        block = slice(start, start + length)
        alive = np.ones((len(shifts), len(odds[block])))
        for passed in range(odds.shape[1]):
            alive /= 1 + factors[:, passed, None] * odds[block, passed]
            unfailed[block, passed + 1] = alive.mean(axis=0)
    staying = _staying(leaving)
    chance = (unfailed[:, :-1] - unfailed[:, 1:]) * staying
    exits = unfailed[:, 1:] * staying * expit(leaving)
    return Curves(chance, chance.cumsum(axis=1), exits.cumsum(axis=1))


def conditional_moments(
    failure: FloatArray, leaving: FloatArray, shifts: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """By path and ahead: the weighted sum of the rows' cumulative PDs, and of their squares."""
    odds, factors, staying = _odds(failure), _odds(shifts), _staying(leaving)
    alive, failed = np.ones((len(shifts), len(odds))), np.zeros((len(shifts), len(odds)))
    sums, squares = np.empty(shifts.shape), np.empty(shifts.shape)
    for passed in range(odds.shape[1]):
        after = alive / (1 + factors[:, passed, None] * odds[:, passed])
        failed += (alive - after) * staying[:, passed]
        sums[:, passed], squares[:, passed] = failed @ weights, np.square(failed) @ weights
        alive = after
    return sums, squares


def _odds(logits: FloatArray) -> FloatArray:
    return np.exp(np.minimum(logits, _LARGEST_LOGIT))


def _staying(leaving: FloatArray) -> FloatArray:
    """The chance of no exit before each period."""
    staying = np.ones(leaving.shape)
    np.cumprod(expit(-leaving[:, :-1]), axis=1, out=staying[:, 1:])
    return staying
