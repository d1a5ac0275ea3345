"""Firms that share one shift of the logit, summarised so that later work ignores their number."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array
from scipy.special import expit

from codefault.arrays import FloatArray, IntArray
from codefault.risk.lattice import stencil

LOGIT_STEP = 0.125
TERMS = 16
"""Cumulants kept. The series converges like (angle / pi)^TERMS and is used up to angle 1."""

_SIZE_CLASSES = 24


def interpolation_matrix(points: IntArray, weights: FloatArray, columns: int) -> csr_array:
    """A stencil as a sparse matrix with one row per position."""
    starts = np.arange(0, points.size + 1, points.shape[1])
    return csr_array((weights.ravel(), points.ravel(), starts), shape=(len(points), columns))


def _softplus_series(logits: FloatArray) -> FloatArray:
    """Taylor coefficients 0..TERMS of log(1 + e^x), from the logistic equation p' = p - p^2."""
    logistic = np.empty((TERMS, len(logits)))
    logistic[0] = expit(logits)
    for k in range(TERMS - 1):
        square = np.einsum("ij,ij->j", logistic[: k + 1], logistic[k::-1])
        logistic[k + 1] = (logistic[k] - square) / (k + 1)
    return np.vstack([np.logaddexp(0, logits), logistic / np.arange(1, TERMS + 1)[:, None]])


class Pool:
    """Firms in size classes, largest first, with each class's cumulants as functions of the shift.

    A class spans a factor of two in loss. `series[c, s, m]` is the m-th cumulant over m! of class
    c's loss at `shifts[s]`, in units of the class's largest loss `tops[c]`; entry m = 0 is minus
    the log probability that no firm of the class fails.
    """

    def __init__(
        self, rows: IntArray, logits: FloatArray, losses: FloatArray, lowest: float, highest: float
    ) -> None:
        self.equal = bool(losses.min() == losses.max())
        if self.equal:
            self.sizes = np.array([len(losses)])
        else:
            octaves = np.minimum(np.log2(losses.max() / losses), _SIZE_CLASSES).astype(np.int8)
            order = np.argsort(octaves, kind="stable")
            rows, logits, losses = rows[order], logits[order], losses[order]
            counts = np.bincount(octaves)
            self.sizes = counts[counts > 0]
        self.rows, self.logits, self.losses = rows, logits, losses
        self.starts = np.append(0, np.cumsum(self.sizes))
        self.tops: FloatArray = np.maximum.reduceat(losses, self.starts[:-1])

        points, weights = stencil(logits / LOGIT_STEP)
        first = int(np.floor(logits.min() / LOGIT_STEP)) - 3
        self._knots = int(np.floor(logits.max() / LOGIT_STEP)) + 5 - first
        classes = len(self.sizes)
        points += (np.repeat(np.arange(classes) * self._knots, self.sizes) - first)[:, None]
        self._to_knots = interpolation_matrix(points, weights, classes * self._knots)

        self._first_shift = int(np.floor(lowest / LOGIT_STEP)) - 4
        steps = np.arange(self._first_shift, int(np.floor(highest / LOGIT_STEP)) + 6)
        self.shifts: FloatArray = steps * LOGIT_STEP
        sums = (first + self._first_shift + np.arange(self._knots + len(steps) - 1)) * LOGIT_STEP
        # Logits and shifts lie on the same lattice, so one table serves all their sums.
        self._table = sliding_window_view(_softplus_series(sums), self._knots, axis=1)
        moments = (self._to_knots.T @ self._size_powers()).reshape(classes, self._knots, -1)
        self.series: FloatArray = (self._table @ moments.transpose(2, 1, 0)).transpose(2, 1, 0)
        counted = moments[:, :, 0].sum(axis=0)
        self.information: FloatArray = 2 * self._table[2] @ counted
        """The sum of p(1 - p) at each shift. No outcome's probability is a narrower function of
        the shift than one over its square root."""

    def _size_powers(self) -> FloatArray:
        if self.equal:
            return np.ones((len(self.losses), 1))
        return np.vander(self.losses / np.repeat(self.tops, self.sizes), TERMS + 1, increasing=True)

    def reader(self, shifts: FloatArray) -> csr_array:
        """The matrix that interpolates a function of `self.shifts` at other shifts."""
        points, weights = stencil(shifts / LOGIT_STEP - self._first_shift)
        return interpolation_matrix(points, weights, len(self.shifts))

    def class_means(self, shifts: FloatArray) -> FloatArray:
        """Each class's mean loss in units of its largest (rows), at each shift (columns)."""
        inside = np.clip(shifts, self.shifts[3], self.shifts[-5])
        return np.asarray(self.reader(inside) @ self.series[:, :, 1].T).T

    def no_loss_probability(self, shifts: FloatArray) -> FloatArray:
        """The probability that no firm fails, at each shift."""
        return np.exp(-(self.reader(shifts) @ self.series[:, :, 0].sum(axis=0)))

    @cached_property
    def half_unit_spreader(self) -> csr_array:
        """Spreads a weight per firm over losses -1, -0.5, 0, 0.5, ..."""
        points, weights = stencil(2 * self.losses, order=6)
        return interpolation_matrix(points + 2, weights, int(points.max()) + 3)

    def firm_derivatives(self, sensitivity: FloatArray) -> FloatArray:
        """Derivative of sum(sensitivity * series) by each firm's logit, terms 0..TERMS-1."""
        degrees = np.arange(1, TERMS + 1)[:, None, None]
        by_knot = (sensitivity.transpose(2, 0, 1)[:TERMS] * degrees) @ self._table[1:]
        by_firm = self._to_knots @ by_knot.reshape(TERMS, -1).T
        return np.sum(by_firm * self._size_powers()[:, :TERMS], axis=1)
