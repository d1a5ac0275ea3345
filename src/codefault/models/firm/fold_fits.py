"""Logistic fits with an L1 penalty, for all cross-validation folds at once.

Fit k leaves out fold k, and the last fit uses all rows. They advance together, so one pass over
the data serves them all. Hessians are reused for as long as the steps shrink quickly. The data
is held in single precision, which is far finer than selection needs and twice as fast.
"""

from typing import NamedTuple

import numpy as np

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.models.chunks import ordered_map, row_blocks
from codefault.models.firm.design import Rows
from codefault.models.firm.newton import FEW_ROWS, independent_columns, logistic

# The squared length, in standard errors, of a step that is taken without a further pass.
_TOLERANCE = 0.02
# So is a step that changes the log-odds by less than this, however many standard errors that is.
_ACCURACY = 0.02
_MOST_PASSES = 40


class Block(NamedTuple):
    fold: int
    matrix: FloatArray
    events: FloatArray
    weights: FloatArray


class FoldFits:
    """Fits on standardised columns. Each call starts from the coefficients of the last."""

    def __init__(
        self, rows: Rows, events: IntArray, folds: IntArray, weights: FloatArray | None = None
    ) -> None:
        weights = np.ones(len(events)) if weights is None else weights
        self.folds, self.size = int(folds.max()) + 1, rows.design.size
        pieces = []
        for fold in range(self.folds):
            members = np.flatnonzero(folds == fold)
            pieces += [(fold, members[block]) for block in row_blocks(len(members), 4 * self.size)]

        def squares(block: slice) -> FloatArray:
            matrix = rows.matrix(block)
            matrix *= np.sqrt(weights[block])
            return matrix @ matrix.T

        gram = np.zeros((self.size, self.size))
        for part in ordered_map(squares, rows.blocks):
            gram += part
        self.estimable = independent_columns(gram)
        means = gram[0] / gram[0, 0] * (np.arange(self.size) > 0)
        deviations = np.sqrt(np.maximum(np.diag(gram) / gram[0, 0] - means**2, 0))
        deviations[deviations == 0] = 1

        def build(piece: tuple[int, IntArray]) -> Block:
            fold, members = piece
            matrix = rows.take(members).matrix(slice(0, len(members)))
            matrix -= means[:, None]
            matrix /= deviations[:, None]
            parts = matrix, events[members], weights[members]
            return Block(fold, *(part.astype(np.float32) for part in parts))

        self.blocks = list(ordered_map(build, pieces))
        self.trains_on = 1 - np.eye(self.folds + 1, self.folds)
        self.rows = self.trains_on @ np.bincount(folds, weights)

        self.coefficients: FloatArray = np.zeros((self.folds + 1, self.size))
        rates = self.trains_on @ np.bincount(folds, weights * events) / self.rows
        self.coefficients[:, 0] = np.log(rates / (1 - rates))
        self._pass(self.coefficients)
        self._share_hessians()

    @property
    def largest_penalty(self) -> float:
        """The least penalty that keeps every slope of the fit on all rows at zero."""
        return float(np.abs(self.scores[-1].sum(axis=0)[1:]).max(initial=0) / self.rows[-1])

    def fit(self, penalty: float, columns: BoolArray) -> float:
        """Fit on some columns; give the held-out deviance per row."""
        columns = columns & self.estimable
        weights = np.outer(self.rows * penalty, np.arange(self.size) > 0)
        targets = self.coefficients * columns
        tolerance = _TOLERANCE
        if self.rows[-1] > FEW_ROWS:
            tolerance = max(tolerance, _ACCURACY**2 * self.curvatures[-1, 0, 0])
        for passes in range(_MOST_PASSES):
            if passes == 2:
                self._share_hessians()
            elif passes > 3:
                self._own_hessians()
            targets, lengths = self._targets(targets, weights, columns)
            if lengths.max() < tolerance:
                break
            self._advance(targets, weights, columns)
        self.coefficients = targets

        held_out = 0.0
        for fold, step in enumerate((targets - self.point)[:-1]):
            slope = self.scores[fold, fold] - self.hessians[fold, fold] @ step / 2
            held_out += self.logliks[fold, fold] + slope @ step
        return float(-2 * held_out / self.rows[-1])

    def _targets(
        self, starts: FloatArray, weights: FloatArray, columns: BoolArray
    ) -> tuple[FloatArray, FloatArray]:
        """The optimum of each fit's quadratic model, and the squared length of the step to it."""
        targets, lengths = np.zeros_like(starts), np.zeros(len(starts))
        linears = np.einsum("fk,fkj->fj", self.trains_on, self.scores)
        for fit, hessian in enumerate(self.curvatures):
            linear = linears[fit] + hessian @ self.point[fit]
            targets[fit] = quadratic_lasso(hessian, linear, weights[fit], starts[fit], columns)
            step = targets[fit] - self.point[fit]
            lengths[fit] = step @ hessian @ step
        return targets, lengths

    def _advance(self, targets: FloatArray, weights: FloatArray, columns: BoolArray) -> None:
        """Move to the targets, halving the step of any fit that gets worse."""

        def objective() -> FloatArray:
            return (self.trains_on * self.logliks).sum(1) - (weights * np.abs(self.point)).sum(1)

        start = self.point * columns
        # A fit that has just lost a column is bound to get worse.
        floor = np.where((start != self.point).any(axis=1), -np.inf, objective() - _TOLERANCE)
        for _ in range(30):
            self._pass(targets)
            worse = ~(objective() >= floor)
            if not worse.any():
                break
            targets = np.where(worse[:, None], (start + targets) / 2, targets)

    def _pass(self, point: FloatArray) -> None:
        """The log-likelihood and score of every fit on every fold."""

        def one(block: Block) -> tuple[int, FloatArray, FloatArray]:
            fold, matrix, events, weights = block
            logits = single @ matrix
            odds = np.exp(logits.clip(-60, 60))
            odds += 1
            normaliser = np.maximum(np.log(odds), logits)
            loglik = ((logits * events - normaliser) * weights).sum(axis=1, dtype=np.float64)
            residual = np.reciprocal(odds, out=odds)
            residual += events - 1
            residual *= weights
            return fold, loglik, residual @ matrix.T

        single = point.astype(np.float32)
        self.point = point
        self.logliks = np.zeros((len(point), self.folds))
        self.scores = np.zeros((len(point), self.folds, self.size))
        for fold, loglik, score in ordered_map(one, self.blocks):
            self.logliks[:, fold] += loglik
            self.scores[:, fold] += score

    def _fold_hessians(self, coefficients: FloatArray) -> FloatArray:
        def one(block: Block) -> tuple[int, FloatArray]:
            fold, matrix, _, weights = block
            logits = coefficients.astype(np.float32) @ matrix
            # The bound keeps products out of the slow subnormal range.
            weighted = matrix * np.sqrt(weights * logistic(logits.clip(-30, 30))[1])
            return fold, weighted @ weighted.T

        hessians = np.zeros((self.folds, self.size, self.size))
        for fold, part in ordered_map(one, self.blocks):
            hessians[fold] += part
        return hessians

    def _share_hessians(self) -> None:
        shared = self._fold_hessians(self.point[-1])
        self._use(np.broadcast_to(shared, (len(self.point), *shared.shape)))

    def _own_hessians(self) -> None:
        self._use(np.array([self._fold_hessians(own) for own in self.point]))

    def _use(self, hessians: FloatArray) -> None:
        """Take each fit's Hessian on each fold, and add up those of the folds that it trains on."""
        self.hessians = hessians
        self.curvatures = np.einsum("fk,fkij->fij", self.trains_on, hessians)
        for curvature in self.curvatures:
            # This outweighs rounding, and changes the steps but not where they end.
            curvature.flat[:: self.size + 1] += 2e-6 * np.diag(curvature) + 1e-9


def quadratic_lasso(
    hessian: FloatArray,
    linear: FloatArray,
    weights: FloatArray,
    start: FloatArray,
    columns: BoolArray,
) -> FloatArray:
    """Minimise b'Hb/2 − linear·b + weights·|b| over some columns, by an active-set method."""
    point = start * columns
    signs = np.sign(point)
    active = columns & ((point != 0) | (weights == 0))
    for _ in range(20 * len(point)):
        where = np.flatnonzero(active)
        target = np.zeros(len(point))
        target[where] = np.linalg.solve(hessian[where][:, where], (linear - weights * signs)[where])
        crossing = np.flatnonzero((target * signs < 0) & (weights > 0))
        if crossing.size:
            shares = point[crossing] / (point[crossing] - target[crossing])
            first = crossing[shares.argmin()]
            point += shares.min() * (target - point)
            point[first], signs[first], active[first] = 0, 0, False
            continue
        point = target
        gradient = linear - hessian @ point
        excess = np.where(columns & ~active, np.abs(gradient) - weights * (1 + 1e-9), 0)
        entering = excess.argmax()
        if excess[entering] <= 0:
            break
        active[entering], signs[entering] = True, np.sign(gradient[entering])
    return point
