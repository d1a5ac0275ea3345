"""The posterior of the common shift, by importance sampling at fixed points, and its forecasts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import softmax, stdtrit

from codefault.arrays import FloatArray, IntArray
from codefault.models.shift import priors
from codefault.models.shift.cells import Readings
from codefault.models.shift.kalman import (
    LEVEL_SD,
    SLOPES,
    TREND,
    Parameters,
    State,
    run_filter,
)
from codefault.models.shift.series import Outlook

_MOST_ROUNDS = 6
_WANTED_SHARE = 0.25
_PROPOSAL_DEGREES = 8
_COMPONENTS = 1000
# The last so many innovations of a forecast are usual or bad; the earlier ones add up to a normal.
_MIXED_STEPS = 3
_MOST_CENTRING = 0.25
# Beyond the range seen, each standard deviation of a series adds this much doubt about the shift.
_DOUBT_BEYOND = 0.05
# A slope of so many standard deviations is half established.
_ESTABLISHED = 3.0


@dataclass(frozen=True)
class Factor:
    """Weighted sets of parameters, with the readings and the standardised series behind them.

    Steps count periods from the last reading. Every shift here includes the level.
    """

    readings: Readings
    series: FloatArray
    parameters: Parameters
    weights: FloatArray

    @classmethod
    def fit(cls, readings: Readings, series: FloatArray, points: int) -> Self:
        """The proposal starts as the prior, and follows the posterior until weights are even."""
        standard = stdtrit(_PROPOSAL_DEGREES, _even_points(points, priors.DIMENSION))
        density = -(_PROPOSAL_DEGREES + 1) / 2 * np.log1p(standard**2 / _PROPOSAL_DEGREES).sum(0)
        centre, root = np.zeros(priors.DIMENSION), 0.9 * np.eye(priors.DIMENSION)
        for attempt in range(_MOST_ROUNDS):
            normals = (centre[:, None] + root @ standard).clip(-7, 7)
            parameters = priors.parameters_at(normals, *series.shape)
            heights = run_filter(parameters, readings, series).log_likelihood
            weights = softmax(heights - (normals**2).sum(axis=0) / 2 - density)
            effective = 1 / (weights @ weights)
            if attempt and effective > _WANTED_SHARE * points:
                break
            # Few effective points say little about the spread, so some of the last is kept.
            trust = effective / (effective + 2 * priors.DIMENSION)
            # The far tail of a forecast comes from the few sets with a large phi.
            wanted = weights * (1 + (parameters.phi / (weights @ parameters.phi)) ** 3)
            centre = np.average(normals, axis=1, weights=wanted)
            spread = np.cov(normals, aweights=wanted, ddof=0)
            root = np.linalg.cholesky(trust * spread + (1 - trust) * root @ root.T / 2)
        kept = np.flatnonzero(weights > 1e-4 / points)
        return cls(readings, series, parameters.take(kept), weights[kept] / weights[kept].sum())

    @property
    def effective_points(self) -> float:
        return float(1 / (self.weights @ self.weights))

    @cached_property
    def state(self) -> State:
        return run_filter(self.parameters, self.readings, self.series)

    @property
    def sigma(self) -> FloatArray:
        """Equally likely values of the factor's stationary standard deviation."""
        return self._equally_likely(self.parameters.sigma)

    @property
    def alpha(self) -> FloatArray:
        return self._equally_likely(self.parameters.alpha)

    def _equally_likely(self, values: FloatArray) -> FloatArray:
        return values[_strata(values, self.weights, _COMPONENTS)]

    def coefficients(self) -> tuple[FloatArray, FloatArray]:
        """Posterior means and standard deviations of the trend and then of the slopes."""
        means = self.state.mean[TREND:]
        mean = means @ self.weights
        variances = np.diagonal(self.state.covariance).T[TREND:] + (means - mean[:, None]) ** 2
        return mean, np.sqrt(variances @ self.weights)

    @cached_property
    def path(self) -> tuple[FloatArray, FloatArray]:
        """The mean and sd of each training period's shift: the best linear prediction."""
        p, weights, times = self.parameters, self.weights, np.arange(len(self.series))
        starts = p.start_sd * p.start_decay ** times[:, None]
        prior = toeplitz(p.alpha ** times[:, None] @ (weights * p.factor_variance))
        prior += LEVEL_SD**2 + starts * weights @ starts.T
        prior += weights @ p.step_sd**2 * np.minimum.outer(times, times)
        prior += weights @ (p.trend_mean**2 + p.trend_sd**2) * np.outer(times, times)
        prior += weights @ p.slope_sd**2 * self.series @ self.series.T
        seen = self.readings.precisions > 0
        total = prior[np.ix_(seen, seen)] + np.diag(1 / self.readings.precisions[seen])
        gains = np.linalg.solve(total, prior[seen])
        variances = np.diag(prior) - (gains * prior[seen]).sum(axis=0)
        return self.readings.values[seen] @ gains, np.sqrt(variances.clip(0))

    def mixture(self, step: int, outlook: Outlook) -> tuple[FloatArray, FloatArray]:
        """Means and sds of equally likely normals for the shift in one period."""
        if step < 1:
            return self._in_training(step)
        p, weights = self.parameters, self.weights
        mean, estimation, news = (part[0] for part in self._moments(np.array([step]), outlook))
        estimation, variance = estimation[0], estimation[0] + news[0]
        means = mean - _centring(weights, mean, estimation, variance)
        means, variances, chances = means[None], variance[None], weights[None]
        for decay in p.alpha ** np.arange(min(step, _MIXED_STEPS))[:, None]:
            means = means - decay * p.bad_chance * p.bad_mean
            variances = variances - decay**2 * p.bad_variance
            means = np.vstack([means, means + decay * p.bad_mean])
            variances = np.vstack([variances, variances + (decay * p.bad_sd) ** 2])
            chances = np.vstack([chances * (1 - p.bad_chance), chances * p.bad_chance])
        return _equal_mixture(means.ravel(), np.sqrt(variances.ravel()), chances.ravel())

    def _in_training(self, step: int) -> tuple[FloatArray, FloatArray]:
        means, sds = self.path
        if -step < len(means):
            return means[[step - 1]], sds[[step - 1]]
        return np.array([means.mean()]), np.array([np.sqrt(means.var() + np.mean(sds**2))])

    def dependence(self, steps: IntArray, outlook: Outlook) -> tuple[FloatArray, float]:
        """The covariance of several periods' shifts, and the posterior sd of their log scale."""
        chosen = _strata(self.parameters.sigma, self.weights, 64)
        few = Factor(self.readings, self.series, self.parameters.take(chosen), np.ones(64) / 64)
        mean, estimation, news = few._moments(np.maximum(steps, 1), outlook)
        within = estimation + news
        covariance = within.mean(axis=2) + np.atleast_2d(np.cov(mean, ddof=0))
        return covariance, float(np.log(np.trace(within)).std() / 2)

    def _moments(
        self, steps: IntArray, outlook: Outlook
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each set of parameters: the shifts' means, their covariance from what is not known
        about today and about the level, and that from the innovations and the series to come.
        """
        p, state, ahead = self.parameters, self.state, steps[:, None]
        ones = np.ones((len(steps), len(p.phi)))
        # A trend is not followed for ever: it adds at most half of what it added in training.
        span = max(len(self.series), priors.SHORTEST_SPAN) / 2
        own = [ones, p.alpha**ahead, p.start_decay**ahead, span * np.tanh(ahead / span) * ones]
        # Far beyond the range seen, a slope is followed only as far as it is well established.
        centres, errors = (part[1:] for part in self.coefficients())
        credence = centres**2 / (centres**2 + (_ESTABLISHED * errors) ** 2)
        values = outlook.values + credence * outlook.unfollowed
        rows = np.concatenate([own, values.T[..., None] * ones])
        mean = np.einsum("ikn,in->kn", rows, state.mean)
        estimation = np.einsum(
            "jkn,jln->kln", np.einsum("ikn,ijn->jkn", rows, state.covariance), rows
        )
        estimation += np.minimum.outer(steps, steps)[..., None] * p.step_sd**2

        innovations = state.usual_variances(p, int(steps.max())) + p.bad_variance
        for step in range(1, len(innovations)):
            innovations[step] += p.alpha**2 * innovations[step - 1]
        apart = np.abs(np.subtract.outer(steps, steps))[..., None]
        news = innovations[np.minimum.outer(steps, steps) - 1] * p.alpha**apart
        slopes = state.mean[SLOPES]
        squares = state.covariance[SLOPES, SLOPES] + slopes[:, None] * slopes
        news += np.tensordot(outlook.covariance, squares, ((1, 3), (0, 1)))
        unfollowed = outlook.unfollowed @ slopes / 2
        news += unfollowed[:, None] * unfollowed
        news += _DOUBT_BEYOND**2 * (outlook.beyond @ outlook.beyond.T)[..., None]
        return mean, estimation, news

    def to_dict(self) -> dict[str, Any]:
        stored = {"readings": vars(self.readings), "parameters": vars(self.parameters)}
        return {**stored, "series": self.series, "weights": self.weights}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        readings, parameters = (
            {name: np.array(values, float) for name, values in stored[part].items()}
            for part in ("readings", "parameters")
        )
        series, weights = np.array(stored["series"], float), np.array(stored["weights"])
        return cls(Readings(**readings), series, Parameters(**parameters), weights)


def _centring(
    weights: FloatArray, mean: FloatArray, estimation: FloatArray, variance: FloatArray
) -> float:
    """What doubt about the parameters would add to the log of the mean odds.

    Odds are convex in the shift, so without this a short history alone would raise every PD.
    """
    excess = weights @ (estimation + variance) - np.exp(weights @ np.log(variance))
    excess += weights @ (mean - weights @ mean) ** 2
    return float(_MOST_CENTRING * np.tanh(excess / 2 / _MOST_CENTRING))


def _even_points(count: int, dimension: int) -> FloatArray:
    """Roberts' additive recurrence in the unit cube, a point to a column. It needs no seed."""
    ratio = 2.0
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    return (0.5 + np.outer(ratio ** -np.arange(1.0, dimension + 1), np.arange(1, count + 1))) % 1


def _strata(keys: FloatArray, weights: FloatArray, count: int) -> IntArray:
    """The entries at evenly spaced quantiles of `keys`."""
    order = np.argsort(keys, kind="stable")
    return order[np.searchsorted(np.cumsum(weights[order]), (np.arange(count) + 0.5) / count)]


def _equal_mixture(
    means: FloatArray, sds: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Normals of equal weight, each in place of some with like sds and means."""
    widest = np.argsort(-sds, kind="stable")
    # The bands of sd hold 1, 3, 5, ... of the result, since the widest make the tails.
    bands = np.floor(np.sqrt(_COMPONENTS * np.cumsum(weights[widest])))
    order = widest[np.lexsort((np.where(bands % 2, 1, -1) * means[widest], bands))]
    terms = np.array([np.ones(len(means)), means, means**2, np.log(sds)])[:, order] * weights[order]
    mass, *sums = np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0)))
    edges = np.linspace(0, mass[-1], _COMPONENTS + 1)
    first, second, scale = (np.diff(np.interp(edges, mass, own)) / edges[1] for own in sums)
    return first, np.sqrt((second - first**2).clip(0) + np.exp(2 * scale))
