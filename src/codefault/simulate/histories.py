"""Small firm panels with a known frailty, and many futures for each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.config.coverage import HistoryDesign
from codefault.simulate.counts import autoregression


@dataclass(frozen=True)
class History:
    """Training rows, and the book of `period` with a row of `outcomes` for each future."""

    covariates: pd.DataFrame
    events: BoolArray
    periods: IntArray
    book: pd.DataFrame
    period: int
    outcomes: BoolArray


def _firms(count: int, rng: np.random.Generator) -> tuple[pd.DataFrame, FloatArray]:
    """About 7% of these firms fail. Growth is risky at both ends, which only trees can see."""
    leverage, profit, growth = rng.standard_normal((3, count))
    logits = -3.4 + 0.8 * leverage - 0.6 * profit + 0.5 * np.abs(growth)
    return pd.DataFrame({"leverage": leverage, "profit": profit, "growth": growth}), logits


def simulate_history(design: HistoryDesign, seed: int, number: int) -> History:
    """Each future draws the factor's steps across the gap, and the book's defaults, anew."""
    alpha, length = design.persistence, design.training_periods
    # The points of a sweep get independent histories, so that their errors average out.
    rng = np.random.default_rng([seed, number, length, round(1000 * (1 + alpha))])
    factor = design.sigma * np.sqrt(1 - alpha**2) * autoregression(length, alpha, rng)
    covariates, logits = _firms(length * design.firms, rng)
    periods = np.repeat(np.arange(length), design.firms)
    events = rng.random(len(logits)) < expit(logits + factor[periods])
    book, book_logits = _firms(design.firms, rng)
    decay = alpha**design.gap
    shifts = rng.normal(decay * factor[-1], design.sigma * np.sqrt(1 - decay**2), design.futures)
    outcomes = np.array([rng.random(design.firms) < expit(book_logits + s) for s in shifts])
    return History(covariates, events, periods, book, length - 1 + design.gap, outcomes)
