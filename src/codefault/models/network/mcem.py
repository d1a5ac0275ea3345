"""Estimator IV: Monte Carlo EM (Chan & Kuk 1997), with a compiled Gibbs step.

The sampler alternates between all latent values and all effects, so a draw is linear in firms.
The M-step also frees the noise variance and the effects' mean, then maps back (Liu, Rubin & Wu
1998), which has the same fixed point as plain EM and reaches it sooner.
"""

import numpy as np

from codefault.arrays import FloatArray, IntArray
from codefault.compiling import cached_njit
from codefault.models.network.cells import Cells, Estimate
from codefault.models.network.gaussian import multiply, posterior_covariances
from codefault.models.network.mean_field import State
from codefault.models.network.penalties import Penalty, Unpenalised
from codefault.models.network.propagation import propagate

DRAWS = 8
BLOCK = 12
MAX_BLOCKS = 40


class MonteCarloEM:
    """Fits one data set at successive penalties, keeping one chain throughout."""

    def __init__(self, cells: Cells, start: State, rng: np.random.Generator) -> None:
        self.cells, self.rng = cells, rng
        self._coefficients, self._dependence = start.coefficients, start.dependence
        self._moment = start.dependence.covariance
        self._design_totals = cells.column_totals(cells.design)
        posterior = propagate(cells, start.coefficients, self._moment, tolerance=1.0)
        self._information = posterior.coefficient_information()
        self._effects = posterior.effects

    def fit(self, penalty: Penalty) -> Estimate:
        """Average blocks of iterations, until two blocks in a row agree."""
        previous, converged, blocks = None, False, 0
        while not converged and blocks < MAX_BLOCKS:
            blocks += 1
            iterations = [self._iterate(penalty) for _ in range(BLOCK)]
            coefficients, moment, effects, squares = (
                np.mean(each, axis=0) for each in zip(*iterations, strict=True)
            )
            if previous is not None:
                change = coefficients - previous[0]
                # A quarter of a standard error a coefficient, and 1% of the total variance.
                converged = bool(
                    change @ self._information @ change < 0.25**2 * len(change)
                    and abs(moment.trace() - previous[1]) < 0.01 * moment.trace() + 1e-3
                )
            previous = coefficients, moment.trace()
        self._moment = moment
        dependence = penalty.maximise(moment, self._dependence)
        variances = np.maximum(squares - effects**2, 0)
        return Estimate(coefficients, *dependence, effects, variances, blocks * BLOCK, converged)

    def second_moment(self) -> FloatArray:
        """The mean over regions of E(uu'), at the last fit."""
        return self._moment

    def _sample(self) -> tuple[FloatArray, FloatArray, float, FloatArray]:
        """Gibbs draws of e = y* - X beta: cell sums by draw, means, E(e'e), and each region's V."""
        cells = self.cells
        patterns, index = cells.count_patterns
        posteriors = posterior_covariances(self._dependence.covariance, patterns)
        roots = np.linalg.cholesky(posteriors + 1e-10 * np.eye(cells.sectors))[index]
        posteriors = posteriors[index]
        fixed = cells.design @ self._coefficients
        sums, residuals = np.zeros((DRAWS, *self._effects.shape)), np.zeros(len(fixed))
        squares = 0.0
        for draw in sums:
            effects = self._effects.ravel()
            squares += draw_residuals(
                self.rng, fixed, cells.signs, cells.cell, effects, residuals, draw.ravel()
            )
            noise = multiply(roots, self.rng.standard_normal(draw.shape))
            self._effects = multiply(posteriors, draw) + noise
        return sums.transpose(1, 2, 0), residuals / DRAWS, squares / DRAWS, posteriors

    def _iterate(self, penalty: Penalty) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        cells, totals = self.cells, self._design_totals
        sums, residuals, squares, posteriors = self._sample()
        # Generalised least squares lets the intercept take over the effects' common mean.
        absorbed = posteriors @ totals
        over_cells = ([0, 1], [0, 1])
        gradient = residuals @ cells.design - np.tensordot(sums.mean(axis=2), absorbed, over_cells)
        change = np.linalg.solve(cells.gram - np.tensordot(totals, absorbed, over_cells), gradient)
        sums = sums - (totals @ change)[..., np.newaxis]
        means = posteriors @ sums
        moment = np.tensordot(means, means, axes=([0, 2], [0, 2])) / DRAWS + posteriors.sum(axis=0)
        moment /= cells.regions
        effect_squares = (means**2).mean(axis=2) + np.einsum("rgg->rg", posteriors)
        noise = 1.0
        if isinstance(penalty, Unpenalised):  # rescaling would change what a penalty means
            squares += float((change @ cells.gram - 2 * residuals @ cells.design) @ change)
            squares += (cells.counts * effect_squares).sum() - 2 * (sums * means).sum() / DRAWS
            noise = squares / len(residuals)
        self._coefficients = (self._coefficients + change) / np.sqrt(noise)
        self._effects = (self._effects - absorbed @ change) / np.sqrt(noise)
        self._dependence = penalty.maximise(moment / noise, self._dependence)
        return self._coefficients, moment / noise, means.mean(axis=2), effect_squares


@cached_njit(error_model="numpy")
def draw_residuals(
    rng: np.random.Generator,
    fixed: FloatArray,
    signs: FloatArray,
    cell: IntArray,
    effects: FloatArray,
    residuals: FloatArray,
    sums: FloatArray,
) -> float:
    """Draw each y* given its sign and effect; add y* - X beta to the totals; sum its squares."""
    squares = 0.0
    for i in range(len(fixed)):
        effect = effects[cell[i]]
        bound = -signs[i] * (fixed[i] + effect)
        if bound < 0.3:
            noise = rng.standard_normal()
            while noise < bound:
                noise = rng.standard_normal()
        else:
            # Robert's (1995) exponential proposal, for the tail.
            rate = (bound + np.sqrt(bound * bound + 4)) / 2
            noise = bound + rng.standard_exponential() / rate
            while (noise - rate) ** 2 > 2 * rng.standard_exponential():
                noise = bound + rng.standard_exponential() / rate
        residual = effect + signs[i] * noise
        residuals[i] += residual
        sums[cell[i]] += residual
        squares += residual * residual
    return squares
