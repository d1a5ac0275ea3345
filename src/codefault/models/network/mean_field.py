"""The paper's EM estimators under the mean-field approximation (Tosetti & Vinciotti, 3.3)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from codefault.arrays import FloatArray
from codefault.models.network.cells import Cells, Estimate
from codefault.models.network.gaussian import (
    correlation,
    multiply,
    posterior_covariances,
    raise_eigenvalues,
)
from codefault.models.network.independent import IndependentFit, fit_cell_effects
from codefault.models.network.penalties import LEAST_VARIANCE, Dependence, Penalty
from codefault.models.network.truncated import mean_and_variance

Stopping = Literal["paper", "converged"]

MAX_ITERATIONS = 700
TOLERANCE = 1e-5


@dataclass(frozen=True)
class State:
    """What one EM iteration hands to the next."""

    coefficients: FloatArray
    dependence: Dependence
    latent: FloatArray  # E(y*) of each firm


@dataclass(frozen=True)
class _Expectations:
    latent: FloatArray
    effects: FloatArray
    moment: FloatArray


def authors_start(cells: Cells) -> State:
    """Beta from independent cell effects; Sigma the correlation of the cells' mean outcomes."""
    coefficients = fit_cell_effects(cells, standard_errors=False).coefficients
    covariance = _outcome_correlation(cells)
    latent = cells.signs * np.sqrt(2 / np.pi)
    return State(coefficients, Dependence.from_covariance(covariance), latent)


def informed_start(cells: Cells, independent: IndependentFit) -> State:
    """Like the authors' start, but with the variance and the y* of the independent-effects fit.

    Theirs assumes unit variances and even odds, and with rare events stops before it recovers.
    """
    location = cells.design @ independent.coefficients + cells.spread(independent.effects)
    latent, _ = mean_and_variance(location, np.ones_like(location), cells.signs)
    covariance = max(independent.sigma**2, 0.01) * _outcome_correlation(cells)
    return State(independent.coefficients, Dependence.from_covariance(covariance), latent)


def _outcome_correlation(cells: Cells) -> FloatArray:
    filled = cells.counts > 0
    outcomes = cells.total(cells.signs) / np.maximum(cells.counts, 1)
    centred = filled * (outcomes - outcomes.sum(axis=0) / np.maximum(filled.sum(axis=0), 1))
    return raise_eigenvalues(correlation(centred.T @ centred), 0.01)


def conditionals(cells: Cells, state: State) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Mean and sd of each y* given the others' expectations, and each region's V.

    With V = (Sigma^-1 + Z'Z)^-1, these need no firm-by-firm matrix.
    """
    patterns, index = cells.count_patterns
    posteriors = posterior_covariances(state.dependence.covariance, patterns)[index]
    fixed = cells.design @ state.coefficients
    residuals = state.latent - fixed
    own = np.einsum("rgg->rg", posteriors) * (cells.counts > 0)
    means = multiply(posteriors, cells.total(residuals)) / (1 - own)
    location = fixed + cells.spread(means) - cells.spread(own / (1 - own)) * residuals
    return location, cells.spread((1 - own) ** -0.5), posteriors


class MeanField:
    """Estimator II (group averages, eq. 3.16-3.17) or III (eq. 3.9-3.10), with warm starts.

    The paper's Table 3 depends on the authors' start and early stop, which `stopping="paper"`
    follows. `"converged"` iterates the same equations to their fixed point.
    """

    def __init__(
        self,
        cells: Cells,
        start: State,
        *,
        group_averages: bool,
        stopping: Stopping = "paper",
    ) -> None:
        self.cells, self.group_averages, self.stopping = cells, group_averages, stopping
        self.state = start
        self._projection = np.linalg.inv(cells.gram)

    def fit(self, penalty: Penalty) -> Estimate:
        iterate = self._stop_early if self.stopping == "paper" else self._converge
        self.state, effects, iterations = iterate(penalty)
        return Estimate(
            self.state.coefficients,
            *self.state.dependence,
            effects,
            np.zeros_like(effects),
            iterations,
            converged=iterations < MAX_ITERATIONS,
            latent=self.state.latent,
        )

    def second_moment(self) -> FloatArray:
        """The mean over regions of E(uu'), at the last fit."""
        return self._expect(self.state).moment

    def _expect(self, state: State) -> _Expectations:
        """One round of equations 3.14-3.15, then the moments of the effects."""
        cells = self.cells
        location, scale, posteriors = conditionals(cells, state)
        latent, variance = mean_and_variance(location, scale, cells.signs)
        sums = cells.total(latent - cells.design @ state.coefficients)
        spreads = cells.total(variance)
        effects = multiply(posteriors, sums)
        if self.group_averages:
            # An empty cell has no average, so it keeps equations 3.9-3.10.
            filled, counts = cells.counts > 0, np.maximum(cells.counts, 1)
            effects = np.where(filled, sums / counts, effects)
            # Taking off 1/m^2 is in the authors' program, though not in their paper.
            extra = np.diag((filled * (spreads - 1) / counts**2).sum(axis=0))
            if not filled.all():
                extra += np.einsum("rg,rgh,rh->gh", ~filled, posteriors, ~filled)
        else:
            roots = (posteriors * np.sqrt(spreads)[..., np.newaxis]).reshape(-1, cells.sectors)
            extra = roots.T @ roots + posteriors.sum(axis=0)
        moment = (effects.T @ effects + extra) / cells.regions
        if self.group_averages:
            moment = raise_eigenvalues(moment, max(1e-3 * moment.diagonal().mean(), LEAST_VARIANCE))
        return _Expectations(latent, effects, moment)

    def _regress(self, expected: _Expectations) -> FloatArray:
        """Equation 3.7."""
        response = expected.latent - self.cells.spread(expected.effects)
        return np.asarray(self._projection @ (response @ self.cells.design))

    def _stop_early(self, penalty: Penalty) -> tuple[State, FloatArray, int]:
        state, iterations = self.state, 0
        while True:
            iterations += 1
            expected = self._expect(state)
            dependence = penalty.maximise(expected.moment, state.dependence)
            coefficients = state.coefficients
            settled = np.abs(dependence.precision - state.dependence.precision).mean() <= 0.01
            # The authors' rule alone is never met if a variance is on its way to zero.
            settled |= np.abs(dependence.covariance - state.dependence.covariance).max() <= 5e-5
            if settled:
                coefficients = self._regress(expected)
                settled = np.abs(coefficients - state.coefficients).mean() <= 0.05
            state = State(coefficients, dependence, expected.latent)
            if settled or iterations == MAX_ITERATIONS:
                return state, expected.effects, iterations

    def _converge(self, penalty: Penalty) -> tuple[State, FloatArray, int]:
        """SQUAREM (Varadhan & Roland 2008), its step length allowed to grow while it pays."""

        def update(state: State) -> tuple[State, FloatArray]:
            expected = self._expect(state)
            dependence = penalty.maximise(expected.moment, state.dependence)
            return State(self._regress(expected), dependence, expected.latent), expected.effects

        state, iterations, longest, last_size = self.state, 0, 2.0, np.inf
        while True:
            first, _ = update(state)
            second, effects = update(first)
            iterations += 3
            origin, middle, end = (self._flatten(each) for each in (state, first, second))
            step, bend = middle - origin, end - 2 * middle + origin
            size = float(np.sqrt(step @ step / len(step)))
            if size < TOLERANCE or iterations >= MAX_ITERATIONS:
                return second, effects, iterations
            longest = min(2 * longest, 64.0) if size < last_size else max(longest / 4, 1.0)
            length = np.clip(np.sqrt(step @ step / (bend @ bend)), 1, longest)
            leap = self._unflatten(origin + 2 * length * step + length**2 * bend, second)
            state, last_size = update(leap)[0], size

    @staticmethod
    def _flatten(state: State) -> FloatArray:
        parts = [state.coefficients, state.dependence.covariance.ravel(), state.latent]
        return np.concatenate(parts)

    @staticmethod
    def _unflatten(vector: FloatArray, like: State) -> State:
        shape, terms = like.dependence.covariance.shape, len(like.coefficients)
        coefficients, covariance, latent = np.split(vector, [terms, terms + shape[0] ** 2])
        covariance = raise_eigenvalues(covariance.reshape(shape), LEAST_VARIANCE)
        return State(coefficients, Dependence(covariance, like.dependence.precision), latent)
