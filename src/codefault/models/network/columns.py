"""The regression's columns, and the labels of its regions and sectors."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError
from codefault.models.encoding import Encoder, match_labels
from codefault.models.inputs import group_codes
from codefault.reading.labels import name_key

MOST_TERMS = 300
MOST_ENTRIES = 400_000_000
# One row this many usual ranges away could make the columns that it dominates look alike.
_WILD = 1000


@dataclass(frozen=True)
class Terms:
    """The intercept, standardised numbers and dummies, less any that the others determine."""

    encoder: Encoder
    names: list[str]
    dropped: list[str]

    @classmethod
    def learn(cls, frame: pd.DataFrame, encoder: Encoder) -> Self:
        encoder = encoder.tamed(_WILD)
        names = ["intercept", *encoder.numeric]
        for name, category in encoder.categories.items():
            names += [f"{name}[{level}]" for level in category.levels[1:]]
        if len(names) > MOST_TERMS or len(names) * len(frame) > MOST_ENTRIES:
            raise InputError(
                f"The model would have {len(names):,} coefficients on {len(frame):,} rows; the "
                f"limits are {MOST_TERMS} coefficients and {MOST_ENTRIES:,} entries. Name fewer "
                "`covariates`, or coarsen those with many levels."
            )
        matrix = cls(encoder, names, []).matrix(frame)
        remainder = matrix.T @ matrix
        lengths, dropped = remainder.diagonal().copy(), list(encoder.constant)
        for column, name in enumerate(names):
            pivot = remainder[column].copy()
            if pivot[column] > 1e-9 * lengths[column]:
                remainder -= np.outer(pivot, pivot) / pivot[column]
            else:
                dropped.append(name)
        return cls(encoder, [name for name in names if name not in dropped], dropped)

    def matrix(self, frame: pd.DataFrame) -> FloatArray:
        arrays = self.encoder.arrays(frame, self.encoder.names)
        matrix = np.ones((len(frame), len(self.names)), order="F")
        position = {name: column for column, name in enumerate(self.names)}
        for name, kind in self.encoder.numeric.items():
            if name in position:
                matrix[:, position[name]] = (kind.clean(arrays[name]) - kind.median) / kind.spread
        for name, category in self.encoder.categories.items():
            for code, level in enumerate(category.levels):
                if (term := f"{name}[{level}]") in position:
                    matrix[:, position[term]] = arrays[name] == code
        return matrix

    def to_own_scale(self) -> FloatArray:
        """The matrix that maps coefficients of `matrix` to those of the covariates as given."""
        change = np.eye(len(self.names))
        for column, name in enumerate(self.names):
            if kind := self.encoder.numeric.get(name):
                change[column, column] = 1 / kind.spread
                change[0, column] = -kind.median / kind.spread
        return change

    def to_dict(self) -> dict[str, Any]:
        return {"encoder": self.encoder.to_dict(), "names": self.names, "dropped": self.dropped}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        return cls(Encoder.from_dict(state["encoder"]), state["names"], state["dropped"])


def label_codes(
    labels: ArrayLike | None, rows: int, role: str, known: list[str] | None = None
) -> tuple[IntArray, list[str]]:
    """Each row's position among the labels, which are sorted unless `known`; -1 for a new one."""
    if labels is None:
        return np.full(rows, -1), known or []
    codes, distinct = group_codes(labels, rows, role, sort=False)
    # A code such as 12 arrives as 12.0 from a column that has had a gap.
    texts = [f"{each:.15g}" if isinstance(each, float) else str(each) for each in distinct]
    if known is None:
        spellings = {name_key(text): text for text in sorted(texts, reverse=True)}
        declared = isinstance(distinct, pd.CategoricalIndex)
        known = sorted(set(texts) if declared else spellings.values())
    return match_labels(texts, known).astype(np.intp)[codes], known
