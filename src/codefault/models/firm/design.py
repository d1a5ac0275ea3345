"""The columns of a regression, built for one block of rows at a time and never held whole."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray, IntArray
from codefault.config.smooths import Term, parse_terms
from codefault.errors import InputError, suggestion
from codefault.models.chunks import ordered_map, row_blocks
from codefault.models.encoding import Encoder
from codefault.models.firm.splines import Spline

MOST_COLUMNS = 3_000
# Beyond this, sums of squares overflow.
_LARGEST = 1e140

Margin = tuple[str, int]


@dataclass(frozen=True)
class Design:
    """The intercept, linear terms centred on their medians, dummies, then smooth terms."""

    encoder: Encoder
    terms: list[Term]
    splines: dict[Margin, Spline]

    @classmethod
    def learn(cls, frame: pd.DataFrame, encoder: Encoder, terms: Sequence[Term] = ()) -> Self:
        """A term whose covariate has too few distinct values is left out."""
        for term in terms:
            _check_covariates(term, encoder)
        _check_sizes(encoder)
        terms = [term for term in terms if all(name in encoder.numeric for name in term.covariates)]
        margins = list(dict.fromkeys(margin for term in terms for margin in _margins(term)))
        arrays = encoder.arrays(frame, {name for name, _ in margins})

        def learn_one(margin: Margin) -> Spline | None:
            name, knots = margin
            return Spline.learn(encoder.numeric[name].clean(arrays[name]), knots)

        learned = zip(margins, ordered_map(learn_one, margins), strict=True)
        splines = {margin: spline for margin, spline in learned if spline is not None}
        usable = [term for term in terms if all(margin in splines for margin in _margins(term))]
        design = cls(encoder, usable, splines)
        if design.size > MOST_COLUMNS:
            widest = max(design.spans, key=lambda name: len(design.columns_of(name)))
            raise InputError(
                f"The model would have {design.size:,} coefficients, and the limit is "
                f"{MOST_COLUMNS:,}. Leave out or coarsen '{widest}', which has the most."
            )
        return design

    @cached_property
    def linear(self) -> list[str]:
        """Numbers that enter as a straight line; a spline holds its own."""
        smoothed = {term.first for term in self.terms if term.kind == "spline"}
        return [name for name in self.encoder.numeric if name not in smoothed]

    @cached_property
    def spans(self) -> dict[str, slice]:
        """The columns of each covariate and smooth term."""
        widths = dict.fromkeys(self.linear, 1)
        widths |= {name: len(kind.levels) - 1 for name, kind in self.encoder.categories.items()}
        for term in self.terms:
            widths[term.label] = math.prod(len(self.splines[m].penalty) for m in _margins(term))
        ends = 1 + np.cumsum(list(widths.values()), dtype=int)
        return {
            name: slice(int(end) - width, int(end))
            for (name, width), end in zip(widths.items(), ends, strict=True)
        }

    @property
    def size(self) -> int:
        return max((span.stop for span in self.spans.values()), default=1)

    @property
    def parametric_size(self) -> int:
        return self.spans[self.terms[0].label].start if self.terms else self.size

    def uncentring(self) -> FloatArray:
        """The map from the parametric coefficients to those of the covariates as they are."""
        uncentre = np.eye(self.parametric_size)
        medians = [self.encoder.numeric[name].median for name in self.linear]
        uncentre[0, 1 : 1 + len(medians)] = np.negative(medians)
        return uncentre

    def columns_of(self, name: str) -> IntArray:
        return np.arange(self.spans[name].start, self.spans[name].stop)

    @cached_property
    def names(self) -> list[str]:
        names = ["intercept", *self.linear]
        for name, category in self.encoder.categories.items():
            names += [f"{name}[{level}]" for level in category.levels[1:]]
        for term in self.terms:
            names += [f"{term.label}.{i + 1}" for i in range(len(self.columns_of(term.label)))]
        return names

    @property
    def scales(self) -> FloatArray:
        """The typical size of each column's entries."""
        scales = np.ones(self.size)
        for column, name in enumerate(self.linear, start=1):
            kind = self.encoder.numeric[name]
            # A covariate that mostly has one value moves by more than its standard deviation.
            scales[column] = max(kind.spread, kind.seen.step if kind.seen else 0)
        return scales

    @property
    def penalties(self) -> FloatArray:
        """One column per smoothing parameter: the diagonal of its penalty matrix."""
        penalties = []
        for term in self.terms:
            own = [self.splines[margin].penalty for margin in _margins(term)]
            if term.kind == "tensor":
                own = [np.repeat(own[0], len(own[1])), np.tile(own[1], len(own[0]))]
            for diagonal in own:
                penalties.append(np.zeros(self.size))
                penalties[-1][self.spans[term.label]] = diagonal
        return np.array(penalties).reshape(-1, self.size).T

    def bind(self, frame: pd.DataFrame) -> "Rows":
        return Rows(self, self.encoder.arrays(frame, self.encoder.names), len(frame))

    def smooth_columns(
        self, term: Term, arrays: dict[str, Any], bases: dict[Margin, FloatArray], out: FloatArray
    ) -> None:
        """Write a term's columns. `bases` keeps the marginal bases that terms share."""
        numeric = self.encoder.numeric
        for name, knots in _margins(term):
            if (name, knots) not in bases:
                values = numeric[name].clean(arrays[name])
                bases[name, knots] = self.splines[name, knots].basis(values)
        first = bases[term.first, term.knots]
        if term.second is None:
            out[:] = first
        elif term.kind == "varying":
            by = numeric[term.second]
            np.multiply(first, by.clean(arrays[term.second]) / by.spread, out=out)
        else:
            second = bases[term.second, term.knots]
            np.multiply(first[:, None], second, out=out.reshape(len(first), len(second), -1))

    def to_dict(self) -> dict[str, Any]:
        return {
            "encoder": self.encoder.to_dict(),
            "terms": [str(term) for term in self.terms],
            "splines": [[*margin, spline.to_dict()] for margin, spline in self.splines.items()],
        }

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        splines = {(name, k): Spline.from_dict(spline) for name, k, spline in state["splines"]}
        return cls(Encoder.from_dict(state["encoder"]), parse_terms(state["terms"]), splines)


@dataclass(frozen=True)
class Rows:
    """A design together with the data that fills it."""

    design: Design
    arrays: dict[str, Any]
    count: int
    offset: FloatArray | None = None

    @property
    def scales(self) -> FloatArray:
        return self.design.scales

    @property
    def blocks(self) -> list[slice]:
        return row_blocks(self.count, self.design.size)

    @cached_property
    def _with_gaps(self) -> set[str]:
        return {name for name in self.design.linear if np.isnan(self.arrays[name].sum())}

    def take(self, rows: IntArray) -> "Rows":
        arrays = {name: values[rows] for name, values in self.arrays.items()}
        offset = None if self.offset is None else self.offset[rows]
        return Rows(self.design, arrays, len(rows), offset)

    def matrix(self, block: slice) -> FloatArray:
        """The transposed design matrix of a block: one row per coefficient."""
        design = self.design
        arrays = {name: values[block] for name, values in self.arrays.items()}
        matrix = np.empty((design.size, block.stop - block.start))
        matrix[0] = 1
        for row, name in enumerate(design.linear, start=1):
            kind, values = design.encoder.numeric[name], arrays[name]
            if name in self._with_gaps:
                values = kind.clean(values)
            elif kind.upper < math.inf:
                values = values.clip(kind.lower, kind.upper, out=matrix[row], dtype=np.float64)
            np.subtract(values, kind.median, out=matrix[row], dtype=np.float64)
        for name, category in design.encoder.categories.items():
            levels = np.arange(1, len(category.levels), dtype=np.int32)
            matrix[design.spans[name]] = arrays[name] == levels[:, None]
        bases: dict[Margin, FloatArray] = {}
        for term in design.terms:
            design.smooth_columns(term, arrays, bases, matrix[design.spans[term.label]])
        return matrix

    def product(self, coefficients: FloatArray) -> FloatArray:
        """The linear predictor, for one vector of coefficients or for each row of a matrix."""
        parts = ordered_map(lambda block: coefficients @ self.matrix(block), self.blocks)
        return np.concatenate([np.empty((*coefficients.shape[:-1], 0)), *parts], axis=-1)


def _margins(term: Term) -> list[Margin]:
    names = term.covariates if term.kind == "tensor" else [term.first]
    return [(name, term.knots) for name in names]


def _check_sizes(encoder: Encoder) -> None:
    for name, kind in encoder.numeric.items():
        if kind.seen is not None:
            largest = max(-max(kind.lower, kind.seen.least), min(kind.upper, kind.seen.greatest))
            if largest > _LARGEST:
                raise InputError(
                    f"The covariate '{name}' reaches {largest:.3g} in size, which looks like a "
                    "code for a missing value. Make it NaN, or winsorise."
                )


def _check_covariates(term: Term, encoder: Encoder) -> None:
    for name in term.covariates:
        if name in encoder.categories:
            raise InputError(
                f"The smooth term {term.label} needs numbers, and '{name}' is categorical. "
                "Derive a 0/1 column for a level, and use that as `by`."
            )
        if name not in encoder.numeric and name not in encoder.constant:
            raise InputError(
                f"The smooth term {term.label} names '{name}', which is not a covariate. "
                + suggestion(name, encoder.numeric)
            )
