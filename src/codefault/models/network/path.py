"""Fits along a path of penalties, from independent sectors to maximum likelihood."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from codefault.arrays import BoolArray, FloatArray
from codefault.models.network.cells import Cells, Estimate
from codefault.models.network.ep import TOLERANCE, ExpectationPropagation
from codefault.models.network.independent import fit_cell_effects
from codefault.models.network.information import observed_covariance
from codefault.models.network.louis import louis_covariance
from codefault.models.network.mean_field import MeanField, State, informed_start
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
from codefault.models.network.propagation import Sites, propagate

Estimator = Literal["ep", "group_average", "mean_field", "mcem"]

EBIC_GAMMA = 0.5
PROHIBITIVE = 1e9
RELAXATION = 0.02
# A tolerance that leaves a log-likelihood well within the price of one link.
ROUGH = 0.1


@dataclass(frozen=True)
class PathPoint:
    strength: float
    estimate: Estimate
    log_likelihood: float
    links: float  # for the ridge, their effective number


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
        start: State | None = None,
    ) -> None:
        self.cells, self.regulariser = cells, regulariser
        events = cells.total((1 + cells.signs) / 2).sum(axis=0)
        self.free: BoolArray = np.minimum(events, cells.counts.sum(axis=0) - events) >= min_events
        independent = fit_cell_effects(cells, standard_errors=False)
        self._pooled_variance = max(independent.sigma**2, 100 * LEAST_VARIANCE)
        self._refitter = ExpectationPropagation(cells, self._pooled_variance)
        self._sites: Sites | None = None
        self._fitter: Fitter
        if estimator == "ep":
            self._fitter = ExpectationPropagation(cells, self._pooled_variance)
        elif estimator == "mcem":
            from codefault.models.network.mcem import MonteCarloEM  # only this one needs Numba

            rng = np.random.default_rng(seed)
            self._fitter = MonteCarloEM(cells, start or informed_start(cells, independent), rng)
        else:
            start = start or informed_start(cells, independent)
            self._fitter = MeanField(cells, start, group_averages=estimator == "group_average")

    def grid(self, length: int, smallest_share: float = 0.003) -> FloatArray:
        """Infinity, then falling penalties: closest at first, where links come in fastest."""
        shares = np.append(np.inf, smallest_share ** np.linspace(0, 1, length)[1:] ** 1.4)
        self.fit(np.inf)
        if self.regulariser == "ridge":
            return 5 * shares**1.5
        moment = self._fitter.second_moment()[np.ix_(self.free, self.free)]
        return np.asarray(np.abs(np.triu(moment, 1)).max(initial=1e-12) * shares)

    def fit(self, strength: float) -> Estimate | None:
        """The estimate, or None if this penalty is too ill-conditioned; the path can go on."""
        penalty: Unpenalised | Lasso | Ridge = Lasso(strength)
        if strength == 0:
            penalty = Unpenalised()
        elif self.regulariser == "ridge" and np.isfinite(strength):
            penalty = Ridge(strength)
        try:
            return self._fitter.fit(self._restrict(penalty))
        except np.linalg.LinAlgError as error:
            logging.getLogger(__name__).info("penalty %.3g is left out: %s", strength, error)
            return None

    def refit(self, point: PathPoint, tolerance: float = TOLERANCE) -> PathPoint:
        """The relaxed lasso (Meinshausen 2007), by EP: the same links, with hardly any shrinkage.

        With none at all, the maximum is often a singular matrix that iteration never reaches.
        """
        absent = point.estimate.precision[np.ix_(self.free, self.free)] == 0
        strengths = np.where(absent, PROHIBITIVE, RELAXATION * point.strength)
        penalty = Lasso(strengths if point.links else np.inf) if point.strength else Unpenalised()
        self._refitter.restart(point.estimate)
        estimate = self._refitter.fit(self._restrict(penalty), tolerance)
        return replace(point, estimate=estimate, log_likelihood=self._refitter.log_likelihood)

    def extended_bics(self, points: Sequence[PathPoint]) -> list[float]:
        """Foygel & Drton's (2010) criterion, with regions as the sample, for points in order.

        It judges a network, so the lasso's shrinkage is undone by a refit, unless the point would
        lose even with the likelihood of the full network.
        """
        price = np.log(self.cells.regions) + 4 * EBIC_GAMMA * np.log(self.cells.sectors)
        criteria = [point.links * price - 2 * point.log_likelihood for point in points]
        if self.regulariser == "ridge" or not points:
            return criteria
        ceiling = np.inf
        if points[-1].strength == 0:
            with suppress(np.linalg.LinAlgError):
                ceiling = self.refit(points[-1], ROUGH).log_likelihood + 1
        for position, point in enumerate(points):
            if point.links * price - 2 * ceiling < min(criteria):
                with suppress(np.linalg.LinAlgError):
                    likelihood = self.refit(point, ROUGH).log_likelihood
                    criteria[position] = point.links * price - 2 * likelihood
        return criteria

    def point(self, strength: float) -> PathPoint | None:
        """`fit`, with EP's likelihood at the estimate whichever estimator made it."""
        if (estimate := self.fit(strength)) is None:
            return None
        try:
            parameters = estimate.coefficients, estimate.covariance
            posterior = propagate(self.cells, *parameters, self._sites, tolerance=1e-4)
        except np.linalg.LinAlgError:
            return None
        self._sites, links = posterior.sites, float(estimate.links.sum())
        if self.regulariser == "ridge" and strength > 0:
            # The ridge drops no link, so each counts by the share of it that the data determines.
            block = np.ix_(self.free, self.free)
            product = estimate.covariance[block] @ posterior.covariance_metric()[block]
            shares = np.linalg.eigvals(product).real.clip(0)
            pairs = np.triu(np.outer(shares, shares), 1)
            links = float((pairs / (pairs + strength)).sum())
        return PathPoint(strength, estimate, posterior.log_likelihood(), links)

    def _restrict(self, penalty: Unpenalised | Lasso | Ridge) -> Penalty:
        return penalty if self.free.all() else Restricted(penalty, self.free, self._pooled_variance)


def sampling_covariance(
    cells: Cells, estimate: Estimate, free: BoolArray | None = None
) -> FloatArray:
    """Louis's for the mean-field estimators; the observed information for the likelihood's."""
    if estimate.latent is None:
        return observed_covariance(cells, estimate, free)
    dependence = Dependence(estimate.covariance, estimate.precision)
    return louis_covariance(cells, State(estimate.coefficients, dependence, estimate.latent))
