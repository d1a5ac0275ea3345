"""Loans of one borrower, which fail together."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.errors import InputError


@dataclass(frozen=True)
class Borrowers:
    """Legs in order of borrower and falling risk. A borrower's loans of equal risk are one leg.

    `rows` has one loan of each leg, `first` marks each borrower's riskiest leg, and `legs` gives
    the leg of each loan in `kept`.
    """

    kept: IntArray
    legs: IntArray
    rows: IntArray
    first: BoolArray
    losses: FloatArray

    @classmethod
    def of(cls, labels: Any, risk: FloatArray, losses: FloatArray, uncertain: BoolArray) -> Self:
        kept = np.flatnonzero(uncertain)
        if labels is None:
            return cls(kept, np.arange(len(kept)), kept, np.ones(len(kept), bool), losses[kept])
        codes = pd.factorize(pd.Series(labels))[0]
        if len(codes) != len(risk) or (codes < 0).any():
            raise InputError(f"Give a borrower for each of the {len(risk):,} loans.")
        kept = kept[np.lexsort((-risk[kept], codes[kept]))]
        first = np.diff(codes[kept], prepend=-1) != 0
        new = first | (np.diff(risk[kept], prepend=0) != 0)
        legs = np.cumsum(new) - 1
        totals = np.bincount(legs, losses[kept]).astype(np.float64)
        return cls(kept, legs, kept[new], first[new], totals)

    def by_loan(self, by_leg: FloatArray, loans: int) -> FloatArray:
        """Each loan with its leg's value, and 0 where it is in none."""
        result = np.zeros(loans)
        result[self.kept] = by_leg[self.legs]
        return result
