"""Small firm panels with a known frailty, and many futures for each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.config.coverage import HistoryDesign

_SKEW = 0.6


@dataclass(frozen=True)
class History:
    """Training rows, and the book of `period` with a row of `outcomes` for each future."""

    covariates: pd.DataFrame
    events: BoolArray
    periods: IntArray
    book: pd.DataFrame
    period: int
    outcomes: BoolArray
    sectors: IntArray | None = None
    book_sectors: IntArray | None = None


def _firms(count: int, rng: np.random.Generator) -> tuple[pd.DataFrame, FloatArray]:
    """About 7% of these firms fail. Growth is risky at both ends, which only trees can see."""
    leverage, profit, growth = rng.standard_normal((3, count))
    logits = -3.4 + 0.8 * leverage - 0.6 * profit + 0.5 * np.abs(growth)
    return pd.DataFrame({"leverage": leverage, "profit": profit, "growth": growth}), logits


def _shocks(kind: str, count: int, rng: np.random.Generator) -> FloatArray:
    """With mean 0 and variance 1."""
    normals = rng.standard_normal(count)
    if kind == "normal":
        return normals
    return np.asarray(np.expm1(_SKEW * normals - _SKEW**2 / 2) / np.sqrt(np.expm1(_SKEW**2)))


def _carried(start: FloatArray, shocks: FloatArray, alpha: float) -> FloatArray:
    """The next values of an AR(1) with variance 1."""
    return np.asarray(alpha * start + np.sqrt(1 - alpha**2) * shocks)


def _economy(design: HistoryDesign, periods: int, rng: np.random.Generator) -> pd.DataFrame:
    """Independent standard normals by period, which are known when a period is forecast."""
    names = ["driver"] * (design.driver != 0)
    names += [f"noise{number + 1}" for number in range(design.noise_columns)]
    return pd.DataFrame({name: rng.standard_normal(periods) for name in names}, range(periods))


def simulate_history(design: HistoryDesign, seed: int, number: int) -> History:
    """Each future draws the factor's steps across the gap, and the book's defaults, anew."""
    alpha, length = design.persistence, design.training_periods
    period = length - 1 + design.gap
    # The points of a sweep get independent histories, so that their errors average out.
    rng = np.random.default_rng([seed, number, length, round(1000 * (1 + alpha))])
    factor = _shocks(design.shocks, length, rng)
    for step in range(1, length):
        factor[step] = _carried(factor[step - 1], factor[step], alpha)
    economy = _economy(design, period + 1, rng.spawn(1)[0])
    known = design.drift * (np.arange(period + 1) - (length - 1) / 2)
    known = known + design.driver * np.asarray(economy.get("driver", 0.0))
    loadings = design.sigma * np.array(design.loadings or [1.0])

    covariates, logits = _firms(length * design.firms, rng)
    periods = np.repeat(np.arange(length), design.firms)
    sectors = np.arange(len(periods)) % len(loadings)
    logits += known[periods] + loadings[sectors] * factor[periods]
    events = rng.random(len(logits)) < expit(logits)

    book, book_logits = _firms(design.firms, rng)
    futures = np.full(design.futures, factor[-1])
    for _ in range(design.gap):
        futures = _carried(futures, _shocks(design.shocks, design.futures, rng), alpha)
    shifts = known[period] + loadings[-1] * futures
    outcomes = np.array([rng.random(design.firms) < expit(book_logits + s) for s in shifts])
    covariates = covariates.join(economy.iloc[periods].reset_index(drop=True))
    book = book.assign(**economy.iloc[period])
    labels = (sectors, np.full(design.firms, len(loadings) - 1)) if design.loadings else ()
    return History(covariates, events, periods, book, period, outcomes, *labels)
