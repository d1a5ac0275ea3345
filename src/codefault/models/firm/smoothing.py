"""Smoothing parameters by generalised cross-validation (Christoffersen, Matin & Mølgaard, eq. 4).

Performance-oriented iteration minimises the criterion of each Newton step's working linear model.
That needs only the pass's moments, so choosing the parameters costs no pass over the data.
"""

from dataclasses import dataclass, field

import numpy as np

from codefault.arrays import BoolArray, FloatArray
from codefault.models.firm.newton import Moments, inverse

# The criterion is n·log(GCV), on which a degree of freedom costs about 2, as in the AIC.
_NEGLIGIBLE_GAIN = 0.01
_FREE_ROUNDS = 10

Fit = tuple[FloatArray, FloatArray, float, float]


class Smoothing:
    """Called before each Newton step, it gives the penalty for that step."""

    def __init__(self, penalties: FloatArray, rows: int, logs: FloatArray, restarts: bool) -> None:
        self.penalties = penalties
        self.rows = rows
        self.logs = logs
        self.restarts = restarts
        self.rounds = 0
        self.last_gain = 0.0

    @property
    def settled(self) -> bool:
        """Whether other parameters could lower the criterion by less than one degree of freedom."""
        return self.last_gain < 2

    def __call__(self, moments: Moments, point: FloatArray, estimable: BoolArray) -> FloatArray:
        model = WorkingModel(moments, point, estimable, self.penalties, self.rows)
        neutral, lower, upper = log_range(self.penalties, np.diag(moments.information))
        current = self.logs
        best = model.minimise(current, lower, upper)
        if self.restarts and self.rounds == 1:
            # The criterion is flat where a term is straight, so an early choice could trap it.
            best = min(best, model.minimise(neutral, lower, upper), key=model.criterion)
        self.last_gain = model.criterion(current) - model.criterion(best)
        self.rounds += 1
        # The iteration can cycle; ever shorter and rarer moves bring it to rest.
        damping = max(1, self.rounds - _FREE_ROUNDS)
        if self.last_gain > _NEGLIGIBLE_GAIN * damping**2:
            current = current + (best - current) / damping
        self.logs = current
        return self.penalties @ np.exp(current)


def log_range(
    penalties: FloatArray, information: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Log parameters that halve a term's freedom, that leave it whole, and that remove it."""
    ranges = []
    for diagonal in penalties.T:
        used = diagonal > 0
        balance = np.log(np.maximum(information[used], 1e-8) / diagonal[used])
        ranges.append((np.median(balance), balance.min() - 6, balance.max() + 8))
    neutral, lower, upper = np.array(ranges).T
    return neutral, lower, upper


@dataclass(frozen=True)
class WorkingModel:
    moments: Moments
    point: FloatArray
    estimable: BoolArray
    penalties: FloatArray
    rows: int
    _fits: dict[bytes, Fit] = field(default_factory=dict)

    def _fit(self, logs: FloatArray) -> Fit:
        if logs.tobytes() not in self._fits:
            self._fits[logs.tobytes()] = self._solve(logs)
            if len(self._fits) > 4:
                del self._fits[next(iter(self._fits))]
        return self._fits[logs.tobytes()]

    def _solve(self, logs: FloatArray) -> Fit:
        """The covariance, coefficients, residual sum of squares and residual degrees of freedom."""
        information, score = self.moments.information, self.moments.score
        penalty = self.penalties @ np.exp(logs)
        covariance = inverse(information + np.diag(penalty), self.estimable)
        step = covariance @ (score - penalty * self.point)
        # A 0/1 outcome has dispersion 1, but one event with a tiny probability can swamp the sum.
        pearson = min(max(self.moments.pearson, self.rows / 2), 2 * self.rows)
        squares = pearson - float(step @ (2 * score - information @ step))
        edf = self.estimable.sum() - np.diag(covariance) @ penalty
        return covariance, self.point + step, max(squares, 1e-100), max(self.rows - edf, 1e-3)

    def criterion(self, logs: FloatArray) -> float:
        _, _, squares, freedom = self._fit(logs)
        return float(self.rows * (np.log(squares) - 2 * np.log(freedom)))

    def derivatives(self, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The criterion's gradient and Hessian in the log parameters."""
        covariance, coefficients, squares, freedom = self._fit(logs)
        information = self.moments.information
        each = self.penalties * np.exp(logs)
        penalty = each.sum(axis=1)

        sandwich = covariance - (covariance * penalty) @ covariance
        edf_slope = -np.diag(sandwich) @ each
        edf_curve = 2 * each.T @ (covariance * sandwich) @ each + np.diag(edf_slope)

        moves = -covariance @ (each * coefficients[:, None])
        pull = penalty * coefficients
        squares_slope = -2 * pull @ moves
        cross = (each * (covariance @ pull)[:, None]).T @ moves
        squares_curve = 2 * (moves.T @ information @ moves + cross + cross.T)
        squares_curve += np.diag(squares_slope)

        squares_slope, edf_slope = squares_slope / squares, edf_slope / freedom
        hessian = squares_curve / squares - np.outer(squares_slope, squares_slope)
        hessian += 2 * (edf_curve / freedom + np.outer(edf_slope, edf_slope))
        return self.rows * (squares_slope + 2 * edf_slope), self.rows * hessian

    def minimise(self, logs: FloatArray, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """Newton's method within bounds, turned downhill where the criterion is not convex."""
        value = self.criterion(logs)
        for _ in range(50):
            gradient, hessian = self.derivatives(logs)
            free = ~((logs >= upper) & (gradient < 0) | (logs <= lower) & (gradient > 0))
            curvatures, axes = np.linalg.eigh(hessian[np.ix_(free, free)])
            along = -(gradient[free] @ axes) / np.maximum(np.abs(curvatures), 1e-6)
            step = np.zeros(len(logs))
            step[free] = axes @ along.clip(-3, 3)
            if -gradient @ step < _NEGLIGIBLE_GAIN / 2:
                break
            for _ in range(8):
                trial = np.clip(logs + step, np.minimum(lower, logs), np.maximum(upper, logs))
                if (trial_value := self.criterion(trial)) < value:
                    break
                step /= 2
            else:
                break
            logs, value = trial, trial_value
        return logs
