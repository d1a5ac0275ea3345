"""The plain probit, and the probit with one independent effect a cell, as glmer fits it.

The first starts every other fit, hundreds of times in the simulation study, so it is ten lines of
Newton's method here and statsmodels is its oracle in the tests.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from codefault.arrays import FloatArray
from codefault.models.network.cells import Cells
from codefault.models.network.gaussian import raise_eigenvalues
from codefault.models.network.truncated import mills_ratio


@dataclass(frozen=True)
class IndependentFit:
    """A probit with independent cell effects of standard deviation sigma, or with none."""

    coefficients: FloatArray
    sampling_covariance: FloatArray
    log_likelihood: float
    converged: bool
    sigma: float
    effects: FloatArray
    effect_variances: FloatArray


def fit_probit(cells: Cells) -> IndependentFit:
    """Maximum likelihood, with standard errors from the expected information, as in R's glm."""
    design, signs = cells.design, cells.signs
    jitter = 1e-12 * np.diag(cells.gram.diagonal())
    coefficients, converged = np.zeros(design.shape[1]), False
    for _ in range(100):
        z = signs * (design @ coefficients)
        ratio = mills_ratio(z)
        gradient = (signs * ratio) @ design
        step = np.linalg.solve((design.T * (ratio * (z + ratio))) @ design + jitter, gradient)
        coefficients = coefficients + step
        if converged := bool(gradient @ step < 1e-7):
            break
    z = signs * (design @ coefficients)
    information = (design.T * (mills_ratio(z) * mills_ratio(-z))) @ design + jitter
    likelihood, nothing = float(log_ndtr(z).sum()), np.zeros(0)
    return IndependentFit(
        coefficients, np.linalg.inv(information), likelihood, converged, 0.0, nothing, nothing
    )


class _Laplace:
    """The Laplace likelihood in (beta, sigma), with effects sigma * b and b standard normal.

    Like lme4, it uses the expected information in the determinant.
    """

    def __init__(self, cells: Cells) -> None:
        self.design, self.signs, self.groups = cells.design, cells.signs, cells.cell
        self.modes, self.curvatures = np.zeros(cells.counts.size), np.ones(cells.counts.size)
        self._weights = np.zeros(len(cells.cell))

    def total(self, values: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self.groups, values, len(self.modes)), dtype=float)

    def __call__(self, parameters: FloatArray) -> tuple[float, FloatArray]:
        fixed, sigma, signs = self.design @ parameters[:-1], parameters[-1], self.signs
        modes = self.modes
        for _ in range(100):
            z = signs * (fixed + sigma * modes.take(self.groups))
            ratio = mills_ratio(z)
            weights = ratio * (z + ratio)
            slopes, bends = self.total(signs * ratio), self.total(weights)
            curvatures = 1 + sigma**2 * bends
            step = (sigma * slopes - modes) / curvatures
            if np.abs(step).max() < 1e-7:
                break
            modes = modes + np.clip(step, -1, 1)
        self.modes, self.curvatures, self._weights = modes, curvatures, weights
        opposite = mills_ratio(-z)
        expected = ratio * opposite
        totals = self.total(expected)
        determinants = 1 + sigma**2 * totals
        value = log_ndtr(z).sum() - (modes @ modes + np.log(determinants).sum()) / 2
        # The determinant depends on each predictor directly, and again through its group's mode.
        direct = signs * expected * (opposite - ratio - 2 * z)
        direct *= (-(sigma**2) / 2 / determinants).take(self.groups)
        pull = self.total(direct)
        through_mode = pull * sigma / curvatures
        per_firm = signs * ratio + direct - weights * (sigma * through_mode).take(self.groups)
        in_sigma = (slopes + pull) @ modes + through_mode @ (slopes - sigma * bends * modes)
        in_sigma -= sigma * (totals / determinants).sum()
        return float(value), np.append(per_firm @ self.design, in_sigma)

    def rough_information(self, sigma: float) -> FloatArray:
        """Block-diagonal information at the last evaluation, to start the quasi-Newton search."""
        weighted = self.design.T * self._weights
        totals = np.array([self.total(row) for row in weighted])
        information = np.zeros((len(totals) + 1,) * 2)
        absorbed = (totals * (sigma**2 / self.curvatures)) @ totals.T
        information[:-1, :-1] = weighted @ self.design - absorbed
        information[-1, -1] = 2 * ((1 - 1 / self.curvatures) ** 2).sum() / sigma**2
        # The identity keeps steps short where a covariate separates the outcomes.
        return information + np.eye(len(information))


def fit_cell_effects(cells: Cells, *, standard_errors: bool = True) -> IndependentFit:
    """BFGS on the exact gradient. Without `standard_errors`, their matrix is only BFGS's own."""
    likelihood, sigma = _Laplace(cells), 0.6
    parameters = np.append(fit_probit(cells).coefficients * np.hypot(1, sigma), sigma)
    value, gradient = likelihood(parameters)
    inverse = np.linalg.inv(likelihood.rough_information(sigma))
    scales = np.linalg.cholesky((inverse + inverse.T) / 2)
    tolerance, converged = 1e-8 if standard_errors else 1e-4, False
    for _ in range(200):
        step = inverse @ gradient
        if converged := bool(gradient @ step < tolerance):
            break
        # Zero is a stationary point in sigma, so no single step may land on it.
        step /= max(1.0, -step[-1] / (0.7 * parameters[-1]), step[-1])
        for _ in range(30):
            new_value, new_gradient = likelihood(parameters + step)
            if new_value >= value - 1e-6:
                break
            step /= 2
        change = gradient - new_gradient
        if change @ step > 0:
            mixing = np.eye(len(step)) - np.outer(step, change) / (change @ step)
            inverse = mixing @ inverse @ mixing.T + np.outer(step, step) / (change @ step)
        parameters, value, gradient = parameters + step, new_value, new_gradient
    sigma = float(parameters[-1])
    effects, variances = sigma * likelihood.modes, sigma**2 / likelihood.curvatures
    if standard_errors:
        differences = [
            likelihood(parameters - 0.01 * move)[1] - likelihood(parameters + 0.01 * move)[1]
            for move in scales.T
        ]
        hessian = np.array(differences) @ scales / 0.02
        inverse = (
            scales @ np.linalg.inv(raise_eigenvalues((hessian + hessian.T) / 2, 1e-8)) @ scales.T
        )
    return IndependentFit(
        parameters[:-1], inverse[:-1, :-1], value, converged, sigma, effects, variances
    )
