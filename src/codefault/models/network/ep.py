"""Maximise the penalised EP likelihood: Fisher scoring with Anderson acceleration."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from codefault.arrays import FloatArray
from codefault.models.network.cells import Cells, Estimate
from codefault.models.network.gaussian import positive_inverse
from codefault.models.network.independent import fit_probit
from codefault.models.network.penalties import Dependence, Penalty
from codefault.models.network.propagation import Posterior, Sites, propagate

MAX_ITERATIONS = 200
MEMORY = 8
# The squared length of the next step, in standard errors, at which a fit has converged.
TOLERANCE = 2e-4


@dataclass(frozen=True)
class _Point:
    coefficients: FloatArray
    dependence: Dependence
    posterior: Posterior
    objective: float


@dataclass(frozen=True)
class _Step:
    coefficients: FloatArray
    dependence: Dependence
    coefficient_change: FloatArray
    covariance_change: FloatArray


class ExpectationPropagation:
    """Fits one data set at successive penalties, each fit starting from the last."""

    def __init__(self, cells: Cells, start_variance: float = 0.25) -> None:
        self.cells = cells
        self._coefficients = fit_probit(cells).coefficients * np.sqrt(1 + start_variance)
        self._dependence = Dependence.independent(np.full(cells.sectors, start_variance))
        self._sites: Sites | None = None
        self.log_likelihood = -np.inf

    def restart(self, estimate: Estimate) -> None:
        """Start the next fit from another estimate."""
        self._coefficients = estimate.coefficients
        self._dependence = Dependence(estimate.covariance, estimate.precision)

    def fit(self, penalty: Penalty, tolerance: float = TOLERANCE) -> Estimate:
        point = self._evaluate(penalty, self._coefficients, self._dependence, self._sites, 1e-2)
        history: deque[_Step] = deque(maxlen=MEMORY)
        length, size, converged, iterations = 1.0, np.inf, False, 0
        while iterations < MAX_ITERATIONS and not converged and length > 1e-6:
            iterations += 1
            if size > 1 or iterations % 10 == 0:  # a step under one standard error barely alters it
                roots = self._metric_roots(point.posterior)
            try:
                step = self._step(penalty, point, roots, length)
            except np.linalg.LinAlgError:
                length /= 2
                history.clear()
                continue
            history.append(step)
            residuals = np.array([self._standardise(past, roots) for past in history])
            size = float(residuals[-1] @ residuals[-1])
            converged = size < tolerance * length**2
            accuracy = min(size * 1e-3, 1.0) + 1e-12
            better = None
            if len(history) > 1 and not converged:
                better = self._accept(penalty, point, _mix(penalty, history, residuals), accuracy)
                if better is None:
                    history = deque([step], maxlen=MEMORY)
            if better is None:
                plain = (step.coefficients, step.dependence)
                better = self._accept(penalty, point, plain, accuracy)
            if better is None:
                # The loss may be the old point's looser sites rather than the step's fault.
                sites = point.posterior.sites
                point = self._evaluate(penalty, point.coefficients, point.dependence, sites, 1e-10)
                length /= 2
                history.clear()
            else:
                point = better
                if length < 1 and len(history) == MEMORY:
                    length *= 2
                    history.clear()
        self._coefficients, self._dependence = point.coefficients, point.dependence
        self._sites, self.log_likelihood = point.posterior.sites, point.posterior.log_likelihood()
        effects, variances = point.posterior.effects, point.posterior.conditioning.variances
        return Estimate(
            point.coefficients, *point.dependence, effects, variances, iterations, converged
        )

    def second_moment(self) -> FloatArray:
        """The mean over regions of E(uu'), at the last fit."""
        covariance = self._dependence.covariance
        posterior = propagate(self.cells, self._coefficients, covariance, self._sites)
        return covariance + covariance @ posterior.covariance_gradient() @ covariance

    def _evaluate(
        self,
        penalty: Penalty,
        coefficients: FloatArray,
        dependence: Dependence,
        sites: Sites | None,
        accuracy: float,
    ) -> _Point:
        posterior = propagate(self.cells, coefficients, dependence.covariance, sites, accuracy)
        objective = posterior.log_likelihood() - self.cells.regions / 2 * penalty.cost(dependence)
        return _Point(coefficients, dependence, posterior, objective)

    def _accept(
        self,
        penalty: Penalty,
        point: _Point,
        proposal: tuple[FloatArray, Dependence] | None,
        accuracy: float,
    ) -> _Point | None:
        if proposal is None:
            return None
        try:
            moved = self._evaluate(penalty, *proposal, point.posterior.sites, accuracy)
        except np.linalg.LinAlgError:
            return None
        return moved if moved.objective >= point.objective - 10 * accuracy - 1e-8 else None

    def _metric_roots(self, posterior: Posterior) -> tuple[FloatArray, FloatArray]:
        """Cholesky factors of the information on beta, and of the metric on Sigma."""
        information = posterior.coefficient_information()
        # A covariate that separates the outcomes has no information left at its estimate.
        information += 1e-10 * np.diag(self.cells.gram.diagonal())
        return np.linalg.cholesky(information), np.linalg.cholesky(posterior.covariance_metric())

    def _step(
        self, penalty: Penalty, point: _Point, roots: tuple[FloatArray, FloatArray], length: float
    ) -> _Step:
        posterior, (beta_root, sigma_root) = point.posterior, roots
        half = np.linalg.solve(beta_root, posterior.coefficient_gradient())
        change = length * np.linalg.solve(beta_root.T, half)
        gradient, metric = posterior.covariance_gradient(), sigma_root @ sigma_root.T
        dependence = penalty.ascend(point.dependence, gradient, metric, length)
        covariance_change = dependence.covariance - point.dependence.covariance
        return _Step(point.coefficients + change, dependence, change, covariance_change)

    def _standardise(self, step: _Step, roots: tuple[FloatArray, FloatArray]) -> FloatArray:
        beta_root, sigma_root = roots
        sigma = np.sqrt(self.cells.regions / 2) * sigma_root.T @ step.covariance_change @ sigma_root
        return np.concatenate([step.coefficient_change @ beta_root, sigma.ravel()])


def _mix(
    penalty: Penalty, history: deque[_Step], residuals: FloatArray
) -> tuple[FloatArray, Dependence] | None:
    """The combination of recent steps whose combined residual is least (Anderson 1965)."""
    differences = residuals[:-1] - residuals[-1]
    earlier = -positive_inverse(differences @ differences.T) @ (differences @ residuals[-1])
    weights = np.append(earlier, 1 - earlier.sum())
    try:
        dependence = penalty.blend(weights, [step.dependence for step in history])
    except np.linalg.LinAlgError:
        return None
    return weights @ np.array([step.coefficients for step in history]), dependence
