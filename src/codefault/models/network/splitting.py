"""Setting rows aside."""

import numpy as np

from codefault.arrays import BoolArray, IntArray


def set_aside(events: BoolArray, share: float, rng: np.random.Generator) -> BoolArray:
    """A random share of the rows, with the same event rate as the rest as nearly as can be."""
    aside = np.zeros(len(events), dtype=bool)
    wanted = round(share * events.sum())
    for rows, count in ((events, wanted), (~events, round(share * len(events)) - wanted)):
        aside[rng.permutation(np.flatnonzero(rows))[:count]] = True
    return aside


def last_groups(ranks: IntArray, share: float) -> BoolArray:
    """The rows of the highest-ranked groups, as near to a share of all as whole groups come.

    At least one group is set aside, and two are left to learn from.
    """
    distinct, sizes = np.unique(ranks, return_counts=True)
    from_here = np.cumsum(sizes[::-1])[::-1] / len(ranks)
    return ranks >= distinct[2 + np.abs(from_here[2:] - share).argmin()]
