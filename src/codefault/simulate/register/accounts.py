"""Financial statements that add up, with ratios near those of the paper's Table 2."""

import numpy as np

from codefault.arrays import FloatArray

# Each firm has a standard normal trait of each name, which drifts from year to year.
TRAITS = (
    *("health", "gearing", "labour", "property", "machines", "intangibles", "investments"),
    *("stock", "trade", "group", "other_receivables", "prepayments", "cash", "capital"),
    *("dividends", "deferred_tax", "other_provisions", "bank_loan", "mortgage", "other_loans"),
    *("overdraft", "suppliers", "other_debt", "tax_owed", "other_expenses"),
)

Traits = dict[str, FloatArray]


def _above(trait: FloatArray, threshold: float, power: float = 1.0) -> FloatArray:
    """Zero for many firms and skewed for the rest, as most items are."""
    return np.maximum(trait - threshold, 0) ** power


def _split(total: FloatArray, weights: dict[str, FloatArray]) -> dict[str, FloatArray]:
    scale = total / sum(weights.values())
    return {name: np.rint(weight * scale) for name, weight in weights.items()}


def draw_accounts(
    assets: FloatArray, trait: Traits, industry_return: FloatArray, rng: np.random.Generator
) -> dict[str, FloatArray]:
    """Every item in whole currency units, for firms with about these total assets."""
    items = _assets(assets, trait)
    items |= _liabilities(items, trait)
    return items | _income(items, trait, industry_return, rng)


def _assets(assets: FloatArray, trait: Traits) -> dict[str, FloatArray]:
    trading = 0.7 * trait["trade"] + 0.7 * trait["labour"]
    part = _split(
        assets,
        {
            "land_and_buildings": 9 * _above(trait["property"] - 0.4 * trait["labour"], 0.85),
            "machines": 0.45 * _above(trait["machines"] + 0.5 * trait["labour"], -0.1, 1.3),
            "intangible_assets": 0.6 * _above(trait["intangibles"], 0.9),
            "financial_assets": 2.2 * _above(trait["investments"], 0.7, 1.3),
            "inventory": 0.9 * _above(0.8 * trait["stock"] + 0.6 * trait["labour"], 0.2),
            "accounts_receivable": 0.8 * _above(trading, -0.1),
            "related_receivables": 1.6 * _above(trait["group"], 0.65, 1.2),
            "other_receivables": 0.03 * np.exp(1.5 * trait["other_receivables"]),
            "prepayments": 0.03 * _above(trait["prepayments"], 0.1, 1.3),
            "liquid_assets": 0.08 * np.exp(2 * trait["cash"] + 0.6 * trait["health"]),
            "securities": 0.5 * _above(trait["investments"] + trait["cash"], 1.5),
        },
    )
    part["tangible_assets"] = part["land_and_buildings"] + part.pop("machines")
    receivables = ("accounts_receivable", "related_receivables", "other_receivables", "prepayments")
    part["total_receivables"] = np.sum([part[name] for name in receivables], axis=0)
    part["current_assets"] = (
        part["inventory"] + part["total_receivables"] + part["liquid_assets"] + part["securities"]
    )
    fixed = part["intangible_assets"] + part["tangible_assets"] + part["financial_assets"]
    part["total_assets"] = fixed + part["current_assets"]
    return part


def _liabilities(items: dict[str, FloatArray], trait: Traits) -> dict[str, FloatArray]:
    assets = items["total_assets"]
    strain = 0.8 * trait["gearing"] - 0.6 * trait["health"]
    leverage = np.maximum(0.64 + 0.38 * strain, 0.03) + 0.9 * _above(strain, 1.0, 1.5)
    mortgage = 6 * items["land_and_buildings"] / assets * _above(trait["mortgage"], -0.4, 0.5)
    overdraft = 0.8 * trait["overdraft"] - 0.6 * trait["cash"]
    suppliers = 0.8 * trait["suppliers"] + 0.6 * trait["labour"]
    debts = _split(
        leverage * assets,
        {
            "long_bank_debt": 1.6 * _above(trait["bank_loan"], 0.85),
            "long_mortgage_debt": 0.45 * mortgage,
            "other_long_debt": 1.5 * _above(trait["other_loans"], 0.6),
            "short_bank_debt": 1.2 * _above(overdraft, 0.25),
            "short_mortgage_debt": 0.02 * mortgage * np.exp(0.6 * trait["other_loans"]),
            "accounts_payable": 0.33 * _above(suppliers, -0.7, 1.4),
            "corporation_tax": 0.2 * _above(0.8 * trait["tax_owed"] + 0.6 * trait["health"], 0.3),
            "other_short_debt": 0.33 * np.exp(trait["other_debt"] + 0.3 * trait["labour"]),
            "related_debt": 0.35 * np.exp(-1.1 * trait["group"]),
        },
    )
    long = [name for name in debts if "long" in name]
    debts["short_debt"] = np.sum([debts[name] for name in debts if name not in long], axis=0)
    debts["long_debt"] = np.sum([debts[name] for name in long], axis=0)

    deferred = np.rint(0.045 * assets * _above(trait["deferred_tax"] + 0.4 * trait["health"], 0.3))
    provisions = deferred + np.rint(0.04 * assets * _above(trait["other_provisions"], 1.0))
    equity = assets - provisions - debts["short_debt"] - debts["long_debt"]
    # Share capital grows less than in proportion to the firm.
    capital = np.rint(assets * 0.1 * (assets / 2.5e6) ** -0.55 * np.exp(0.9 * trait["capital"]))
    free = np.maximum(equity - capital, 0)
    payout = np.minimum(0.27 * _above(0.8 * trait["dividends"] + 0.6 * trait["health"], 0.5), 0.9)
    dividends = np.rint(free * payout)
    reserves = np.rint((free - dividends) * np.minimum(0.5 * _above(trait["investments"], 0), 1))
    return debts | {
        "deferred_tax": deferred,
        "provisions": provisions,
        "equity": equity,
        "invested_capital": capital,
        "expected_dividends": dividends,
        "reserves": reserves,
        "retained_earnings": equity - capital - dividends - reserves,
    }


def _income(
    items: dict[str, FloatArray],
    trait: Traits,
    industry_return: FloatArray,
    rng: np.random.Generator,
) -> dict[str, FloatArray]:
    assets = items["total_assets"]
    luck, overheads, wear, yields, interest, taxation = rng.standard_normal((6, len(assets)))
    performance = 0.7 * trait["health"] + 0.7 * luck
    margin = 0.04 + industry_return + 0.12 * np.sinh(1.15 * performance)
    ebit = np.rint(assets * margin)
    personnel = -np.rint(assets * 0.68 * _above(trait["labour"], -0.2, 1.1))
    fixed = personnel - np.rint(assets * 0.08 * np.exp(0.9 * overheads))
    other = -np.rint(assets * 0.22 * _above(trait["other_expenses"], 0.85))
    wearing = (
        items["tangible_assets"] - 0.92 * items["land_and_buildings"] + items["intangible_assets"]
    )
    depreciation = -np.rint(0.19 * wearing * np.exp(0.5 * wear))
    earning = items["liquid_assets"] + items["related_receivables"] + items["financial_assets"]
    income = np.rint(0.022 * earning * np.exp(1.1 * yields))
    costs = np.rint(0.028 * (items["short_debt"] + items["long_debt"]) * np.exp(0.85 * interest))
    before_tax = ebit + income - costs
    tax_rate = np.where(before_tax > 0, 0.25, 0.1) * np.clip(1 + 0.6 * taxation, 0, 2)
    tax = -np.rint(before_tax * tax_rate)
    return {
        "gross_profit": ebit - fixed - other - depreciation,
        "personnel_costs": personnel,
        "fixed_costs": fixed,
        "other_operating_expenses": other,
        "depreciation": depreciation,
        "ebit": ebit,
        "financial_income": income,
        "financing_costs": costs,
        "tax_expenses": tax,
        "net_profit": before_tax + tax,
    }
