"""Whether a VaR is breached as often as its level says."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc, chdtrc, gammaln, rel_entr, xlogy

from codefault.errors import InputError

VAR_COLUMNS = {0.95: "upper", 0.99: "upper_99", 0.999: "upper_999"}
"""The column of the scores' table for each level of VaR."""

_SIGNIFICANCE = 0.05


class KupiecTest(NamedTuple):
    """Kupiec's likelihood ratio and its p-values.

    `exact_p` is P(ratio >= observed) under the binomial law and `exact_p_strict` is
    P(ratio > observed). A Monte Carlo p-value that breaks ties at random lies between them.
    """

    statistic: float
    asymptotic_p: float
    exact_p: float
    exact_p_strict: float


def kupiec(breaches: int, trials: int, level: float = 0.95) -> KupiecTest:
    """Kupiec's (1995) test that independent VaRs at `level` are breached at rate 1 - level."""
    if not (0 <= breaches <= trials and trials > 0 and 0 < level < 1):
        raise InputError(
            f"Cannot test {breaches} breaches in {trials} trials at level {level}. Give at least "
            "one trial, no more breaches than trials, and a level between 0 and 1."
        )
    hits = np.arange(trials + 1)
    misses = trials - hits
    ratios = 2 * (rel_entr(hits, trials * (1 - level)) + rel_entr(misses, trials * level))
    ways = gammaln(trials + 1) - gammaln(hits + 1) - gammaln(misses + 1)
    chances = np.exp(ways + xlogy(hits, 1 - level) + xlogy(misses, level))
    observed = max(float(ratios[int(breaches)]), 0.0)
    return KupiecTest(
        statistic=observed,
        asymptotic_p=float(chdtrc(1, observed)),
        exact_p=min(1.0, float(chances[ratios >= observed - 1e-9].sum())),
        exact_p_strict=float(chances[ratios > observed + 1e-9].sum()),
    )


class Breaches(NamedTuple):
    """`p_value` is the chance of at least so many, were the VaR right and periods independent."""

    level: float
    breaches: int
    periods: int
    p_value: float

    @property
    def rejects(self) -> bool:
        return self.p_value < _SIGNIFICANCE - 1e-9


def count_breaches(scores: pd.DataFrame) -> list[Breaches]:
    """At each level, from one model's rows of the scores' table."""
    found = []
    for level, column in VAR_COLUMNS.items():
        count = int((scores["realised_rate"] > scores[column] + 1e-12).sum())
        chance = float(bdtrc(count - 1, len(scores), 1 - level)) if count else 1.0
        found.append(Breaches(level, count, len(scores), chance))
    return found
