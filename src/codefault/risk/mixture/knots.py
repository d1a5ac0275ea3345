"""A few legs whose conditional PDs give those of a whole book."""

from collections.abc import Iterator

import numpy as np
from scipy.special import logit

from codefault.arrays import FloatArray, IntArray
from codefault.risk.mixture.dependence import Dependence

_SPACING = 0.08
"""Of the knots' logits. Interpolation then errs by about 1e-4 of a conditional PD."""

_FEW = 1024
_BLOCK_ENTRIES = 2_000_000


class Knots:
    """Leg i has (1 - `weight[i]`) of knot `low[i]`'s PD and the rest of knot `high[i]`'s.

    The weights are linear in the marginal PD, so no leg's expected loss changes. Legs with the
    same `kinds` have the same conditional PDs. `rough` knots are fewer, and serve for ranking.
    """

    def __init__(self, dependence: Dependence, rows: IntArray, rough: bool = False) -> None:
        self.dependence, self.dimension = dependence, dependence.dimension
        chances, families = dependence.pd[rows], dependence.families
        families = rows if families is None else families[rows]
        order = np.lexsort((chances, families))
        families, chances = families[order], chances[order]
        new_family = np.diff(families, prepend=families[0] - 1) != 0
        new = new_family | (np.diff(chances, prepend=-1) != 0)
        self.kinds: IntArray = np.empty(len(rows), dtype=np.int64)
        self.kinds[order] = np.cumsum(new) - 1

        examples, chances, new_family = rows[order[new]], chances[new], new_family[new]
        chosen = np.ones(len(chances), dtype=bool)
        if rough or len(chances) > _FEW:
            places = logit(chances) / (10 * _SPACING if rough else _SPACING)
            chosen = new_family | (np.diff(np.floor(places), prepend=0) != 0)
            chosen[:-1] |= new_family[1:] | (chosen[1:] & (np.diff(places) > 0.25))
            chosen[-1] = True
        low = np.cumsum(chosen) - 1
        high = low + ~chosen
        ends = chances[chosen]
        weight = (chances - ends[low]) / np.where(chosen, 1, ends[high] - ends[low])
        self._legs, columns = np.unique(examples[chosen], return_inverse=True)
        self.low, self.high = columns[low][self.kinds], columns[high][self.kinds]
        self.weight: FloatArray = weight[self.kinds]

    def __len__(self) -> int:
        return len(self._legs)

    def gather(self, values: FloatArray) -> FloatArray:
        """Values by leg, shared out between the knots."""
        below = np.bincount(self.low, values * (1 - self.weight), len(self))
        return np.add(below, np.bincount(self.high, values * self.weight, len(self)), dtype=float)

    def read(self, values: FloatArray) -> FloatArray:
        """Values by knot, interpolated for each leg."""
        return values[self.low] * (1 - self.weight) + values[self.high] * self.weight

    def blocks(self, normals: FloatArray) -> Iterator[FloatArray]:
        """The knots' PDs (columns) for consecutive blocks of draws (rows)."""
        size = max(1, _BLOCK_ENTRIES // len(self))
        for start in range(0, len(normals), size):
            block = self.dependence.conditional_pd(normals[start : start + size], self._legs)
            yield np.ascontiguousarray(block, dtype=np.float64)
