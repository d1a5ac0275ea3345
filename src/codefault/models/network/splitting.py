"""Setting rows aside."""

import numpy as np

from codefault.arrays import BoolArray


def set_aside(events: BoolArray, share: float, rng: np.random.Generator) -> BoolArray:
    """A random share of the rows, with the same event rate as the rest as nearly as can be."""
    aside = np.zeros(len(events), dtype=bool)
    wanted = round(share * events.sum())
    for rows, count in ((events, wanted), (~events, round(share * len(events)) - wanted)):
        aside[rng.permutation(np.flatnonzero(rows))[:count]] = True
    return aside
