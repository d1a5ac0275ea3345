"""Risk figures for books of firms whose outcome is not known (the paper's §6 and §7.1)."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from codefault.arrays import FloatArray
from codefault.data.panel import PanelInfo
from codefault.exhibits.distress.intervals import interval
from codefault.models.firm.regression import Regression
from codefault.reading.periods import period_label
from codefault.risk.frailty import Frailty

PORTFOLIO_SIZES = (500, 1000, 2000, 4000, 8000, 16_000, 32_000)
# Appendix C: clients, and the range of their probabilities. The paper prints ranges ten times as
# high, which do not give its results.
TWO_BANKS = {"A": (501, 0.010, 0.030), "B": (10_001, 0.015, 0.035)}
TWO_BANKS_SIGMA = 0.2

_COEFFICIENT_DRAWS = 1000
_BLOCK_ROWS = 8192


def future_book(future: pd.DataFrame, info: PanelInfo) -> str:
    """Whom a forecast is for, in words."""
    if info.future_is_copy:
        last = period_label(info.periods[-1], info.per_year)
        return f"a new period with {len(future):,} firms like those of {last}"
    period = period_label(future["_period"].iloc[0], info.per_year)
    return f"the {len(future):,} firms at risk in {period}"


def with_and_without_frailty(logits: FloatArray, frailty: Frailty) -> list[dict[str, object]]:
    """Two intervals of the distress rate that share every firm's probability of distress."""
    return [
        {"dependence": "independent", **interval(frailty.marginal_logits(logits), Frailty.none())},
        {"dependence": "frailty", **interval(logits, frailty)},
    ]


def two_banks() -> pd.DataFrame:
    return pd.DataFrame(
        {"portfolio": f"Bank {bank}", "firms": clients, **row}
        for bank, (clients, low, high) in TWO_BANKS.items()
        for row in with_and_without_frailty(
            logit(np.linspace(low, high, clients)), Frailty.normal(TWO_BANKS_SIGMA)
        )
    )


def portfolio_sizes(logits: FloatArray, frailty: Frailty, seed: int) -> pd.DataFrame:
    """Random portfolios. One that is larger than the book is drawn with replacement."""
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {"portfolio": "random", "firms": size, **row}
        for size in PORTFOLIO_SIZES
        for row in with_and_without_frailty(
            rng.choice(logits, size, replace=size > len(logits)), frailty
        )
    )


def coefficient_shifts(
    model: Regression, firms: pd.DataFrame, weights: FloatArray, seed: int
) -> FloatArray:
    """Parameter uncertainty as shifts of every firm's logit, a row for each column of weights.

    Each draw of the coefficients changes the book's expected loss. Its shift is the one that
    changes it as much, so the exact loss distribution can mix over the draws as over a frailty.
    """
    expected = np.zeros((_COEFFICIENT_DRAWS, weights.shape[1]))
    for start in range(0, len(firms), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        # The same seed gives every block the same coefficients.
        rng = np.random.default_rng(seed)
        draws = model.logit_draws(firms.iloc[block], _COEFFICIENT_DRAWS, rng)
        expected += expit(draws, out=draws) @ weights[block]
    logits = model.linear_predictor(firms)
    grid = np.sinh(np.linspace(-3, 3, 61)) / 2
    curves = np.array([expit(logits + shift) @ weights for shift in grid])
    tiny = np.finfo(float).tiny
    return np.array(
        [
            np.interp(np.log(drawn + tiny), np.log(curve + tiny), grid)
            for drawn, curve in zip(expected.T, curves.T, strict=True)
        ]
    )


def uncertain_intervals(model: Regression, firms: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Intervals with the estimates taken as true, and with their uncertainty."""
    quantities: dict[str, FloatArray | None] = {"rate": None}
    if "_exposure" in firms:
        quantities["debt"] = firms["_exposure"].to_numpy(float)
    weights = np.column_stack(
        [np.ones(len(firms)) if debts is None else debts for debts in quantities.values()]
    )
    logits, sigma = model.linear_predictor(firms), model.frailty().sd
    records = []
    for (quantity, debts), shifts in zip(
        quantities.items(), coefficient_shifts(model, firms, weights, seed), strict=True
    ):
        cases = {
            "none": model.frailty(),
            "coefficients": Frailty(shifts, np.full(len(shifts), sigma)),
        }
        if ends := getattr(model, "sigma_interval", None):
            cases |= {"sigma low": Frailty.normal(ends[0]), "sigma high": Frailty.normal(ends[1])}
        records += [
            {"model": model.name, "quantity": quantity, "uncertainty": name}
            | interval(logits, frailty, debts)
            for name, frailty in cases.items()
        ]
    return pd.DataFrame(records)
