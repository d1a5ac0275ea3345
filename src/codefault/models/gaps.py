"""Which covariates' gaps can have a term of their own, and which say something of the event."""

import math
from collections.abc import Mapping

import numpy as np

from codefault.arrays import BoolArray, IntArray

# Rows that all have one outcome are taken for a signal if chance gives that less often than this.
CHANCE = 1e-4
_TELLING_Z = 4


def estimable_gaps(gaps: Mapping[str, BoolArray], events: IntArray) -> list[str]:
    """The covariates that get a term for being missing, the most often missing first.

    Gaps come together, so a term often rests on the few rows that set it apart from another. If
    those agree in their outcome by chance, it has no finite estimate, and would give such
    borrowers a PD of 0 or 1.
    """
    is_event, rate = np.packbits(events == 1), float(events.mean())
    packed = {name: np.packbits(gap) for name, gap in gaps.items()}
    kept: list[str] = []

    def outcomes(rows: IntArray) -> tuple[int, int]:
        ones = int(np.bitwise_count(rows & is_event).sum())
        return int(np.bitwise_count(rows).sum()) - ones, ones

    def adds_nothing(one: IntArray, other: IntArray) -> bool:
        first, second = outcomes(one & ~other), outcomes(other & ~one)
        for (zeros, stray), (strays, ones) in ((first, second), (second, first)):
            if not stray and not strays:
                return zeros * math.log1p(-rate) + ones * math.log(rate) > math.log(CHANCE)
        return False

    for name in sorted(gaps, key=lambda name: (-np.count_nonzero(gaps[name]), name)):
        rivals = [np.zeros_like(is_event), *(packed[other] for other in kept)]
        if not any(adds_nothing(packed[name], rival) for rival in rivals):
            kept.append(name)
    return kept


def is_telling(gap: BoolArray, events: IntArray) -> bool:
    """Whether the event rate differs beyond doubt between the rows with a gap and the others."""
    table = np.bincount(2 * gap + events, minlength=4).reshape(2, 2)
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    seen = table > 0
    return bool(2 * table[seen] @ np.log(table[seen] / expected[seen]) > _TELLING_Z**2)
