"""The common shift as a state-space model, filtered for many sets of parameters at once.

    shift[t] = level[t] + factor[t] + start[t] + slopes · x[t]
    level[t] = level[t - 1] + trend + a small step
    factor[t] = alpha * factor[t - 1] + an innovation, which is now and then a bad period's
    start[t] = start_decay * start[t - 1], for a panel whose first periods are unlike the rest

The last axis of every array runs over the sets of parameters.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import expit

from codefault.arrays import FloatArray, IntArray
from codefault.models.shift.cells import Readings

LEVEL, FACTOR, START, TREND = range(4)
SLOPES = slice(4, None)
LEVEL_SD = 2.0
# How much of a rise in the innovations' variance is left a period later.
_TURBULENCE_DECAY = 0.9


@dataclass(frozen=True)
class Parameters:
    """`phi` is the sd of a usual innovation. With the chance `bad_chance` a period adds a normal
    with the mean `bad_mean` and the sd `bad_sd`. `reaction` is the weight of the last squared
    innovation in the next one's variance. The rest describe the normal priors of the level's steps,
    the trend, each slope, and the start.
    """

    phi: FloatArray
    alpha: FloatArray
    reaction: FloatArray
    bad_chance: FloatArray
    bad_mean: FloatArray
    bad_sd: FloatArray
    step_sd: FloatArray
    trend_mean: FloatArray
    trend_sd: FloatArray
    slope_sd: FloatArray
    start_sd: FloatArray
    start_decay: FloatArray

    @property
    def bad_variance(self) -> FloatArray:
        """What the bad periods add to an innovation's variance."""
        return self.bad_chance * (self.bad_sd**2 + (1 - self.bad_chance) * self.bad_mean**2)

    @property
    def sigma(self) -> FloatArray:
        """The factor's stationary standard deviation, without the bad periods."""
        return self.phi / np.sqrt(1 - self.alpha**2)

    @property
    def factor_variance(self) -> FloatArray:
        return (self.phi**2 + self.bad_variance) / (1 - self.alpha**2)

    def take(self, chosen: IntArray) -> "Parameters":
        return Parameters(*(getattr(self, field.name)[chosen] for field in fields(self)))


@dataclass(frozen=True)
class State:
    """After the last period. `turbulence` scales the variance of the next usual innovation."""

    mean: FloatArray
    covariance: FloatArray
    turbulence: FloatArray
    log_likelihood: FloatArray

    def usual_variances(self, parameters: Parameters, steps: int) -> FloatArray:
        """The expected variance of each usual innovation to come."""
        left = _TURBULENCE_DECAY ** np.arange(steps)[:, None]
        return parameters.phi**2 * (1 + left * (self.turbulence - 1))


def run_filter(parameters: Parameters, readings: Readings, series: FloatArray) -> State:
    """Each period is usual or bad. The two updates are merged into one normal by their moments."""
    p, size = parameters, 4 + series.shape[1]
    sds = [np.full(len(p.phi), LEVEL_SD), np.sqrt(p.factor_variance), p.start_sd / p.start_decay]
    sds += [p.trend_sd, *[p.slope_sd] * series.shape[1]]
    mean, covariance = np.zeros((size, len(p.phi))), np.eye(size)[..., None] * np.square(sds)
    mean[TREND] = p.trend_mean
    turbulence, log_likelihood = np.ones(len(p.phi)), np.zeros(len(p.phi))
    centring, bad_variance = p.bad_chance * p.bad_mean, p.bad_sd**2
    log_odds = np.log(p.bad_chance / (1 - p.bad_chance))
    for value, precision, x in zip(readings.values, readings.precisions, series, strict=True):
        usual = p.phi**2 * turbulence
        _advance(mean, p)
        _advance(covariance, p)
        _advance(covariance.swapaxes(0, 1), p)
        covariance[LEVEL, LEVEL] += p.step_sd**2
        covariance[FACTOR, FACTOR] += usual
        if precision == 0:
            covariance[FACTOR, FACTOR] += p.bad_variance
            continue
        mean[FACTOR] -= centring

        row = np.concatenate([[1, 1, 1, 0], x])
        link = np.tensordot(row, covariance, 1)
        bad_link = link.copy()
        bad_link[FACTOR] += bad_variance
        error, variance = value - row @ mean, row @ link + 1 / precision
        pull, bad_total = error / variance, variance + bad_variance
        bad_pull = (error - p.bad_mean) / bad_total
        height = -(np.log(variance) + error * pull) / 2
        evidence = log_odds - (np.log(bad_total) + bad_pull**2 * bad_total) / 2 - height
        log_likelihood += height + np.log1p(-p.bad_chance) + np.logaddexp(0, evidence)

        bad = expit(evidence)
        gap = bad_link * bad_pull - link * pull
        gap[FACTOR] += p.bad_mean
        mean += link * pull + bad * gap
        covariance[FACTOR, FACTOR] += bad * bad_variance
        covariance -= link[:, None] * (link * ((1 - bad) / variance))
        covariance -= bad_link[:, None] * (bad_link * (bad / bad_total))
        covariance += gap[:, None] * (gap * (bad * (1 - bad)))

        squared = turbulence * (1 + usual * (pull**2 - 1 / variance))
        turbulence = 1 + _TURBULENCE_DECAY * (turbulence + p.reaction * (squared - turbulence) - 1)
    return State(mean, covariance, turbulence, log_likelihood)


def _advance(values: FloatArray, parameters: Parameters) -> None:
    values[LEVEL] += values[TREND]
    values[FACTOR] *= parameters.alpha
    values[START] *= parameters.start_decay
