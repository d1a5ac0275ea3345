"""The distribution of a book's loss, behind every interval, VaR and backtest."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.errors import InputError
from codefault.risk.frailty import Frailty, SectorShift
from codefault.risk.inversion import BLUR, Inversion
from codefault.risk.sectors import sector_codes

MOST_GRID_POINTS = 2**19
TARGET_ERROR = 0.004
"""Off the grid, the step is refined until `error` is at most this share of the 99.9% VaR."""

_ERROR_STEPS = 5 * BLUR
_LARGEST_LOGIT = 45.0
_TIE = 1e-9


@dataclass(frozen=True)
class _Source:
    """What is needed to trace the tail back to the firms."""

    losses: FloatArray
    certain: BoolArray
    uncertain: BoolArray
    inversion: Inversion | None
    first_step: int


@dataclass(frozen=True)
class LossDistribution:
    """Evenly spaced losses and their probabilities.

    `error` is 0 where the losses lie on a grid. Otherwise it bounds, in the losses' own unit, how
    far a quantile or an expected shortfall can be from the true one.
    """

    values: FloatArray
    probabilities: FloatArray
    mean: float
    error: float
    _source: _Source = field(repr=False)

    @cached_property
    def _above(self) -> FloatArray:
        """P(loss > value), summed from the top so that small tails keep their precision."""
        return np.append(np.cumsum(self.probabilities[:0:-1])[::-1], 0.0)

    @property
    def sd(self) -> float:
        """Standard deviation of the loss."""
        return float(np.sqrt(self.probabilities @ (self.values - self.mean) ** 2))

    def _position(self, level: float) -> int:
        if not 0 < level < 1:
            raise InputError(f"A level lies between 0 and 1, such as 0.99; {level} does not.")
        return int(np.argmax(self._above <= (1 - level) * (1 + _TIE)))

    def quantile(self, level: float) -> float:
        """Value at risk: the smallest loss x with P(loss <= x) >= level."""
        return float(self.values[self._position(level)])

    def expected_shortfall(self, level: float) -> float:
        """Mean loss over the worst 1 - level of outcomes (Acerbi & Tasche, 2002)."""
        var = self.quantile(level)
        return var + float(self.probabilities @ np.maximum(self.values - var, 0)) / (1 - level)

    def probability_of_at_least(self, loss: float) -> float:
        """P(loss >= `loss`)."""
        return min(1.0, float(self.probabilities[self.values >= loss - _TIE * abs(loss)].sum()))

    def contributions(self, level: float) -> FloatArray:
        """Each firm's mean loss over the same worst outcomes; they add up to the shortfall."""
        source, position = self._source, self._position(level)
        result = np.where(source.certain, source.losses, 0.0)
        if source.inversion is None:
            return result
        at_var = max(self.probabilities[position], 1e-300)
        share = float(np.clip((1 - level - self._above[position]) / at_var, 0, 1))
        failures = source.inversion.tail_failures(source.first_step + position, share)
        parts = source.losses[source.uncertain] * np.clip(failures / (1 - level), 0, 1)
        # Smoothing adds a little to the shortfall, less than `error`, that belongs to no firm.
        if parts.sum() > 0:
            parts *= max(self.expected_shortfall(level) - result.sum(), 0) / parts.sum()
        result[source.uncertain] = parts
        return result


def loss_distribution(
    logits: ArrayLike,
    losses: ArrayLike | None = None,
    frailty: Frailty | None = None,
    sectors: ArrayLike | None = None,
) -> LossDistribution:
    """The total loss when firm i fails with probability expit(logits[i] + shifts).

    `losses` is what each failure costs; without it failures are counted. `sectors` labels the firms
    that share a sector shift; without it the whole book is one sector. Nothing is simulated.
    """
    scores = np.asarray(logits, dtype=np.float64)
    costs = np.ones(scores.shape) if losses is None else np.asarray(losses, dtype=np.float64)
    _check(scores, costs)
    certain = scores == np.inf
    uncertain = np.isfinite(scores) & (costs > 0)
    floor = float(costs[certain].sum())
    if not uncertain.any():
        source = _Source(costs, certain, uncertain, None, 0)
        return LossDistribution(np.array([floor]), np.ones(1), floor, 0.0, source)

    frailty = frailty or Frailty.none()
    members, shifts = _members(frailty, sectors, uncertain)
    scores, amounts = scores[uncertain], costs[uncertain]
    for rows, shift in zip(members, shifts, strict=True):
        scores[rows] += shift.offset
    shifts = [shift._replace(offset=0.0) for shift in shifts]
    if all(shift == shifts[0] for shift in shifts) and (len(shifts) == 1 or shifts[0].sd <= _TIE):
        frailty = frailty.seen_through(shifts[0])
        members, shifts = [np.arange(len(scores))], [SectorShift()]
    elif min(shift.loading for shift in shifts) < 0:
        raise InputError("A sector's loading is negative. Set it to 0.")
    scores = np.clip(scores, -_LARGEST_LOGIT, _LARGEST_LOGIT)

    def on_grid(step: float, exact: bool) -> Inversion:
        steps = np.rint(amounts / step) if exact else amounts / step
        return Inversion(scores, steps, frailty, members, shifts, exact)

    def solve(inversion: Inversion, step: float) -> LossDistribution:
        probabilities = np.maximum(inversion.probabilities(), 0)
        first, last = np.flatnonzero(probabilities > 1e-16)[[0, -1]]
        probabilities = probabilities[first : last + 1] / probabilities[first : last + 1].sum()
        values = floor + step * np.arange(first, last + 1, dtype=np.float64)
        mean = floor + step * inversion.mean
        error = _ERROR_STEPS * step if inversion.blur else 0.0
        source = _Source(costs, certain, uncertain, inversion, int(first))
        return LossDistribution(values, probabilities, mean, error, source)

    step = _common_step(amounts)
    if step is not None:
        inversion = on_grid(step, exact=True)
        if inversion.largest_loss <= max(MOST_GRID_POINTS, 4 * len(amounts)):
            return solve(inversion, step)

    step = TARGET_ERROR * _rough_var(scores, amounts, frailty) / _ERROR_STEPS
    for _ in range(4):
        inversion = on_grid(step, exact=False)
        finest = step * inversion.largest_loss / MOST_GRID_POINTS
        if step < finest:
            step, inversion = finest, on_grid(finest, exact=False)
        result = solve(inversion, step)
        var = result.quantile(0.999)
        if result.error <= TARGET_ERROR * var or step <= 1.01 * finest or var == 0:
            break
        step = 0.9 * TARGET_ERROR * var / _ERROR_STEPS
    return result


def _check(logits: FloatArray, losses: FloatArray) -> None:
    if logits.ndim != 1 or losses.shape != logits.shape:
        raise InputError(
            f"Logits of shape {logits.shape} came with losses of shape {losses.shape}. "
            "Give one of each per firm."
        )
    for bad, cause in (
        (np.isnan(logits), "has no logit. Score it or leave it out."),
        (~(np.isfinite(losses) & (losses >= 0)), "needs a finite loss of 0 or more."),
    ):
        if bad.any():
            raise InputError(f"The firm at position {np.argmax(bad)} {cause}")


def _members(
    frailty: Frailty, sectors: ArrayLike | None, kept: BoolArray
) -> tuple[list[IntArray], list[SectorShift]]:
    """Positions, among the kept firms, of each sector's firms; and each sector's shift."""
    if sectors is None or not (frailty.sectors or frailty.sector_sd > _TIE):
        return [np.arange(kept.sum())], [frailty.sector()]
    codes, names = sector_codes(sectors, len(kept))
    present, codes = np.unique(codes[kept], return_inverse=True)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return members, [frailty.sector(names[code]) for code in present]


def _common_step(losses: FloatArray) -> float | None:
    """The largest step of which every loss is a multiple, unless it is uselessly small."""
    smallest, largest = float(losses.min()), float(losses.max())
    step = smallest
    while largest / step <= MOST_GRID_POINTS:
        misses = np.abs(losses - step * np.rint(losses / step))
        worst = int(np.argmax(misses / losses))
        if misses[worst] <= 1e-12 * losses[worst]:
            return step
        ratio = Fraction(losses[worst] / step).limit_denominator(MOST_GRID_POINTS)
        if ratio.denominator == 1:
            return None
        step /= ratio.denominator
    return None


def _rough_var(logits: FloatArray, losses: FloatArray, frailty: Frailty) -> float:
    """A first guess at the 99.9% VaR, which sets the grid's step."""
    pd = expit(logits + frailty.quantile(0.99))
    guess = pd @ losses + 2.5 * np.sqrt((pd * (1 - pd)) @ losses**2)
    return float(np.clip(guess, losses.max() * 1e-4, 0.9 * losses.sum()))
