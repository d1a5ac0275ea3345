"""The firms alive at one time. When one leaves, a new firm takes its place in the arrays."""

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, IntArray
from codefault.data.register.records import new_year
from codefault.simulate.register.accounts import TRAITS
from codefault.simulate.register.truth import REGION_EFFECTS, SECTOR_EFFECTS

SECTORS = (*SECTOR_EFFECTS, "financial", "holding")
REGIONS = tuple(REGION_EFFECTS)
CURRENCIES = ("DKK", "EUR", "USD", "GBP", "SEK", "NOK")
INDUSTRIES_PER_SECTOR = 5

_SECTOR_SHARES = (0.12, 0.03, 0.10, 0.07, 0.24, 0.15, 0.20, 0.04, 0.02, 0.03)
_REGION_SHARES = (0.34, 0.26, 0.18, 0.14, 0.08)
_CURRENCY_SHARES = (0.975, 0.012, 0.006, 0.002, 0.003, 0.002)
_BANKS = tuple(f"Bank {letter}" for letter in "ABCDEFGH")
# Each region has its own mix of banks, so that portfolios are not random samples.
_BANK_WEIGHTS = np.array(
    [
        [42, 30, 8, 12, 2, 2, 2, 2],
        [32, 24, 20, 16, 2, 2, 2, 2],
        [26, 18, 24, 20, 3, 3, 3, 3],
        [20, 14, 30, 22, 4, 4, 3, 3],
        [16, 10, 30, 24, 5, 5, 5, 5],
    ]
)
BANK_LISTS = tuple(
    first if first == second else f"{first};{second}" for first in _BANKS for second in _BANKS
)
_TRAIT_PERSISTENCE = np.array([[0.75 if name == "health" else 0.92] for name in TRAITS])


class Population:
    """Draws are made for every place each year, so one firm's fate never shifts another's."""

    def __init__(self, places: int, year: int, bank_share: float, rng: np.random.Generator) -> None:
        self._places, self._bank_share, self._rng = places, bank_share, rng
        self._traits = rng.standard_normal((len(TRAITS), places))
        self._entrants: list[pd.DataFrame] = []
        self._count = 0
        self.firm = np.zeros(places, np.int64)
        self.fixed = self._draw_firms(year, typical_age=4.5)
        self.log_assets = rng.normal(14.7, 1.7, places)
        self.normal_from = self.fixed["founded"].copy()
        self.prior_distress = np.zeros(places, bool)
        self.previous_size = np.full(places, np.nan)
        self.previous_debt = np.full(places, np.nan)
        self._enrol(np.ones(places, bool))

    @property
    def traits(self) -> dict[str, np.ndarray]:
        traits = dict(zip(TRAITS, self._traits, strict=True))
        real_estate = self.fixed["sector"] == SECTORS.index("real estate")
        traits["property"] = traits["property"] + np.where(real_estate, 1.2, -0.2)
        traits["labour"] = traits["labour"] + np.where(real_estate, -0.9, 0.15)
        return traits

    def _draw_firms(self, year: int, typical_age: float) -> dict[str, np.ndarray]:
        """Firms old enough to publish a statement in this year."""
        rng, places = self._rng, self._places
        age = np.minimum(typical_age * rng.lognormal(0, 1.3, places), 95)
        days = 125 + (365 * age).astype(np.int64)
        sector = rng.choice(len(SECTORS), places, p=_SECTOR_SHARES)
        region = rng.choice(len(REGIONS), places, p=_REGION_SHARES)
        chances = np.cumsum(_BANK_WEIGHTS, axis=1)[region]
        first, second = (100 * rng.random((2, places, 1)) >= chances).sum(axis=2)
        banks = first * len(_BANKS) + np.where(rng.random(places) < 0.12, second, first)
        return {
            "founded": new_year(year) - days,
            "sector": sector,
            "industry": sector * INDUSTRIES_PER_SECTOR
            + rng.integers(INDUSTRIES_PER_SECTOR, size=places),
            "region": region,
            "private": rng.random(places) < 0.73,
            "currency": rng.choice(len(CURRENCIES), places, p=_CURRENCY_SHARES),
            "banks": np.where(rng.random(places) < self._bank_share, banks, -1),
            # The month in which the accounts close, counted from January of the publication year.
            "closing_month": rng.choice([-1, -4, 2, 5], places, p=[0.62, 0.08, 0.05, 0.25]),
        }

    def _enrol(self, new: BoolArray) -> None:
        self.firm[new] = self._count + np.arange(new.sum())
        self._count += int(new.sum())
        kept = ("founded", "sector", "industry", "region", "private")
        self._entrants.append(pd.DataFrame({name: self.fixed[name][new] for name in kept}))

    def advance(self, year: int, gone: BoolArray) -> None:
        """Age the firms into this year, and replace those that are gone."""
        rng = self._rng
        shocks = rng.standard_normal(self._traits.shape)
        drifted = _TRAIT_PERSISTENCE * self._traits + np.sqrt(1 - _TRAIT_PERSISTENCE**2) * shocks
        self._traits = np.where(gone, shocks, drifted)
        growth = rng.laplace(0.02, 0.17, self._places) + 0.04 * self._traits[0]
        newborn = rng.normal(14.35, 1.55, self._places)
        self.log_assets = np.clip(np.where(gone, newborn, self.log_assets + growth), 9.5, 24)
        for name, values in self._draw_firms(year, typical_age=0.15).items():
            self.fixed[name][gone] = values[gone]
        self.normal_from[gone] = self.fixed["founded"][gone]
        self.prior_distress[gone] = False
        self.previous_size[gone] = self.previous_debt[gone] = np.nan
        self._enrol(gone)

    def firm_file(self) -> pd.DataFrame:
        """Every firm that ever lived, in the order of its number."""
        firms = pd.concat(self._entrants, ignore_index=True)
        industry = firms["industry"].to_numpy()
        group = 100 + 50 * (industry // INDUSTRIES_PER_SECTOR) + industry % INDUSTRIES_PER_SECTOR
        return pd.DataFrame(
            {
                "firm": firm_codes(np.arange(len(firms))),
                "founded": firms["founded"],
                "industry": (10 * group + np.arange(len(firms)) % 3).astype(str),
                "sector": pd.Categorical.from_codes(firms["sector"], SECTORS),
                "region": pd.Categorical.from_codes(firms["region"], REGIONS),
                "legal_form": np.where(firms["private"], "ApS", "A/S"),
            }
        )


def firm_codes(numbers: IntArray) -> IntArray:
    return 10_000_000 + numbers
