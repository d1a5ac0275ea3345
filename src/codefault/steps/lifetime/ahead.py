"""A stored book with what carries its PDs beyond one period: its model, or a constant hazard."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray, IntArray
from codefault.config.lifetime import NO_SCENARIO, RunOff
from codefault.data.book import BookInfo
from codefault.models.horizon.prospects import Prospects, load_hazards
from codefault.risk.frailty import Frailty
from codefault.risk.lifetime.horizon import HorizonRisk, Legs
from codefault.risk.lifetime.own_pds import OwnPDs
from codefault.risk.lifetime.schedule import Schedule
from codefault.risk.mixture.dependence import Dependence
from codefault.steps.portfolio.dependence import book_dependence, factor_sectors

SHIFT = "_shift"


@dataclass
class BookAhead:
    """`loans` are the book's rows, and the methods take positions among them."""

    loans: pd.DataFrame
    info: BookInfo
    run_off: RunOff
    prospects: Prospects | OwnPDs

    @classmethod
    def load(
        cls,
        book: Path,
        info: Path,
        run_off: RunOff,
        hazards: Path | None,
        covariates: Path | None,
        economy: Path | None = None,
    ) -> Self:
        loans, described = pd.read_parquet(book), BookInfo.load(info)
        if not (hazards and covariates):
            persistence = 1.0 if run_off.persistence is None else run_off.persistence
            frailty = Frailty.from_dict(described.frailty)
            own = OwnPDs(loans["pd"].to_numpy(), frailty, persistence, loans.get("sector"))
            return cls(loans, described, run_off, own)
        scorer, rows = load_hazards(hazards), pd.read_parquet(covariates)
        period = scorer.next_period if described.period is None else described.period
        economies = {}
        if known := [name for name in scorer.model.economy_columns if name in rows]:
            economies[NO_SCENARIO] = rows[known].median(numeric_only=True).to_frame(period).T
        if economy:
            for name, path in pd.read_parquet(economy).groupby("scenario", sort=False):
                economies[str(name)] = path.pivot(index="period", columns="series", values="value")
        shift = float(rows[SHIFT].iloc[0])
        prospects = Prospects(scorer, rows, period, loans.get("sector"), economies, shift)
        return cls(loans, described, run_off, prospects)

    @property
    def per_year(self) -> int:
        return self.info.per_year

    @property
    def scenarios(self) -> list[str]:
        return [name for name in getattr(self.prospects, "economies", {}) if name != NO_SCENARIO]

    @property
    def losses(self) -> FloatArray:
        return np.asarray(self.loans["exposure"] * self.loans["lgd"], dtype=np.float64)

    def column(self, role: str, otherwise: float) -> FloatArray:
        if role in self.loans:
            return self.loans[role].to_numpy(np.float64)
        return np.full(len(self.loans), otherwise)

    def schedule(self, life: int) -> Schedule:
        """`life` is the periods left if the book does not give them."""
        remaining = self.column("remaining", life).astype(np.int64)
        return Schedule(remaining, self.column("rate", 0.0), self.run_off.repayment, self.per_year)

    def legs(self, loans: IntArray, periods: int) -> Legs:
        return Legs.of(self.losses[loans], self.schedule(periods)[loans], periods)

    def failing(self, loans: IntArray, periods: int, scenario: str = NO_SCENARIO) -> FloatArray:
        """The chance of failing in each very period: (loans, periods)."""
        return np.asarray(self.prospects.failing(loans, periods, [scenario])[0])

    def leg_rows(self, loans: IntArray, legs: Legs, failing: FloatArray) -> pd.DataFrame:
        """Legs as the rows of a one-period book, which is how a copula takes them.

        A borrower's one latent value then decides when it fails, if it does.
        """
        rows = self.loans.take(loans[legs.loan]).assign(borrower=self._borrowers(loans)[legs.loan])
        return rows.assign(pd=legs.cumulative(failing), exposure=legs.losses, lgd=1.0)

    def risk(
        self,
        loans: IntArray,
        legs: Legs,
        levels: Sequence[float],
        seed: int,
        scenario: str = NO_SCENARIO,
        failing: FloatArray | None = None,
    ) -> HorizonRisk:
        """`failing` may be given, for at least as many periods, to save working it out again."""
        failing = self.failing(loans, legs.periods, scenario) if failing is None else failing
        failing, borrowers = failing[:, : legs.periods], self._borrowers(loans)
        if self.info.kind == "frailty":
            legs = legs.condensed(failing, alone=np.bincount(borrowers)[borrowers] == 1)
            dependence: Dependence = self.prospects.dependence(loans, legs, failing, scenario)
        else:
            dependence = book_dependence(self.leg_rows(loans, legs, failing), self.info)
        sectors = factor_sectors(self.loans, self.info)
        return HorizonRisk(
            dependence,
            legs,
            failing,
            None if sectors is None else sectors.take(loans[legs.loan]),
            borrowers=borrowers[legs.loan],
            levels=levels,
            seed=seed,
        )

    def _borrowers(self, loans: IntArray) -> IntArray:
        if "borrower" in self.loans:
            return pd.factorize(self.loans["borrower"].take(loans))[0]
        return np.arange(len(loans))
