"""What a frailty does to books of several sizes (Christoffersen, Matin & Mølgaard, §6.2)."""

import numpy as np
import pandas as pd
from scipy.special import logit

from codefault.arrays import FloatArray
from codefault.risk.frailty import Frailty
from codefault.risk.intervals import interval

PORTFOLIO_SIZES = (500, 1000, 2000, 4000, 8000, 16_000, 32_000)
# Appendix C: clients, and the range of their probabilities. The paper prints ranges ten times as
# high, which do not give its results.
TWO_BANKS = {"A": (501, 0.010, 0.030), "B": (10_001, 0.015, 0.035)}
TWO_BANKS_SIGMA = 0.2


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
