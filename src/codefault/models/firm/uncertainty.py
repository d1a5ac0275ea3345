"""A fitted model's intervals, in sample and with parameter uncertainty (the paper's §7)."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from scipy.special import expit

from codefault.arrays import FloatArray
from codefault.models.base import Model
from codefault.models.firm.regression import Regression
from codefault.reading.periods import period_label
from codefault.risk.frailty import Frailty
from codefault.risk.intervals import interval

_COEFFICIENT_DRAWS = 1000
_BLOCK_ROWS = 8192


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


def in_sample_intervals(
    models: Mapping[str, Model], books: Iterable[pd.DataFrame], per_year: int
) -> pd.DataFrame:
    """Each model's interval of the distress rate in each period's book, as if it were a new one."""
    records = []
    for rows in books:
        period = int(rows["_period"].iloc[0])
        place = {"index": period, "period": period_label(period, per_year)}
        records += [
            {"model": name, **place, "realised": rows["_event"].mean()}
            | interval(model.linear_predictor(rows), model.frailty())
            for name, model in models.items()
        ]
    return pd.DataFrame(records)
