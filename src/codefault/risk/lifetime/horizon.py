"""A book's loss over several periods, in the terms of the one loss routine.

A loan that fails in period k loses that period's balance. This is the sum of its later repayments,
so the loan is a set of legs: each repayment is lost if the borrower fails before it is made. The
legs' PDs are cumulative and nested, so that a borrower fails at most once.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.compiling import cached_njit
from codefault.risk.distribution import LossDistribution
from codefault.risk.lifetime.paths import ShiftPaths
from codefault.risk.lifetime.schedule import Schedule
from codefault.risk.mixture.dependence import Dependence
from codefault.risk.portfolio import PortfolioRisk

_LARGEST_LOGIT = 45.0
_FEW_LEGS = 10_000
_LARGE_LOANS = 200
_MOST_MERGED_PD = 0.5
_TIMINGS = 30


@dataclass(frozen=True)
class Legs:
    """`losses` are lost if `loan` fails in a period up to `last`, counted from 0.

    `is_large` marks the loans that must be taken exactly, which in a small book are all.
    With `weights` (loans, periods), a failure in a period counts that much towards the leg's PD.
    """

    loan: IntArray
    last: IntArray
    losses: FloatArray
    is_large: BoolArray
    weights: FloatArray | None = None

    @classmethod
    def of(cls, losses: FloatArray, schedule: Schedule, periods: int) -> Self:
        """In the order of the loans, each of which has a leg even if it can lose nothing."""
        owed = schedule.owed(periods)
        repaid = -np.diff(owed, axis=1, append=0.0)
        kept = repaid > 0
        kept[:, 0] |= ~kept.any(axis=1)
        loan, last = np.nonzero(kept)
        is_large = np.full(len(losses), len(loan) <= _FEW_LEGS)
        is_large[np.argsort(-losses, kind="stable")[:_LARGE_LOANS]] = True
        return cls(loan, last, losses[loan] * repaid[kept] + 0.0, is_large)

    @property
    def periods(self) -> int:
        return int(self.last.max()) + 1

    @property
    def is_final(self) -> BoolArray:
        """Which is each loan's last leg."""
        return np.asarray(np.diff(self.loan, append=-1) != 0)

    def cumulative(self, failing: FloatArray) -> FloatArray:
        """Each leg's PD, from the loans' chances of failing in each very period."""
        weighted = failing if self.weights is None else failing * self.weights
        return np.minimum(weighted.cumsum(axis=1)[self.loan, self.last], 1)

    def condensed(self, failing: FloatArray, alone: BoolArray) -> "Legs":
        """One leg for each small loan that is `alone` with its borrower.

        It has the loan's mean loss on every path of the shift, and on average its variance.
        """
        lost = np.zeros(failing.shape)
        lost[self.loan, self.last] = self.losses
        lost = lost[:, ::-1].cumsum(axis=1)[:, ::-1]
        mean, square = (failing * lost).sum(axis=1), (failing * lost**2).sum(axis=1)
        merged = alone & ~self.is_large & (mean > 0) & (failing.sum(axis=1) < _MOST_MERGED_PD)
        kept = self.is_final | ~merged[self.loan]
        if kept.all():
            return self
        typical = np.divide(square, mean, out=np.ones(len(mean)), where=merged)
        losses = np.where(merged[self.loan], typical[self.loan], self.losses)
        weights = np.where(merged[:, None], lost / typical[:, None], 1.0)
        return Legs(self.loan[kept], self.last[kept], losses[kept], self.is_large, weights)

    def families(self, failing: FloatArray, sector: IntArray) -> IntArray | None:
        """Codes of small loans' legs that the shift's path moves in nearly the same way.

        They share sector, last period and mean time of failure.
        """
        if self.is_large.all():
            return None
        timed = self.cumulative(failing * np.arange(self.periods) / self.periods)
        timing = (
            timed / np.maximum(self.cumulative(failing), 1e-300) * self.periods / (self.last + 1)
        )
        families = (sector[self.loan] * self.periods + self.last) * (_TIMINGS + 1)
        families += (np.minimum(timing, 1) * _TIMINGS).astype(np.int64)
        large = np.flatnonzero(self.is_large[self.loan])
        families[large] = families.max() + 1 + np.arange(len(large))
        return np.unique(families, return_inverse=True)[1]


class HorizonRisk(PortfolioRisk):
    """The risk of legs, reported by loan."""

    def __init__(
        self, dependence: Dependence, legs: Legs, failing: FloatArray, sectors: Any, **options: Any
    ) -> None:
        super().__init__(dependence, legs.losses, None, sectors, **options)
        self._legs, self._loan_pd = (
            legs,
            replace(legs, weights=None).cumulative(failing)[legs.is_final],
        )

    def drawn(self, draws: int) -> LossDistribution:
        """Like `dependent`, from a given number of draws."""
        if not self.dependence.dimension:
            return self.independent
        return self._loss(self.dependence, draws=draws)

    def contributions(self, level: float) -> pd.DataFrame:
        ways = {"pd": "last", "expected_loss": "sum", "level": "last", "es_contribution": "sum"}
        by_loan = super().contributions(level).groupby(self._legs.loan).agg(ways)
        return by_loan.assign(pd=self._loan_pd)

    def _mean_pd(self, chances: FloatArray) -> float:
        final = self._legs.is_final
        return float(np.mean(self._loan_pd * chances[final] / np.maximum(self.pd[final], 1e-300)))


@dataclass(frozen=True)
class Hazards:
    """Logits (loans, periods) at zero shift, of failing and of leaving otherwise.

    `sector` is each loan's place on the last axis of the shifts.
    """

    failure: FloatArray
    exit: FloatArray | None
    sector: IntArray


class PathDependence:
    """Legs that fail independently given the shift's path. `pd` are their marginal PDs."""

    def __init__(
        self,
        legs: Legs,
        hazards: Hazards,
        paths: ShiftPaths,
        pd: FloatArray,
        families: IntArray | None = None,
    ) -> None:
        self.dimension, self.pd, self.families = paths.dimension, pd, families
        self._legs, self._paths, self._sector = legs, paths, hazards.sector.astype(np.int64)
        self._odds = np.exp(np.minimum(hazards.failure, _LARGEST_LOGIT))
        self._present = np.ones_like(self._odds)
        if hazards.exit is not None:
            self._present[:, 1:] = np.cumprod(expit(-hazards.exit[:, :-1]), axis=1)
        if legs.weights is not None:
            self._present *= legs.weights

    def conditional_pd(self, normals: FloatArray, legs: IntArray) -> FloatArray:
        shifts = np.minimum(self._paths.shifts(normals), _LARGEST_LOGIT)
        growth = np.ascontiguousarray(np.exp(shifts).transpose(2, 1, 0))
        result = np.empty((len(normals), len(legs)))
        loan, last = self._legs.loan[legs], self._legs.last[legs]
        _cumulative(self._odds, self._present, self._sector, growth, loan, last, result)
        return result


@cached_njit(error_model="numpy")
def _cumulative(
    odds: FloatArray,
    present: FloatArray,
    sector: IntArray,
    growth: FloatArray,
    loan: IntArray,
    last: IntArray,
    result: FloatArray,
) -> None:
    """A loan's later leg carries on from its earlier one."""
    draws = growth.shape[2]
    alive, failed = np.empty(draws), np.empty(draws)
    current, done = -1, 0
    for leg in range(len(loan)):
        if loan[leg] != current or last[leg] < done:
            current, done = loan[leg], 0
            alive[:] = 1.0
            failed[:] = 0.0
        for period in range(done, last[leg] + 1):
            own, stayed = odds[current, period], present[current, period]
            shared = growth[sector[current], period]
            for draw in range(draws):
                ratio = own * shared[draw]
                alive[draw] /= 1.0 + ratio
                failed[draw] += stayed * alive[draw] * ratio
        done = last[leg] + 1
        for draw in range(draws):
            result[draw, leg] = min(failed[draw], 1.0)
