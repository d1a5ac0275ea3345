"""A book's loss over several periods, in the terms of the one loss routine.

A loan that fails in period k loses that period's balance. This is the sum of its later repayments,
so the loan is a set of legs: each repayment is lost if the borrower fails before it is made. The
legs' PDs are cumulative and nested, so that a borrower fails at most once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit

from codefault.arrays import FloatArray, IntArray
from codefault.compiling import cached_njit
from codefault.risk.distribution import LossDistribution
from codefault.risk.lifetime.paths import ShiftPaths
from codefault.risk.lifetime.schedule import Schedule
from codefault.risk.mixture.dependence import Dependence
from codefault.risk.portfolio import PortfolioRisk

_LARGEST_LOGIT = 45.0
_FEW_LEGS = 20_000
_LARGE_LOANS = 500
_TIMINGS = 50


@dataclass(frozen=True)
class Legs:
    """`losses` are lost if `loan` fails in a period up to `last`, counted from 0."""

    loan: IntArray
    last: IntArray
    losses: FloatArray

    @classmethod
    def of(cls, losses: FloatArray, schedule: Schedule, periods: int) -> Self:
        """In the order of the loans, each of which has a leg even if it can lose nothing."""
        owed = schedule.owed(periods)
        repaid = -np.diff(owed, axis=1, append=0.0)
        kept = repaid > 0
        kept[:, 0] |= ~kept.any(axis=1)
        loan, last = np.nonzero(kept)
        return cls(loan, last, losses[loan] * repaid[kept] + 0.0)

    def cumulative(self, failing: FloatArray) -> FloatArray:
        """Each leg's PD, from the loans' chances of failing in each very period."""
        return np.minimum(failing.cumsum(axis=1)[self.loan, self.last], 1)


class HorizonRisk(PortfolioRisk):
    """The risk of legs, reported by loan. A loan's PD is that of its last leg."""

    def __init__(
        self,
        dependence: Dependence,
        legs: Legs,
        sectors: Any,
        borrowers: Any,
        levels: Sequence[float],
        seed: int,
    ) -> None:
        super().__init__(
            dependence, legs.losses, None, sectors, borrowers=borrowers, levels=levels, seed=seed
        )
        self._loan = legs.loan

    def drawn(self, draws: int) -> LossDistribution:
        """Like `dependent`, from a given number of draws."""
        return (
            self._loss(self.dependence, draws=draws)
            if self.dependence.dimension
            else self.independent
        )

    def contributions(self, level: float) -> pd.DataFrame:
        ways = {"pd": "last", "expected_loss": "sum", "level": "last", "es_contribution": "sum"}
        return super().contributions(level).groupby(self._loan).agg(ways)

    def _mean_pd(self, chances: FloatArray) -> float:
        return float(chances[np.diff(self._loan, append=-1) != 0].mean())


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


def alike_legs(legs: Legs, failing: FloatArray, sector: IntArray) -> IntArray | None:
    """For a large book, families of legs that the shift's path moves in nearly the same way.

    They share sector, last period and mean time of failure. The largest loans stay on their own.
    """
    if len(legs.loan) <= _FEW_LEGS:
        return None
    total = legs.cumulative(failing)
    timed = (failing * np.arange(failing.shape[1])).cumsum(axis=1)[legs.loan, legs.last]
    timing = (timed / np.maximum(total, 1e-300) / (legs.last + 1) * _TIMINGS).astype(np.int64)
    families = (sector[legs.loan] * failing.shape[1] + legs.last) * _TIMINGS + timing
    sizes = np.bincount(legs.loan, legs.losses * total)
    large = np.flatnonzero(np.isin(legs.loan, np.argsort(sizes)[-_LARGE_LOANS:]))
    families[large] = families.max() + 1 + np.arange(len(large))
    return np.unique(families, return_inverse=True)[1]
