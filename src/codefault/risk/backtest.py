"""Whether a VaR is breached as often as its level says."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, gammaln, rel_entr, xlogy

from codefault.errors import InputError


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
