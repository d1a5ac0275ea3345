"""The logit that generates the simulated distresses."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray
from codefault.storage import read_json, write_json

# Table 2 of Christoffersen, Matin & Mølgaard. The table's three excluded covariates have no
# effect. Nor have the four from long-term debt to other operating expenses, whose estimates could
# not be read reliably, though net profit acts through `non_linear_effect`.
COEFFICIENTS = {
    "accounts_payable": 0.0246,
    "accounts_receivable": -0.0097,
    "log_size_change": -0.0901,
    "corporation_tax": 0.0708,
    "current_assets": -0.0025,
    "deferred_tax": -0.0688,
    "depreciation": 0.0140,
    "ebit": -0.0036,
    "equity_to_capital": -0.0255,
    "equity": 0.0032,
    "expected_dividends": -0.0968,
    "financial_assets": -0.0117,
    "financial_income": -0.0531,
    "financing_costs": 0.0479,
    "fixed_costs": 0.0002,
    "intangible_assets": -0.0169,
    "industry_profit": -0.0279,
    "interest_coverage": -0.0003,
    "inventory": -0.0052,
    "invested_capital": 0.0009,
    "land_and_buildings": -0.0076,
    "liquid_assets": -0.0131,
    "log_age": -0.2965,
    "log_size": 0.0133,
    "long_bank_debt": 0.0110,
    "other_receivables": -0.0050,
    "other_short_debt": 0.0114,
    "personnel_costs": 0.0015,
    "prepayments": -0.0659,
    "provisions": 0.0096,
    "quick_ratio": -0.0040,
    "related_receivables": 0.0014,
    "debt_change": -0.0621,
    "retained_earnings": -0.0049,
    "return_on_equity": -0.0175,
    "short_bank_debt": 0.0109,
    "short_mortgage_debt": -0.0223,
    "tangible_assets": -0.0040,
    "tax_expenses": -0.0080,
    "total_receivables": 0.0037,
    "private_limited": 0.3277,
    "prior_distress": 0.9542,
    "large_debt_change": 0.1936,
    "negative_equity": 0.1770,
}
DUMMIES = ("private_limited", "prior_distress", "large_debt_change", "negative_equity")
NON_LINEAR = "non_linear_effect"

# The paper prints no estimates for these.
SECTOR_EFFECTS = {
    "construction": 0.20,
    "farming and fishing": -0.10,
    "industrial": 0.0,
    "information": -0.05,
    "other": 0.0,
    "real estate": 0.05,
    "trade": 0.10,
    "transport": 0.15,
}
REGION_EFFECTS = {"capital": 0.10, "city": 0.03, "town": 0.0, "rural": -0.05, "remote": -0.08}


def non_linear_effect(covariates: Mapping[str, FloatArray]) -> FloatArray:
    """What no GLM can fit, as a function of winsorised covariates.

    Risk falls steeply as a loss of 10% of size turns into a profit, more so in large firms, as in
    the paper's Figure 8. The straight parts offset the curves' trend, so that a GLM stays near
    Table 2. The last term is none of Table 3's, so that only the trees can find it.
    """
    profit, liquid = covariates["net_profit"], covariates["liquid_assets"]
    large = np.tanh((covariates["log_size"] - 7.85) / 1.6)
    profit_step = (0.45 + 0.25 * large) * np.tanh(-(profit + 5) / 4) + 0.012 * profit
    cash_shortage = 0.7 * np.exp(-liquid / 2) + 0.008 * liquid
    eroded_earnings = 0.4 * np.exp(-(((covariates["retained_earnings"] + 15) / 25) ** 2))
    overdraft_by_size = 0.35 * large * np.tanh(covariates["short_bank_debt"] / 12)
    young = covariates["log_age"] < 1.5
    young_and_owing = 0.6 * (young - 0.3) * np.tanh((covariates["other_short_debt"] - 14) / 8)
    total: FloatArray = (
        profit_step + cash_shortage + eroded_earnings + overdraft_by_size + young_and_owing
    )
    return total


@dataclass
class Truth:
    """All that was planted. `bounds` winsorise the covariates, and `frailty` is by year."""

    intercept: float
    coefficients: dict[str, float]
    bounds: dict[str, list[float]]
    linear: bool
    sigma: float
    residual_sigma: float
    years: list[int]
    frailty: list[float]

    def winsorize(self, covariates: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
        capped = dict(covariates)
        for name, (low, high) in self.bounds.items():
            capped[name] = np.clip(covariates[name], low, high)
        return capped

    def logit(self, covariates: Mapping[str, FloatArray]) -> FloatArray:
        """The logit before the effects of sector, region and year."""
        capped = self.winsorize(covariates)
        logit = np.full(len(capped["log_size"]), self.intercept)
        for name, coefficient in self.coefficients.items():
            logit += coefficient * capped[name]
        return logit if self.linear else logit + non_linear_effect(capped)

    def drawn_sigma(self, years: Iterable[int], series: ArrayLike | None = None) -> float:
        """The sd of some years' effects as they were drawn, less what a series in them explains."""
        effects = np.array([self.frailty[self.years.index(year)] for year in years])
        if series is not None:
            values = np.asarray(series, float)
            effects -= np.polyval(np.polyfit(values, effects, 1), values)
        return float(effects.std())

    def save(self, path: Path) -> None:
        write_json(asdict(self), path, "truth")

    @classmethod
    def load(cls, path: Path) -> "Truth":
        return cls(**read_json(path, "truth"))
