"""A loss distribution on a grid: its quantiles, its shortfalls and who causes them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real

import numpy as np

from codefault.arrays import BoolArray, FloatArray
from codefault.errors import InputError
from codefault.risk.borrowers import Borrowers
from codefault.risk.lattice import BLUR

TARGET_ERROR = 0.004
"""Off the grid, the step is refined until `error` is at most this share of the 99.9% VaR."""

LOOSEST_ERROR = 0.02
"""The same for the VaR at every other level that is asked for."""

ERROR_STEPS = 5 * BLUR
_TIE = 1e-9

TailFailures = Callable[[int, float], FloatArray]
"""P(leg fails, loss > grid point) + share * P(leg fails, loss = grid point), by leg."""


@dataclass(frozen=True)
class Stakes:
    """What each loan can lose, which ones are sure to, and the borrowers of those that may."""

    losses: FloatArray
    certain: BoolArray
    borrowers: Borrowers

    @property
    def floor(self) -> float:
        return float(self.losses[self.certain].sum())

    def settled(self) -> "LossDistribution":
        """The distribution where nothing is uncertain."""
        source = _Source(self, None, 0, 1.0, None)
        return LossDistribution(np.array([self.floor]), np.ones(1), self.floor, 0.0, source)

    def on_grid(
        self,
        probabilities: FloatArray,
        step: float,
        exact: bool,
        mean: float,
        tail_failures: TailFailures,
        draws: int = 0,
        replicates: FloatArray | None = None,
    ) -> "LossDistribution":
        """From the probabilities of 0, 1, 2, ... steps. `replicates` are P(more), row by row."""
        first, last = np.flatnonzero(probabilities > 1e-16)[[0, -1]]
        kept = probabilities[first : last + 1] / probabilities[first : last + 1].sum()
        values = self.floor + step * np.arange(first, last + 1, dtype=np.float64)
        if replicates is not None:
            replicates = np.pad(replicates, ((0, 0), (0, 1)))[:, first : last + 1]
        source = _Source(self, tail_failures, int(first), step, replicates)
        error = 0.0 if exact else ERROR_STEPS * step
        return LossDistribution(values, kept, mean, error, source, draws)


@dataclass(frozen=True)
class _Source:
    """What is needed to trace the tail back to the loans, and to judge the draws."""

    stakes: Stakes
    tail_failures: TailFailures | None
    first_step: int
    step: float
    replicates: FloatArray | None


@dataclass(frozen=True)
class LossDistribution:
    """Evenly spaced losses and their probabilities.

    `error` is 0 where the losses lie on a grid. Otherwise it bounds, in the losses' own unit, how
    far a quantile or an expected shortfall can be from the true one. `draws` is 0 where the
    shared terms were integrated out; otherwise `standard_errors` come on top of `error`.
    """

    values: FloatArray
    probabilities: FloatArray
    mean: float
    error: float
    _source: _Source = field(repr=False)
    draws: int = 0

    @cached_property
    def _above(self) -> FloatArray:
        """P(loss > value), summed from the top so that small tails keep their precision."""
        return np.append(np.cumsum(self.probabilities[:0:-1])[::-1], 0.0)

    @property
    def sd(self) -> float:
        """Standard deviation of the loss."""
        return float(np.sqrt(self.probabilities @ (self.values - self.mean) ** 2))

    def _position(self, level: float) -> int:
        if not (isinstance(level, Real) and 0 < level < 1):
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

    def with_scatter(
        self, ratios: Callable[[FloatArray], FloatArray], draws: int
    ) -> "LossDistribution":
        """The same, resting on draws; `ratios` gives replicates' tail chances over these."""
        replicates = self._above * ratios(self._above)
        if (own := self._source.replicates) is not None:
            replicates = own + np.resize(replicates, own.shape) - self._above
        source = replace(self._source, replicates=replicates)
        return replace(self, _source=source, draws=self.draws or draws)

    def standard_errors(self, level: float) -> tuple[float, float]:
        """Of the VaR and of the expected shortfall, from the scatter of independent replicates."""
        position, above, step = self._position(level), self._source.replicates, self._source.step
        if above is None:
            return 0.0, 0.0
        scale = np.sqrt(len(above))
        # The tail's chance is uncertain by this much; the VaR moves as the quantile function does.
        doubt = 2 * above[:, max(position - 1, 0) : position + 1].std(axis=0, ddof=1).mean() / scale
        chances = np.clip([1 - level - doubt, 1 - level + doubt], (1 - level) / 10, 1)
        high, low = np.interp(chances, self._above[::-1], self.values[::-1])
        excesses = step * above[:, position:].sum(axis=1) / (1 - level)
        return float(high - low) / 4, float(excesses.std(ddof=1) / scale)

    def contributions(self, level: float) -> FloatArray:
        """Each firm's mean loss over the same worst outcomes; they add up to the shortfall."""
        source, position, stakes = self._source, self._position(level), self._source.stakes
        result = np.where(stakes.certain, stakes.losses, 0.0)
        if source.tail_failures is None:
            return result
        at_var = max(self.probabilities[position], 1e-300)
        share = float(np.clip((1 - level - self._above[position]) / at_var, 0, 1))
        failures = source.tail_failures(source.first_step + position, share)
        chances = np.clip(failures / (1 - level), 0, 1)
        parts = stakes.losses * stakes.borrowers.by_loan(chances, len(result))
        # Smoothing adds a little to the shortfall, less than `error`, that belongs to no firm.
        if parts.sum() > 0:
            parts *= max(self.expected_shortfall(level) - result.sum(), 0) / parts.sum()
        return result + parts


def allowed_error(loss: LossDistribution, levels: Sequence[float]) -> float:
    """The largest `error` that meets the targets; a VaR of 0 is exact and sets none."""
    bounds = [TARGET_ERROR * loss.quantile(0.999)]
    bounds += [LOOSEST_ERROR * loss.quantile(level) for level in levels]
    return min((bound for bound in bounds if bound > 0), default=np.inf)
