"""How macro series move by themselves: an autoregression each, with correlated innovations."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.errors import InputError

_MOST_LAGS = 4
_VALUES_PER_LAG = 15
_FEWEST_VALUES = 6
_MOST_PERSISTENCE = 0.99


@dataclass(frozen=True)
class Dynamics:
    """Each series less its mean is `coefficients` times its own lags, plus an innovation.

    Arrays have a column for each series. The rows of `coefficients` and `recent` are lags, the
    latest first, and `root` times standard normals gives the innovations.
    """

    names: list[str]
    means: FloatArray
    coefficients: FloatArray
    root: FloatArray
    recent: FloatArray

    @classmethod
    def fit(cls, history: pd.DataFrame) -> Self:
        """`history` has a row for each period, in order. Gaps are bridged by straight lines."""
        if empty := [name for name in history if history[name].isna().all()]:
            raise InputError(f"The series '{empty[0]}' has no value to forecast from. Give some.")
        filled = history.astype(float).interpolate(limit_area="inside").reset_index(drop=True)
        means = filled.mean().to_numpy()
        coefficients, recent = np.zeros((2, _MOST_LAGS, len(means)))
        sds, residuals = np.zeros(len(means)), {}
        for column, name in enumerate(filled):
            known = filled[name].dropna() - means[column]
            slopes, sds[column], errors = _autoregression(known.to_numpy())
            coefficients[: len(slopes), column] = slopes
            residuals[column] = pd.Series(errors, known.index[len(known) - len(errors) :])
            lags = np.append(known.to_numpy()[::-1], np.zeros(_MOST_LAGS))[:_MOST_LAGS]
            # A series that ends before the others is carried forward to the last row.
            for _ in range(len(filled) - 1 - known.index[-1]):
                lags = np.append(coefficients[:, column] @ lags, lags[:-1])
            recent[:, column] = lags
        root = sds[:, None] * _correlation_root(pd.DataFrame(residuals))
        return cls(list(history.columns), means, coefficients, root, recent)

    def paths(self, normals: FloatArray, given: FloatArray | None = None) -> FloatArray:
        """Values by draw, step and series, from standard normals of that shape.

        `given` fixes the values of the first steps, where it is not NaN. The series go on from
        there.
        """
        draws, steps, _ = normals.shape
        fixed = np.full(normals.shape[1:], np.nan)
        if given is not None:
            fixed[: len(given)] = np.asarray(given, dtype=np.float64)[:steps] - self.means
        values = normals @ self.root.T
        lags = [np.broadcast_to(row, (draws, len(row))) for row in self.recent]
        for step in range(steps):
            free = values[:, step] + sum(map(np.multiply, self.coefficients, lags))
            values[:, step] = np.where(np.isnan(fixed[step]), free, fixed[step])
            lags = [values[:, step], *lags[:-1]]
        return values + self.means

    def forecast(
        self, steps: int, given: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The mean by step and series, and the covariance of any two such values."""
        shape = steps, len(self.names)
        mean = self.paths(np.zeros((1, *shape)), given)[0]
        responses = self.paths(np.eye(mean.size).reshape(-1, *shape), given) - mean
        return mean, np.tensordot(responses, responses, (0, 0))


def _autoregression(values: FloatArray) -> tuple[FloatArray, float, FloatArray]:
    """For a centred series: the slopes on its lags, the innovations' sd, and the residuals."""
    count = len(values)
    slopes = np.array([0.5])
    if count >= _FEWEST_VALUES and np.ptp(values[:-1]) > 0:
        slopes = _fitted_slopes(values)
    lagged = np.convolve(values, slopes)[len(slopes) - 1 : count - 1]
    errors = values[len(slopes) :] - lagged
    # The variance of a new value about a fitted line, as in a regression's predictive t.
    fitted = len(slopes) + 1
    variance = errors @ errors / max(len(errors) - fitted - 1, 1) * (1 + fitted / count)
    return slopes, float(np.sqrt(variance)), errors


def _fitted_slopes(values: FloatArray) -> FloatArray:
    """Least squares at the order with the lowest BIC, if that is stationary, or else one lag."""
    # statsmodels takes a second to import, and most jobs forecast no series.
    from statsmodels.tsa.ar_model import AutoReg

    values = values / values.std()
    most = int(np.clip(len(values) // _VALUES_PER_LAG, 1, _MOST_LAGS))
    lagged = np.lib.stride_tricks.sliding_window_view(values, most + 1)
    # An exact recurrence, such as a straight line, leaves higher orders undetermined.
    if most > 1 and np.linalg.matrix_rank(lagged - lagged.mean(axis=0), tol=1e-6) > most:
        fits = [AutoReg(values, lags, hold_back=most).fit() for lags in range(1, most + 1)]
        best = min(fits, key=lambda fit: fit.bic)
        if len(best.params) > 2 and np.abs(best.roots).min() > 1 / _MOST_PERSISTENCE:
            return np.asarray(best.params[1:])
    slope = AutoReg(values, 1).fit().params[1]
    # Least squares is too low by about (1 + 3 slope) / n.
    slope += (1 + 3 * slope) / len(values)
    return np.clip([slope], -_MOST_PERSISTENCE, _MOST_PERSISTENCE)


def _correlation_root(residuals: pd.DataFrame) -> FloatArray:
    """Shrunk towards none, so that it has full rank with more series than periods."""
    standard = (residuals / np.sqrt((residuals**2).sum())).fillna(0).to_numpy()
    correlation = standard.T @ standard * len(standard) / (len(standard) + 2)
    np.fill_diagonal(correlation, 1)
    return np.linalg.cholesky(correlation)
