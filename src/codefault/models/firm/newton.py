"""Penalised logistic regression by Newton's method, accumulating X'WX block by block."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.models.chunks import ordered_map

log = logging.getLogger(__name__)

MOST_PASSES = 100
# Up to this many rows a further pass costs nothing, so no search stops early to save one.
FEW_ROWS = 20_000

# A column is collinear if earlier ones leave less than this share of its square unexplained.
_COLLINEAR = 1e-11
# An entry this many times its column's usual size could make that column look collinear.
_WILD = 100
_USUAL_PASSES = 8
# The squared length of a step, in standard errors, below which rounding takes over.
_NO_GAIN = 1e-8


class Predictors(Protocol):
    """What the solver needs of its rows. `offset` is a part of the log-odds that is known."""

    @property
    def count(self) -> int: ...
    @property
    def blocks(self) -> list[slice]: ...
    @property
    def scales(self) -> FloatArray: ...
    @property
    def offset(self) -> FloatArray | None: ...
    def matrix(self, block: slice) -> FloatArray: ...
    def product(self, coefficients: FloatArray) -> FloatArray: ...


@dataclass(frozen=True)
class Groups:
    """An intercept for each group of rows."""

    codes: IntArray
    effects: FloatArray


@dataclass
class Moments:
    """The log-likelihood and its derivatives at one point.

    Per group, `by_group` holds the sums of x times the residual, the weight, and the weight's
    derivative. The intercept's entries are thus the plain sums.
    """

    loglik: float
    score: FloatArray
    information: FloatArray
    pearson: float
    by_group: FloatArray


@dataclass(frozen=True)
class Solution:
    coefficients: FloatArray
    loglik: float
    penalty: FloatArray
    estimable: BoolArray
    # Estimable, and still informed by the data at the end.
    movable: BoolArray
    diverging: BoolArray
    converged: bool
    passes: int
    # The last pass was made here, a negligible step short of `coefficients`.
    last_point: FloatArray
    moments: Moments


Retune = Callable[[Moments, FloatArray, BoolArray], FloatArray]


def logistic(logits: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The probability, its variance p(1 − p), and log(1 + exp(logit)), all without overflow."""
    small = np.exp(-np.minimum(np.abs(logits), 300))
    large = 1 / (1 + small)
    normaliser = np.maximum(logits, 0) + np.log1p(small)
    small *= large
    return np.where(logits > 0, large, small), small * large, normaliser


def accumulate(
    rows: Predictors,
    events: IntArray,
    coefficients: FloatArray,
    weights: FloatArray | None = None,
    groups: Groups | None = None,
) -> Moments:
    """One pass over the data."""
    size = len(coefficients)

    def block_moments(block: slice) -> tuple[int, Moments]:
        matrix = rows.matrix(block)
        logits = coefficients @ matrix
        if rows.offset is not None:
            logits += rows.offset[block]
        if groups is not None:
            logits += groups.effects[groups.codes[block]]
        probability, variance, normaliser = logistic(logits)
        residual, loglik = events[block] - probability, events[block] * logits - normaliser
        if weights is not None:
            residual, variance, loglik = (v * weights[block] for v in (residual, variance, loglik))
        first = 0
        by_group: FloatArray = np.empty((0, 3, size))
        if groups is None:
            score = matrix @ residual
        else:
            factors = np.array([residual, variance, variance * (1 - 2 * probability)])
            first, by_group = _group_sums(matrix, factors, groups.codes[block])
            score = by_group[:, 0].sum(axis=0)
        matrix *= np.sqrt(variance)
        pearson = float(residual @ (residual / variance))
        return first, Moments(float(loglik.sum()), score, matrix @ matrix.T, pearson, by_group)

    group_count = 0 if groups is None else len(groups.effects)
    total = Moments(0, np.zeros(size), np.zeros((size, size)), 0, np.zeros((group_count, 3, size)))
    for first, part in ordered_map(block_moments, rows.blocks):
        total.loglik += part.loglik
        total.score += part.score
        total.information += part.information
        total.pearson += part.pearson
        total.by_group[first : first + len(part.by_group)] += part.by_group
    return total


def _group_sums(matrix: FloatArray, factors: FloatArray, codes: IntArray) -> tuple[int, FloatArray]:
    """The lowest group in a block, and the sums for the groups from it to the highest."""
    if (codes[1:] < codes[:-1]).any():
        order = np.argsort(codes, kind="stable")
        matrix, factors, codes = matrix.take(order, 1), factors.take(order, 1), codes[order]
    edges = np.searchsorted(codes, np.arange(codes[0], codes[-1] + 2))
    runs = map(slice, edges[:-1], edges[1:])
    return int(codes[0]), np.array([[matrix[:, run] @ f[run] for f in factors] for run in runs])


def maximise(
    rows: Predictors,
    events: IntArray,
    start: FloatArray,
    penalty: FloatArray | None = None,
    retune: Retune | None = None,
    weights: FloatArray | None = None,
    groups: Groups | None = None,
    accuracy: float = 1e-5,
    rough: bool = False,
    tamed: bool = False,
) -> Solution:
    """Maximise the log-likelihood less half of `penalty @ coefficients**2`.

    `retune` may give a new penalty before each step. The search stops when a step changes the
    log-odds, and so the information matrix, by less than `accuracy`; taking that last step makes
    the coefficients far more exact. A `rough` fit only has to be a good start. Collinear columns
    get a zero; `tamed` says that the weights already keep outliers from deciding which.
    """
    point = start.copy()
    penalty = np.zeros(len(point)) if penalty is None else penalty
    moments = accumulate(rows, events, point, weights, groups)
    estimable = independent_columns(moments.information + np.diag(penalty))
    tame = None if tamed or estimable.all() else _taming_weights(rows, moments.information)
    if tame is not None:
        # An outlier that dominates two columns makes them look alike. Rank and start are
        # therefore taken from a fit in which no row can dominate.
        tame = tame if weights is None else tame * weights
        first = maximise(rows, events, start, penalty, None, tame, groups, rough=True, tamed=True)
        point, estimable = first.coefficients, first.estimable
        moments = accumulate(rows, events, point, weights, groups)
    if point[~estimable].any():
        point[~estimable] = 0
        moments = accumulate(rows, events, point, weights, groups)
    scales = rows.scales
    passes, length, movable = 1, np.inf, estimable
    while True:
        last_penalty = penalty
        if passes > _USUAL_PASSES:
            movable = movable & independent_columns(moments.information + np.diag(penalty))
        if retune is not None:
            penalty = retune(moments, point, movable)
        gradient = moments.score - penalty * point
        curvature = moments.information + np.diag(penalty)
        step = solve(curvature, gradient, movable)
        last_length, length = length, float(step @ gradient)
        log.info("pass %d over %d rows: log-likelihood %.2f", passes, rows.count, moments.loglik)
        far = np.abs(step) * scales > max(0.02, 10 * accuracy)
        is_small = length < accuracy**2 * moments.information[0, 0] and not far.any()
        converged = bool(is_small or length < (10 if rough else _NO_GAIN))
        if converged or passes >= MOST_PASSES:
            break
        floor = moments.loglik - penalty @ point**2 / 2 - 1e-11 * abs(moments.loglik)
        trial = accumulate(rows, events, point + step, weights, groups)
        passes += 1
        if not trial.loglik - penalty @ (point + step) ** 2 / 2 >= floor:
            logits, direction = rows.product(np.array([point, step]))
            if rows.offset is not None:
                logits += rows.offset
            if groups is not None:
                logits += groups.effects[groups.codes]
            cost = float(penalty @ (point * step)), float(penalty @ step**2)
            step *= best_share(logits, direction, events, cost, weights)
            trial = accumulate(rows, events, point + step, weights, groups)
        point, moments = point + step, trial

    if not converged:
        step = np.zeros(len(point))
    # Under separation the gain shrinks by a constant factor while the steps stay long.
    creeping = converged and length > 0.1 * last_length and np.array_equal(penalty, last_penalty)
    diverging = creeping & far
    # Or columns become collinear, as the only rows that tell them apart lose their weight.
    for lost in np.flatnonzero(estimable & ~movable):
        partners = np.abs(solve(curvature, curvature[lost], movable)) * scales
        diverging |= partners > 0.001 * scales[lost]
        diverging[lost] = True
    loglik = moments.loglik + float(step @ (moments.score - moments.information @ step / 2))
    return Solution(
        point + step,
        loglik,
        penalty,
        estimable,
        movable,
        diverging,
        converged,
        passes,
        point,
        moments,
    )


def _taming_weights(rows: Predictors, information: FloatArray) -> FloatArray | None:
    """Weights under which no row is far larger than the others; None if none is."""
    sizes = np.abs(rows.matrix(slice(0, min(rows.blocks[0].stop, 2048))))
    usual = np.array([np.median(row[row > 0]) if row.any() else np.inf for row in sizes])
    if (np.sqrt(np.diag(information) / information[0, 0]) < _WILD * usual).all():
        return None
    largest = ordered_map(lambda b: (np.abs(rows.matrix(b)) / usual[:, None]).max(0), rows.blocks)
    return np.minimum(10 / np.concatenate(list(largest)), 1) ** 2


def best_share(
    logits: FloatArray,
    direction: FloatArray,
    events: IntArray,
    cost: tuple[float, float],
    weights: FloatArray | None = None,
) -> float:
    """How much of a step that went too far is best. `cost` is the penalty's slope and curvature.

    An outlier that is predicted well has no weight, so a step can throw it far to the wrong side.
    Halving the step would repeat that; stopping at the optimum gives the outlier its weight back.
    """
    pull = direction if weights is None else direction * weights
    low, high = -40.0, 0.0
    for _ in range(22):
        middle = (low + high) / 2
        share = np.exp(middle)
        residual = events - 1 / (1 + np.exp(np.minimum(-logits - share * direction, 600)))
        low, high = (middle, high) if pull @ residual > cost[0] + share * cost[1] else (low, middle)
    return float(np.exp(low))


def independent_columns(gram: FloatArray) -> BoolArray:
    """Which columns are not combinations of earlier ones."""
    size = np.sqrt(np.diag(gram))
    size[size == 0] = np.inf
    factor, kept = np.zeros_like(gram), np.zeros(len(gram), bool)
    for j, column in enumerate(gram / np.outer(size, size)):
        unexplained = column[j:] - factor[j:, :j] @ factor[j, :j]
        if unexplained[0] > _COLLINEAR:
            factor[j:, j], kept[j] = unexplained / np.sqrt(unexplained[0]), True
    return kept


def solve(matrix: FloatArray, vector: FloatArray, among: BoolArray) -> FloatArray:
    """Solve a positive definite system in some of its unknowns; the others are zero."""
    scaled, size = _unit_diagonal(matrix[np.ix_(among, among)])
    solution = np.zeros(len(vector))
    solution[among] = np.linalg.solve(scaled, vector[among] / size) / size
    return solution


def inverse(matrix: FloatArray, among: BoolArray) -> FloatArray:
    scaled, size = _unit_diagonal(matrix[among][:, among])
    factor, failed = dpotrf(scaled)
    upper = np.triu(np.linalg.inv(scaled)) if failed else dpotri(factor)[0]
    part = (upper + np.triu(upper, 1).T) / np.outer(size, size)
    if among.all():
        return part
    result = np.zeros_like(matrix)
    result[np.ix_(among, among)] = part
    return result


def _unit_diagonal(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    size = np.sqrt(np.maximum(np.diag(matrix), 1e-300))
    scaled = matrix / np.outer(size, size)
    # Separation drives the matrix towards singularity; this keeps it solvable.
    np.fill_diagonal(scaled, 1 + 1e-14)
    return scaled, size
