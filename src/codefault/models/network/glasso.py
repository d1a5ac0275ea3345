"""The graphical lasso (Friedman, Hastie & Tibshirani 2008), diagonal unpenalised.

scikit-learn's takes no warm start and loops over sectors in Python, and a path calls this
hundreds of times.
"""

import numpy as np

from codefault.arrays import FloatArray
from codefault.compiling import cached_njit


def graphical_lasso(
    moment: FloatArray, penalty: FloatArray | float, start: FloatArray, tolerance: float = 1e-4
) -> FloatArray:
    """The precision P that maximises log|P| - tr(moment P) - sum of penalty * |off-diagonal P|.

    `start` is a precision near the answer. Raises LinAlgError if no answer is found.
    """
    scale = np.sqrt(np.outer(moment.diagonal(), moment.diagonal()))
    target, bounds = moment / scale, penalty / scale
    np.fill_diagonal(bounds, 0)
    start = start * scale
    fitted = _feasible_covariance(target, bounds, np.linalg.inv(start))
    slopes = -start / start.diagonal()[:, np.newaxis]
    np.fill_diagonal(slopes, 0)
    _descend(target, bounds, fitted, slopes, tolerance)
    diagonal = 1 / (1 - (fitted * slopes).sum(axis=1))
    precision = -slopes * diagonal[:, np.newaxis]
    precision = (precision + precision.T) / 2
    np.fill_diagonal(precision, diagonal)
    if not np.isfinite(np.linalg.cholesky(precision)).all():
        raise np.linalg.LinAlgError("the graphical lasso diverged")
    return np.asarray(precision / scale)


def _feasible_covariance(target: FloatArray, bounds: FloatArray, guess: FloatArray) -> FloatArray:
    """Descent stays positive definite only from a definite start within bounds of the target."""
    near = np.clip(guess, target - bounds, target + bounds)
    off_diagonal = target - np.eye(len(target))
    share = np.min(bounds / np.maximum(np.abs(target), 1e-12), where=off_diagonal != 0, initial=1)
    shrunk = target - share * off_diagonal
    for weight in (0.0, 0.1, 0.5, 1.0):
        candidate = np.ascontiguousarray((1 - weight) * near + weight * shrunk)
        try:
            np.linalg.cholesky(candidate)
        except np.linalg.LinAlgError:
            continue
        return candidate
    raise np.linalg.LinAlgError("the second moment is too far from positive definite")


@cached_njit(error_model="numpy")
def _descend(
    target: FloatArray, bounds: FloatArray, fitted: FloatArray, slopes: FloatArray, tolerance: float
) -> None:
    """Regress each sector on the others by coordinate descent, until the covariance settles."""
    size = len(target)
    column = np.empty(size)
    accuracy = max(tolerance, 1e-3)
    for _ in range(200):
        moved = 0.0
        for j in range(size):
            for i in range(size):
                column[i] = 0.0
            for k in range(size):
                slope = slopes[j, k]
                if slope != 0.0:
                    for i in range(size):
                        column[i] += slope * fitted[k, i]
            for _ in range(500):
                largest = 0.0
                for k in range(size):
                    if k == j:
                        continue
                    free = target[j, k] - column[k] + slopes[j, k]
                    slope = max(free - bounds[j, k], 0.0) + min(free + bounds[j, k], 0.0)
                    change = slope - slopes[j, k]
                    if change != 0.0:
                        slopes[j, k] = slope
                        largest = max(largest, abs(change))
                        for i in range(size):
                            column[i] += change * fitted[k, i]
                if largest <= accuracy:
                    break
            for i in range(size):
                if i != j:
                    moved = max(moved, abs(column[i] - fitted[j, i]))
                    fitted[j, i] = column[i]
                    fitted[i, j] = column[i]
        if moved <= tolerance and accuracy <= tolerance:
            return
        accuracy = max(tolerance, min(accuracy, moved / 10))
