"""Simulating the register year by year: firms publish, fail, recover, leave and enter."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray
from codefault.config.register import RegisterSimulation
from codefault.data.register import covariates as definitions
from codefault.data.register.currency import convert
from codefault.data.register.layout import ITEMS
from codefault.data.register.records import Dates, add_months, new_year
from codefault.simulate.register.accounts import draw_accounts
from codefault.simulate.register.economy import Economy, draw_economy
from codefault.simulate.register.population import (
    BANK_LISTS,
    CURRENCIES,
    INDUSTRIES_PER_SECTOR,
    SECTORS,
    Population,
    firm_codes,
)
from codefault.simulate.register.truth import (
    COEFFICIENTS,
    DUMMIES,
    REGION_EFFECTS,
    SECTOR_EFFECTS,
    Truth,
)

_BURN_IN_YEARS = 4
_PILOT_FIRMS = 30_000
_EXACT_DATES_FROM = 2012
_LEAVES, _SKIPS_A_STATEMENT, _CONSOLIDATES = 0.06, 0.015, 0.01
# Shares of the distresses: declared within the year (3a), and ending in a recovery.
_DECLARED_IN_YEAR, _RECOVERS = 0.45, 0.2


@dataclass
class SimulatedRegister:
    """Raw files by name, the truth, and each panel row's planted logit and event."""

    files: dict[str, pd.DataFrame]
    truth: Truth
    planted: pd.DataFrame


def simulate_register(settings: RegisterSimulation, seed: int) -> SimulatedRegister:
    """A register whose panel runs from the first to the last year, with a future two years on.

    The truth acts on winsorised covariates and should give the distress rate asked for, but the
    bounds and the rate depend on who survives. Two pilot runs settle both.
    """
    years = range(settings.first_year - _BURN_IN_YEARS, settings.last_year + 2)
    economy = draw_economy(settings, years, np.random.default_rng([seed, 0]))
    panel_years = list(range(settings.first_year, settings.last_year + 1))
    truth = Truth(
        intercept=float(np.log(settings.distress_rate)),
        coefficients=COEFFICIENTS,
        bounds={},
        linear=settings.linear,
        sigma=settings.sigma,
        residual_sigma=settings.sigma * float(np.sqrt(1 - settings.macro_share)),
        years=panel_years,
        frailty=[economy.frailty[year] for year in panel_years],
    )
    pilot = settings.model_copy(update={"firms": min(settings.firms, _PILOT_FIRMS)})
    for _ in range(2):
        truth = _History(pilot, economy, truth, years, seed, is_pilot=True).calibrated_truth()
    history = _History(settings, economy, truth, years, seed, is_pilot=False)
    return SimulatedRegister(history.files(), truth, pd.concat(history.planted, ignore_index=True))


def _bounds(covariates: dict[str, FloatArray]) -> dict[str, list[float]]:
    return {
        name: np.quantile(values, [0.05, 0.95]).tolist()
        for name, values in covariates.items()
        if name not in DUMMIES
    }


def _expit(logit: FloatArray) -> FloatArray:
    return 1 / (1 + np.exp(-logit))


class _History:
    def __init__(
        self,
        settings: RegisterSimulation,
        economy: Economy,
        truth: Truth,
        years: range,
        seed: int,
        is_pilot: bool,
    ) -> None:
        self.settings, self.economy, self.truth, self.is_pilot = settings, economy, truth, is_pilot
        self.rng = np.random.default_rng([seed, 1])
        self.rates = economy.exchange_rates()
        self.alive = Population(settings.firms, years.start, settings.bank_share, self.rng)
        self.industry_rng = np.random.default_rng([seed, 2])
        self.industry_return = self.industry_rng.normal(
            0, 0.02, len(SECTORS) * INDUSTRIES_PER_SECTOR
        )
        self.statements: list[dict[str, np.ndarray]] = []
        self.statuses: list[pd.DataFrame] = []
        self.planted: list[pd.DataFrame] = []
        self.samples: list[dict[str, FloatArray]] = []
        for year in years:
            covariates, published, at_risk = self._publish(year)
            self.alive.advance(year + 1, self._live(year + 1, covariates, published, at_risk))

    def _publish(self, year: int) -> tuple[dict[str, FloatArray], Dates, BoolArray]:
        """This year's statements; and next year's covariates and risk set, as cleaning has them."""
        alive, rng, places = self.alive, self.rng, self.settings.firms
        fixed = alive.fixed
        month_after = new_year(year).astype("datetime64[M]") + fixed["closing_month"] + 1
        end = month_after.astype("datetime64[D]") - 1
        start = (month_after - 12).astype("datetime64[D]")
        published = end + rng.integers(100, 181, places)
        if year < _EXACT_DATES_FROM:
            published = add_months(end, 6)
        publishes = rng.random(places) >= _SKIPS_A_STATEMENT
        consolidates = publishes & (rng.random(places) < _CONSOLIDATES)

        foreign = {
            name: np.flatnonzero(fixed["currency"] == CURRENCIES.index(name)) for name in self.rates
        }
        assets = np.exp(alive.log_assets)
        for name, rows in foreign.items():
            assets[rows] /= self.rates[name].on(end[rows])
        self.industry_return = 0.7 * self.industry_return + self.industry_rng.normal(
            0, 0.015, len(self.industry_return)
        )
        filed = draw_accounts(assets, alive.traits, self.industry_return[fixed["industry"]], rng)
        if not self.is_pilot and year >= self.settings.first_year - 2:
            shown = published if year >= _EXACT_DATES_FROM else np.full_like(published, "NaT")
            head = {"firm": alive.firm, "period_start": start, "period_end": end}
            head |= {"published": shown, "currency": fixed["currency"], "banks": fixed["banks"]}
            self._file(head, filed, publishes, consolidated=False)
            self._file(head, filed, consolidates, consolidated=True)

        items = {name: filed[name] for name in ITEMS}
        for name, rows in foreign.items():
            convert(items, rows, start, end, self.rates[name])
        covariates = definitions.statement_covariates(
            items, alive.previous_size, alive.previous_debt
        )
        alive.previous_size = np.where(publishes, definitions.firm_size(items), np.nan)
        alive.previous_debt = np.where(publishes, definitions.total_debt(items), np.nan)
        at_risk = publishes & (alive.normal_from < new_year(year + 1))
        industry_profit = definitions.group_mean(
            covariates["net_profit"], fixed["industry"], at_risk & self._in_scope()
        )
        covariates |= {
            "industry_profit": np.nan_to_num(industry_profit),
            "log_age": definitions.log_age(fixed["founded"], year + 1),
            "private_limited": fixed["private"].astype(float),
            "prior_distress": alive.prior_distress.astype(float),
        }
        return covariates, published, at_risk

    def _in_scope(self) -> BoolArray:
        fixed = self.alive.fixed
        usual_currency: BoolArray = fixed["currency"] != CURRENCIES.index("NOK")
        return usual_currency & (fixed["sector"] < len(SECTOR_EFFECTS))

    def _file(
        self,
        head: dict[str, np.ndarray],
        items: dict[str, FloatArray],
        rows: BoolArray,
        consolidated: bool,
    ) -> None:
        scale = 3 if consolidated else 1
        self.statements.append(
            {name: values[rows] for name, values in head.items()}
            | {"consolidated": np.full(rows.sum(), consolidated)}
            | {name: scale * amounts[rows].astype(np.int64) for name, amounts in items.items()}
        )

    def _live(
        self, year: int, covariates: dict[str, FloatArray], published: Dates, at_risk: BoolArray
    ) -> BoolArray:
        """Draw this year's distresses and exits. Returns the firms that never publish again."""
        alive, rng, settings = self.alive, self.rng, self.settings
        sector = alive.fixed["sector"]
        offset = np.array([*SECTOR_EFFECTS.values(), 0, 0])[sector]
        offset += np.array([*REGION_EFFECTS.values()])[alive.fixed["region"]]
        truth = self.truth
        if not truth.bounds:
            truth = replace(truth, bounds=_bounds(covariates))
        common = self.economy.frailty[year] + rng.normal(0, settings.sector_sigma, len(SECTORS))
        logit = truth.logit(covariates) + offset + common[sector]

        leaving, failing = rng.random((2, settings.firms))
        # Leavers are drawn first, so the rows that stay in the panel have the planted probability.
        leaves = at_risk & (leaving < _LEAVES)
        fails = at_risk & ~leaves & (failing < _expit(logit))
        if settings.first_year <= year <= settings.last_year:
            rows = at_risk & ~leaves & self._in_scope()
            if self.is_pilot:
                named = covariates | {"offset": offset}
                self.samples.append({name: values[rows] for name, values in named.items()})
            planted = {"firm": firm_codes(alive.firm), "logit": logit, "event": fails}
            self.planted.append(pd.DataFrame(planted)[rows].assign(year=year))
        return leaves | self._record_statuses(year, published, leaves, fails)

    def _record_statuses(
        self, year: int, published: Dates, leaves: BoolArray, fails: BoolArray
    ) -> BoolArray:
        """Date the changes of status. Returns the failures that are final."""
        alive = self.alive
        kind, route, when, lasting = self.rng.random((4, self.settings.firms))
        in_year = new_year(year) + (365 * when).astype(np.int64)
        window_end = add_months(published, 24)
        days_left = (window_end - new_year(year + 1)).astype(np.int64)
        next_year = new_year(year + 1) + (days_left * when).astype(np.int64)
        declared = np.where(kind < _DECLARED_IN_YEAR, in_year, next_year)
        later = (60 + 340 * lasting).astype(np.int64)
        recovers = fails & (kind < _RECOVERS)
        final, bankrupt = fails & ~recovers, route < 0.6
        liquidates = leaves & (route < 0.7)
        # A few liquidations end in bankruptcy: within the window an event, after it censored.
        by_liquidation = final & (kind > 0.97)
        too_late = liquidates & (kind < 0.03)
        for status, rows, dates in (
            ("in bankruptcy", fails & bankrupt, declared),
            ("under compulsory dissolution", fails & ~bankrupt, declared),
            ("bankrupt", final & bankrupt, declared + later),
            ("compulsorily dissolved", final & ~bankrupt, declared + later),
            ("normal", recovers, declared + later),
            ("in liquidation", liquidates | by_liquidation, in_year),
            ("liquidated", liquidates & ~too_late, in_year + later),
            ("in bankruptcy", too_late, window_end + later),
            ("merged", leaves & ~liquidates & (route < 0.95), in_year),
            ("split", leaves & (route >= 0.95), in_year),
        ):
            if not self.is_pilot:
                record = {"firm": firm_codes(alive.firm[rows]), "date": dates[rows]}
                self.statuses.append(pd.DataFrame(record).assign(status=status))
        alive.normal_from[recovers] = (declared + later)[recovers]
        alive.prior_distress |= recovers
        return final

    def calibrated_truth(self) -> Truth:
        """The truth with this run's bounds, and the intercept that gives the rate asked for."""
        sample = {
            name: np.concatenate([year[name] for year in self.samples]) for name in self.samples[0]
        }
        offset = sample.pop("offset")
        truth = replace(self.truth, bounds=_bounds(sample))
        logit, shift = truth.logit(sample) + offset, 0.0
        for _ in range(12):
            shift += np.log(self.settings.distress_rate / _expit(logit + shift).mean())
        return replace(truth, intercept=truth.intercept + float(shift))

    def files(self) -> dict[str, pd.DataFrame]:
        """The raw files as they stand on the last day of the year after the panel's last."""
        columns = {
            name: np.concatenate([part.pop(name) for part in self.statements])
            for name in list(self.statements[0])
        }
        statements = pd.DataFrame(columns, copy=False)
        statements["firm"] = firm_codes(columns["firm"])
        statements["currency"] = pd.Categorical.from_codes(columns["currency"], CURRENCIES)
        statements["banks"] = pd.Categorical.from_codes(columns["banks"], BANK_LISTS)
        firms = self.alive.firm_file()
        founding = pd.DataFrame({"firm": firms["firm"], "date": firms["founded"]})
        statuses = pd.concat([founding.assign(status="normal"), *self.statuses])
        statuses = statuses[statuses["date"] < new_year(self.settings.last_year + 2)[()]]
        return {
            "firms": firms,
            "statements": statements,
            "statuses": statuses.sort_values(["firm", "date"]),
            "exchange_rates": self.economy.quotes,
            "macro": self.economy.macro,
        }
