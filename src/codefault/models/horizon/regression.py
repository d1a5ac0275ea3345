"""One outcome's logistic regressions for every period ahead (Duan, Sun & Wang 2012).

Smooth across aheads, each coefficient is a low polynomial in the logarithm of the ahead, and all
are found in one fit to a sample of (row, ahead) pairs.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.models.chunks import ordered_map, row_blocks
from codefault.models.firm.design import Design, Rows
from codefault.models.firm.newton import Moments, Solution, accumulate, inverse, logistic, maximise
from codefault.models.firm.smoothing import Smoothing, log_range
from codefault.models.horizon.clock import Clock, log_polynomials
from codefault.models.horizon.fates import Pairs

# By degree, the prior standard deviation of the log-odds for one standard deviation of a covariate.
# These are the widest, which the data may tighten.
_SLOPE_SDS = np.array([2.0, 0.5, 0.2, 0.1])
_LEVEL_SDS = np.array([np.inf, 2.0, 1.0, 0.5, 0.25, 0.25])
_MANY_AHEADS = 8
_MANY_DUMMIES = 100


@dataclass(frozen=True)
class Stacked:
    """The solver's rows: for each degree, some of a design's columns times that polynomial."""

    rows: Rows
    # For each row, the position of its ahead among the columns of `basis`.
    ahead: IntArray
    basis: FloatArray
    varying: list[IntArray]
    clock: Clock
    ages: IntArray
    terms: IntArray
    offset: FloatArray | None

    @property
    def count(self) -> int:
        return self.rows.count

    @property
    def blocks(self) -> list[slice]:
        return row_blocks(self.count, len(self.scales))

    @cached_property
    def source(self) -> IntArray:
        """The design's column behind each coefficient but the clock's."""
        return np.concatenate(self.varying)

    @cached_property
    def degree(self) -> IntArray:
        return np.repeat(np.arange(len(self.varying)), [len(own) for own in self.varying])

    @cached_property
    def scales(self) -> FloatArray:
        return np.append(self.rows.scales[self.source], np.ones(len(self.clock.prior_sds())))

    def matrix(self, block: slice) -> FloatArray:
        plain = self.rows.matrix(block)
        matrix, start = np.empty((len(self.scales), plain.shape[1])), 0
        for columns, polynomial in zip(self.varying, self.basis, strict=True):
            chosen = plain[: len(columns)] if columns[-1] == len(columns) - 1 else plain[columns]
            np.multiply(chosen, polynomial[self.ahead[block]], out=matrix[start:][: len(columns)])
            start += len(columns)
        matrix[start:] = self.clock.columns(self.ages[block], self.terms[block])
        return matrix

    def product(self, coefficients: FloatArray) -> FloatArray:
        parts = ordered_map(lambda block: coefficients @ self.matrix(block), self.blocks)
        return np.concatenate(list(parts), axis=-1)

    def at(self, position: int) -> FloatArray:
        """The map from all coefficients to the design's, at one ahead."""
        transform = np.zeros((self.rows.design.size, len(self.scales)))
        transform[self.source, np.arange(len(self.source))] = self.basis[self.degree, position]
        return transform


@dataclass(frozen=True)
class ForwardRegression:
    """A row for each ahead: the design's `coefficients`, the clock's, and the parametric ones on
    the covariates' own scale, with their errors. One without a finite estimate is blank there."""

    coefficients: FloatArray
    timing: FloatArray
    estimates: FloatArray
    errors: FloatArray

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([vars(part)[key] for part in parts]) for key in vars(parts[0])))

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        return cls(**{name: np.array(value, dtype=float) for name, value in state.items()})


@dataclass(frozen=True)
class Fitted:
    """A regression, the log-odds that it gives its pairs, and whether they can be trusted."""

    regression: ForwardRegression
    logits: FloatArray
    converged: bool
    separated: bool


def fit_regression(
    design: Design,
    clock: Clock,
    frame: pd.DataFrame,
    pairs: Pairs,
    aheads: IntArray,
    offset: FloatArray | None,
    repeats: float | None,
) -> Fitted:
    """`frame` has a row for each pair. `repeats` is how many pairs share one failure or exit;
    None asks for plain maximum likelihood, which suits a single ahead."""
    varying = _varying(design, len(aheads), clock.term)
    ages, terms = clock.read(frame)
    stacked = Stacked(
        design.bind(frame),
        pairs.ahead - aheads[0],
        log_polynomials(aheads, len(varying) - 1),
        varying,
        clock,
        ages + pairs.ahead - 1,
        terms,
        offset,
    )
    # Counting a case once for each of its pairs would make every penalty too weak.
    weights = pairs.weight / (repeats or 1)
    solution = _solve(stacked, pairs.outcome, weights, repeats)
    found = solution.coefficients
    covariance = inverse(solution.moments.information + np.diag(solution.penalty), solution.movable)
    logits = stacked.product(found) + (0 if offset is None else offset)
    if repeats is not None:
        residuals = weights * (pairs.outcome - logistic(logits)[0])
        spread = _by_borrower(stacked, pairs.firm, residuals) + np.diag(solution.penalty)
        covariance = covariance @ spread @ covariance
    plain = np.array([stacked.at(position) for position in range(len(aheads))])
    own = design.uncentring() @ plain[:, : design.parametric_size]
    estimates, errors = own @ found, np.sqrt(np.abs(((own @ covariance) * own).sum(axis=2)))
    blank = np.abs(own) @ solution.diverging > 0
    blank |= ~solution.estimable[: design.parametric_size]
    estimates[blank] = errors[blank] = np.nan
    timing = np.tile(found[len(stacked.source) :], (len(aheads), 1))
    regression = ForwardRegression(plain @ found, timing, estimates, errors)
    return Fitted(regression, logits, solution.converged, bool(solution.diverging.any()))


def _solve(
    stacked: Stacked, outcomes: IntArray, weights: FloatArray, repeats: float | None
) -> Solution:
    """Cross-validation sets how smooth the splines are. In a smooth fit it also tightens the
    priors: by one factor for the covariates' mean effects, and by another for their change."""
    design, ridge = stacked.rows.design, _ridge(stacked, repeats)
    rate = np.average(outcomes, weights=weights).clip(1e-9, 1 - 1e-9)
    start: FloatArray = np.zeros(len(ridge))
    start[0] = np.log(rate / (1 - rate)) - (0 if stacked.offset is None else stacked.offset.mean())
    own = len(stacked.source)
    penalties = np.zeros((len(ridge), design.penalties.shape[1]))
    penalties[:own] = design.penalties[stacked.source]
    logs: FloatArray = np.zeros(0)
    if design.terms:
        information = accumulate(stacked, outcomes, start, weights).information
        logs = log_range(penalties, np.diag(information))[0]
        penalty = ridge + penalties @ np.exp(logs)
        start = maximise(stacked, outcomes, start, penalty, None, weights, rough=True).coefficients
    for degrees in (stacked.degree == 0, stacked.degree > 0):
        tightened = ridge * np.append(degrees & (stacked.source > 0), np.zeros(len(ridge) - own))
        if tightened.any():
            penalties, logs = np.column_stack([penalties, tightened]), np.append(logs, 0)
    if not len(logs):
        return maximise(stacked, outcomes, start, ridge, None, weights)
    shared = np.append(_counted(stacked, repeats), np.ones(len(ridge) - own))
    smoothing = Smoothing(penalties, round(weights.sum()), logs, restarts=False)

    def retune(moments: Moments, point: FloatArray, movable: BoolArray) -> FloatArray:
        # To the criterion, the fixed priors are part of the likelihood.
        score, information = moments.score - ridge * point, moments.information + np.diag(ridge)
        chosen = smoothing(replace(moments, score=score, information=information), point, movable)
        return ridge + chosen / shared

    return maximise(stacked, outcomes, start, ridge, retune, weights, accuracy=1e-2)


def _varying(design: Design, aheads: int, term: str | None) -> list[IntArray]:
    """For each degree, the columns that have it. The level has the most, a spline's bends least."""
    degrees = np.full(design.size, 3 if aheads > _MANY_AHEADS else 2)
    dummies = [design.columns_of(name) for name in design.encoder.categories]
    for columns in dummies:
        degrees[columns] = 1 if sum(map(len, dummies)) <= _MANY_DUMMIES else 0
    degrees[design.penalties.any(axis=1)] = 1
    if term in design.spans:
        # Long loans are often the newest, so nothing shows how the term's effect would change.
        degrees[design.spans[term]] = 0
    degrees[0] = len(_LEVEL_SDS) - 1
    return [np.flatnonzero(degrees >= degree) for degree in range(min(aheads, len(_LEVEL_SDS)))]


def _ridge(stacked: Stacked, repeats: float | None) -> FloatArray:
    """The priors' precisions. The clock has its own in any fit."""
    source, degree = stacked.source, stacked.degree
    slopes = _SLOPE_SDS[np.minimum(degree, len(_SLOPE_SDS) - 1)] / stacked.scales[: len(source)]
    # A spline's columns have unit length over its knots, so their entries are about a third.
    slopes[source >= stacked.rows.design.parametric_size] *= 3
    sds = np.where(source == 0, _LEVEL_SDS[degree], slopes)
    if repeats is None:
        return np.append(np.zeros(len(sds)), stacked.clock.prior_sds() ** -2.0)
    return np.append(sds**-2.0 / _counted(stacked, repeats), stacked.clock.prior_sds() ** -2.0)


def _counted(stacked: Stacked, repeats: float | None) -> FloatArray:
    """How often a case counts against each coefficient's penalty.

    Its repeats say the same about a mean effect, but each tells of another ahead.
    """
    return np.where(stacked.degree > 0, repeats or 1.0, 1.0)


def _by_borrower(stacked: Stacked, firms: IntArray, residuals: FloatArray) -> FloatArray:
    """The variance of the score, with each borrower's pairs taken together."""

    def block_sum(block: slice) -> FloatArray:
        starts = np.flatnonzero(np.diff(firms[block], prepend=-1))
        scores = np.add.reduceat(stacked.matrix(block) * residuals[block], starts, axis=1)
        return scores @ scores.T

    return np.sum(list(ordered_map(block_sum, stacked.blocks)), axis=0)
