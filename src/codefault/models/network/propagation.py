"""Expectation propagation at given parameters (Hall, Johnstone, Ormerod, Wand & Yu 2018).

Each firm's probit term is replaced by a Gaussian site exp(shift * eta - precision * eta^2 / 2)
in its linear predictor eta. All sites are updated at once, so an iteration is linear in firms.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from codefault.arrays import FloatArray
from codefault.models.network.cells import Cells
from codefault.models.network.gaussian import Conditioning, condition, multiply
from codefault.models.network.truncated import mills_ratio

MAX_ITERATIONS = 200


@dataclass(frozen=True)
class Sites:
    """One Gaussian term a firm."""

    precisions: FloatArray
    shifts: FloatArray

    @classmethod
    def matching(cls, signs: FloatArray, mean: FloatArray, variance: FloatArray) -> "Sites":
        """The sites that move the cavity N(mean, variance) to the moments the probit would."""
        spread = 1 + variance
        signed = signs / np.sqrt(spread)
        z = signed * mean
        ratio = mills_ratio(z)
        curvature = ratio * (z + ratio) / spread
        gain = 1 / (1 - variance * curvature)
        return cls(curvature * gain, (signed * ratio + mean * curvature) * gain)


class Posterior:
    """The cell effects under given sites, with the likelihood and its derivatives."""

    def __init__(
        self, cells: Cells, fixed: FloatArray, covariance: FloatArray, sites: Sites
    ) -> None:
        self.cells, self.fixed, self.covariance, self.sites = cells, fixed, covariance, sites
        self.conditioning: Conditioning = condition(covariance, cells.total(sites.precisions))
        self._evidence = cells.total(sites.shifts - sites.precisions * fixed)
        weights = self.conditioning.weights
        self._scores = self._evidence - multiply(weights, self._evidence @ covariance)
        self.effects = self._scores @ covariance
        self._mean = fixed + cells.spread(self.effects)
        self._residuals = sites.shifts - sites.precisions * self._mean
        variance = cells.spread(self.conditioning.variances)
        self._cavity_variance = variance / (1 - variance * sites.precisions)
        self._cavity_mean = self._mean - self._cavity_variance * self._residuals

    def next_sites(self) -> tuple[Sites, float]:
        """Updated sites, and how far they moved: roughly the error in the log-likelihood."""
        sites = Sites.matching(self.cells.signs, self._cavity_mean, self._cavity_variance)
        total, variances = self.cells.total, self.conditioning.variances
        slope = total(sites.shifts - sites.precisions * self._mean - self._residuals)
        curvature = total(sites.precisions - self.sites.precisions)
        return sites, float((slope**2 * variances + (curvature * variances) ** 2).sum())

    def log_likelihood(self) -> float:
        precisions, shifts = self.sites.precisions, self.sites.shifts
        mean, variance = self._cavity_mean, self._cavity_variance
        exact = log_ndtr(self.cells.signs * mean / np.sqrt(1 + variance))
        growth = 1 + variance * precisions
        exponent = (shifts * (2 * mean + variance * shifts) - precisions * mean**2) / growth
        at_fixed = self.fixed * (2 * shifts - precisions * self.fixed)
        firms = (2 * exact + np.log(growth) - exponent + at_fixed).sum()
        regions = (self._evidence * self.effects).sum() - self.conditioning.log_determinant
        return float(firms + regions) / 2

    def coefficient_gradient(self) -> FloatArray:
        return self._residuals @ self.cells.design

    def covariance_gradient(self) -> FloatArray:
        """The gradient of the log-likelihood in Sigma, divided by R/2."""
        outer = self._scores.T @ self._scores
        return np.asarray((outer - self.conditioning.weights.sum(axis=0)) / self.cells.regions)

    def coefficient_information(self) -> FloatArray:
        """Minus the Hessian in beta, with the sites and Sigma held fixed."""
        weighted = self.cells.design * self.sites.precisions[:, np.newaxis]
        totals = self.cells.column_totals(weighted)
        moved = self.covariance @ totals
        scores = totals - self.conditioning.weights @ moved
        absorbed = np.tensordot(moved, scores, axes=([0, 1], [0, 1]))
        return np.asarray(weighted.T @ self.cells.design - absorbed)

    def covariance_metric(self) -> FloatArray:
        """M such that M x M stands for the mean of W x W, Sigma's information over R/2.

        The mean W alone would understate it for a sector that only a few regions have.
        """
        weights = self.conditioning.weights
        diagonals = np.einsum("rgg->rg", weights)
        scale = np.sqrt(np.sqrt((diagonals**2).mean(axis=0)) / diagonals.mean(axis=0))
        return np.asarray(weights.mean(axis=0) * np.outer(scale, scale))


def propagate(
    cells: Cells,
    coefficients: FloatArray,
    covariance: FloatArray,
    sites: Sites | None = None,
    tolerance: float = 1e-8,
) -> Posterior:
    """Iterate until the sites settle. Raises LinAlgError if they do not."""
    fixed = cells.design @ coefficients
    if sites is None:
        sites = Sites.matching(cells.signs, fixed, np.zeros_like(fixed))
    share, previous = 1.0, np.inf
    for iteration in range(MAX_ITERATIONS):
        posterior = Posterior(cells, fixed, covariance, sites)
        updated, movement = posterior.next_sites()
        # Movement is weighted by the effects' variances, so it cannot see stale sites where
        # those are zero: always take one update.
        if iteration and movement <= tolerance:
            return posterior
        if iteration > 1 and movement > 0.7 * previous:
            # Firms that all update at once can overshoot together in a cell without events.
            share = max(0.7 * share, 0.3)
        if share < 1:
            updated = Sites(
                sites.precisions + share * (updated.precisions - sites.precisions),
                sites.shifts + share * (updated.shifts - sites.shifts),
            )
        sites, previous = updated, movement
    raise np.linalg.LinAlgError("expectation propagation did not settle")
