"""The covariates of Christoffersen, Matin & Mølgaard (§4.2 and Table 2), not yet winsorised."""

from collections.abc import Callable, Mapping

import numpy as np

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.data.register.layout import SCALED
from codefault.data.register.records import Dates, new_year

SMALLEST_DENOMINATOR = 10_000.0

Items = Mapping[str, FloatArray]


def total_debt(items: Items) -> FloatArray:
    return items["short_debt"] + items["long_debt"]


def firm_size(items: Items) -> FloatArray:
    """The larger of debt and total assets (eq. 8)."""
    return np.maximum(total_debt(items), items["total_assets"])


def _over(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    return numerator / np.maximum(denominator, SMALLEST_DENOMINATOR)


def _interest_coverage(profit: FloatArray, income: FloatArray, costs: FloatArray) -> FloatArray:
    net_revenue = income - costs
    return profit / np.where(net_revenue == 0, 1.0, net_revenue)


_RATIOS: dict[str, tuple[tuple[str, ...], Callable[..., FloatArray]]] = {
    "equity_to_capital": (("equity", "invested_capital"), _over),
    "return_on_equity": (("net_profit", "equity"), _over),
    "current_ratio": (("current_assets", "short_debt"), _over),
    "quick_ratio": (
        ("current_assets", "inventory", "short_debt"),
        lambda current, inventory, debt: _over(current - inventory, debt),
    ),
    "interest_coverage": (
        ("net_profit", "financial_income", "financing_costs"),
        _interest_coverage,
    ),
    "solvency": (
        ("equity", "provisions", "size"),
        lambda equity, provisions, size: 100 * np.maximum(equity + provisions, 0) / size,
    ),
    "negative_equity": (("equity",), lambda equity: np.where(np.isnan(equity), np.nan, equity < 0)),
}


def statement_covariates(
    items: Items, previous_size: FloatArray, previous_debt: FloatArray
) -> dict[str, FloatArray]:
    """All that these items allow. Last year's figures are NaN where there was no statement."""
    size = firm_size(items)
    per_cent = 100 / size
    covariates: dict[str, FloatArray] = {
        name: items[name] * per_cent for name in SCALED if name in items
    }
    known = {**items, "size": size}
    for name, (needs, formula) in _RATIOS.items():
        if all(item in known for item in needs):
            covariates[name] = formula(*(known[item] for item in needs))
    # Table 2's values of log size, 4.95 to 10.91, are those of thousands of kroner.
    covariates["log_size"] = np.log(size / 1000)
    covariates["log_size_change"] = np.log(_growth(size, previous_size))
    covariates["debt_change"] = _growth(total_debt(items), previous_debt) - 1
    covariates["large_debt_change"] = (covariates["debt_change"] > 1).astype(float)
    return covariates


def _growth(now: FloatArray, before: FloatArray) -> FloatArray:
    return np.divide(now, before, out=np.ones_like(now), where=before > 0)


def log_age(founded: Dates, year: IntArray | int) -> FloatArray:
    """The log of the whole years since founding at the start of a year, counting at least one."""
    years = (new_year(year) - founded).astype(np.int64) // 365.25
    return np.log(np.maximum(years, 1))


def group_mean(values: FloatArray, group: IntArray, counted: BoolArray) -> FloatArray:
    """For each row, the mean over its group's counted rows; NaN if there is none."""
    counted = counted & ~np.isnan(values)
    totals = np.bincount(group, np.where(counted, values, 0.0))
    counts = np.bincount(group, counted)
    return (totals / np.where(counts > 0, counts, np.nan))[group]
