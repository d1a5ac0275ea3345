"""Fits along a path of penalties, from independent sectors to maximum likelihood."""

import logging
from typing import Literal, Protocol

import numpy as np

from codefault.arrays import BoolArray, FloatArray
from codefault.models.network.cells import Cells, Estimate
from codefault.models.network.ep import ExpectationPropagation
from codefault.models.network.information import observed_covariance
from codefault.models.network.laplace import fit_group_effects
from codefault.models.network.louis import louis_covariance
from codefault.models.network.mean_field import MeanField, State
from codefault.models.network.penalties import (
    LEAST_VARIANCE,
    Dependence,
    Lasso,
    Penalty,
    Regulariser,
    Restricted,
    Ridge,
    Unpenalised,
)
from codefault.models.network.propagation import Posterior

Estimator = Literal["ep", "group_average", "mean_field", "mcem"]

EBIC_GAMMA = 0.5


class Fitter(Protocol):
    """An estimator bound to its data. Each fit starts from the last one that succeeded."""

    def fit(self, penalty: Penalty) -> Estimate: ...

    def second_moment(self) -> FloatArray: ...


class PenaltyPath:
    """One estimator on one data set, fitted at one penalty after another.

    A sector with fewer than `min_events` events or non-events gets no links, and the variance of
    a model with independent cell effects. Left free, its variance would run away, since the lasso
    charges less for links to a sector the larger its variance, and it would become a false hub.
    """

    def __init__(
        self,
        cells: Cells,
        estimator: Estimator = "ep",
        regulariser: Regulariser = "lasso",
        min_events: int = 0,
        seed: int = 1,
    ) -> None:
        self.cells, self.regulariser = cells, regulariser
        events = cells.total((1 + cells.signs) / 2).sum(axis=0)
        self.free: BoolArray = np.minimum(events, cells.counts.sum(axis=0) - events) >= min_events
        self._pooled_variance = 0.25
        if not self.free.all():
            pooled = fit_group_effects(cells, cells.cell, cells.counts.size, standard_errors=False)
            self._pooled_variance = max(pooled.sigma**2, 100 * LEAST_VARIANCE)
        self._fitter = self._make_fitter(estimator, seed)

    def grid(self, length: int, smallest_share: float = 0.003) -> FloatArray:
        """Falling penalties, evenly spaced in logarithm. The lasso's first leaves no link."""
        shares = np.geomspace(1, smallest_share, length)
        self.fit(np.inf)
        if self.regulariser == "ridge":
            return 3 * shares**1.5
        moment = self._fitter.second_moment()[np.ix_(self.free, self.free)]
        return np.asarray(1.02 * np.abs(np.triu(moment, 1)).max(initial=1e-12) * shares)

    def fit(self, strength: float) -> Estimate | None:
        """The estimate, or None if this penalty is too ill-conditioned; the path can go on."""
        penalty: Unpenalised | Lasso | Ridge = Lasso(strength)
        if strength == 0:
            penalty = Unpenalised()
        elif self.regulariser == "ridge" and np.isfinite(strength):
            penalty = Ridge(strength)
        try:
            if self.free.all():
                return self._fitter.fit(penalty)
            return self._fitter.fit(Restricted(penalty, self.free, self._pooled_variance))
        except np.linalg.LinAlgError as error:
            logging.getLogger(__name__).info("penalty %.3g is left out: %s", strength, error)
            return None

    def extended_bic(self, posterior: Posterior, estimate: Estimate, strength: float) -> float:
        """Foygel & Drton's (2010) criterion, with regions as the sample.

        The ridge drops no link, so each counts by the share of it that the data determines.
        """
        links = float(estimate.links.sum())
        if self.regulariser == "ridge" and strength > 0:
            block = np.ix_(self.free, self.free)
            product = estimate.covariance[block] @ posterior.covariance_metric()[block]
            shares = np.linalg.eigvals(product).real
            pairs = np.triu(np.outer(shares, shares), 1)
            links = float((pairs / (pairs + strength)).sum())
        price = np.log(self.cells.regions) + 4 * EBIC_GAMMA * np.log(self.cells.sectors)
        return float(links * price - 2 * posterior.log_likelihood())

    def _make_fitter(self, estimator: Estimator, seed: int) -> Fitter:
        if estimator == "ep":
            return ExpectationPropagation(self.cells, self._pooled_variance)
        if estimator == "mcem":
            from codefault.models.network.mcem import MonteCarloEM  # only this one needs Numba

            return MonteCarloEM(self.cells, np.random.default_rng(seed))
        return MeanField(self.cells, group_averages=estimator == "group_average")


def sampling_covariance(cells: Cells, estimate: Estimate, free: BoolArray | None = None) -> FloatArray:
    """Louis's for the mean-field estimators; the observed information for the likelihood's."""
    if estimate.latent is None:
        return observed_covariance(cells, estimate, free)
    dependence = Dependence(estimate.covariance, estimate.precision)
    return louis_covariance(cells, State(estimate.coefficients, dependence, estimate.latent))
