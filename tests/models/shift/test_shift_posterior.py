"""The filter, the forecast and the sectors, against dense algebra and brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, softmax

from codefault.models.shift import factor as factor_module
from codefault.models.shift.cells import Cells, Readings
from codefault.models.shift.factor import Factor
from codefault.models.shift.kalman import LEVEL_SD, run_filter
from codefault.models.shift.priors import DIMENSION, parameters_at
from codefault.models.shift.sectors import fit_sectors
from codefault.models.shift.series import Series
from codefault.risk.frailty import Frailty

VALUES = np.array([0.1, -0.3, 0.0, 1.4, 0.5, -0.1])
READINGS = Readings(VALUES, np.array([80.0, 60, 0, 200, 100, 70]))
SEEN = READINGS.precisions > 0
SERIES = Series.gather(pd.DataFrame({"x": [1.0, 0, 2, 4, 3, 2]}), None, 0, 5)
OUTLOOK = SERIES.outlook(7, 1, pd.DataFrame({"x": [3.5]}, [7]))


def prior_covariance(p, bad=0.0):
    """Of eight periods' shifts, for one set of parameters and the periods that are bad."""
    t, x = np.arange(8), np.append(SERIES.in_training(), [0, OUTLOOK.values.item()])
    trend = np.minimum(t + 1, 6) + 5 * np.tanh((t - 5).clip(0) / 5)
    decay = np.tril(p.alpha ** (t[:, None] - t).clip(0))
    covariance = decay * (p.phi**2 + bad * p.bad_sd**2) @ decay.T
    covariance += p.factor_variance * np.outer(p.alpha ** (t + 1), p.alpha ** (t + 1))
    covariance += LEVEL_SD**2 + p.step_sd**2 * (1 + np.minimum.outer(t, t))
    for sd, column in ((p.trend_sd, trend), (p.slope_sd, x), (p.start_sd, p.start_decay**t)):
        covariance += sd**2 * np.outer(column, column)
    jumps = (bad - p.bad_chance) * p.bad_mean * np.ones(8)
    return covariance, decay @ jumps + p.trend_mean * trend


def conditioned(covariance, mean, values=VALUES):
    """The likelihood of the readings, and the mean and sd of the last shift given them."""
    seen = np.flatnonzero(SEEN)
    total = covariance[np.ix_(seen, seen)] + np.diag(1 / READINGS.precisions[seen])
    gains, errors = np.linalg.solve(total, covariance[seen, -1]), values[seen] - mean[seen]
    height = stats.multivariate_normal.pdf(errors, cov=total) * (2 * np.pi) ** (len(seen) / 2)
    sd = np.sqrt(covariance[-1, -1] - gains @ covariance[seen, -1])
    return height, mean[-1] + gains @ errors, sd


def steady(normals):
    parameters = parameters_at(normals, 6, 1)
    return replace(parameters, reaction=0 * parameters.reaction)


@pytest.fixture
def uncentred(monkeypatch):
    monkeypatch.setattr(factor_module, "_centring", lambda *_: 0.0)


def test_without_bad_periods_the_forecast_is_that_of_dense_normal_algebra(uncentred):
    parameters = steady(2 * np.random.default_rng(1).standard_normal((DIMENSION, 30)))
    parameters = replace(parameters, bad_chance=np.full(30, 1e-14))
    heights, means, sds = np.array(
        [conditioned(*prior_covariance(parameters.take(i))) for i in range(30)]
    ).T
    found = run_filter(parameters, READINGS, SERIES.in_training()).log_likelihood
    kept = heights > 1e-6
    assert found[kept] == pytest.approx(np.log(heights[kept]), abs=1e-5)
    factor = Factor(READINGS, SERIES.in_training(), parameters, softmax(found))
    frailty = Frailty(*factor.mixture(2, OUTLOOK))
    for level in (0.05, 0.5, 0.95):
        below = stats.norm.cdf(frailty.quantile(level), means, sds)
        assert np.average(below, weights=heights) == pytest.approx(level, abs=0.004)


@pytest.mark.parametrize(
    ("values", "error"), [([0.1, -0.3, 0, 0.1, 0.2, 1.4], 0.015), (VALUES, 0.12)]
)
def test_bad_periods_agree_with_a_sum_over_every_history_of_them(uncentred, values, error):
    """Merging the two cases is all but exact, unless later periods bear on which one it was."""
    readings = replace(READINGS, values=np.array(values))
    parameters = steady(np.zeros((DIMENSION, 1)))
    one, rows = parameters.take(0), []
    for bad in map(np.array, product([0, 1], repeat=8)):
        height, mean, sd = conditioned(*prior_covariance(one, bad), readings.values)
        rows.append((height * np.where(bad, one.bad_chance, 1 - one.bad_chance).prod(), mean, sd))
    weights, means, sds = np.array(rows).T
    factor = Factor(readings, SERIES.in_training(), parameters, np.ones(1))
    assert factor.state.log_likelihood[0] == pytest.approx(np.log(weights.sum()), abs=error)
    frailty = Frailty(*factor.mixture(2, OUTLOOK))
    for level in (0.5, 0.95, 0.999):
        found = frailty.quantile(level)
        lower, upper = (
            np.average(stats.norm.cdf(found + off, means, sds), weights=weights)
            for off in (-error, error)
        )
        assert lower < level < upper


def test_the_fixed_points_give_the_posterior_of_plain_draws_from_the_prior():
    series = SERIES.in_training()
    drawn = parameters_at(np.random.default_rng(1).standard_normal((DIMENSION, 100_000)), 6, 1)
    plain = Factor(
        READINGS, series, drawn, softmax(run_filter(drawn, READINGS, series).log_likelihood)
    )
    found, expected = (
        Frailty(*each.mixture(2, OUTLOOK)) for each in (Factor.fit(READINGS, series, 1600), plain)
    )
    for level in (0.05, 0.95, 0.999):
        assert found.quantile(level) == pytest.approx(expected.quantile(level), abs=0.03)


def test_sparse_sectors_neither_bias_the_level_nor_invent_differences():
    """Most cells have no event."""
    rng = np.random.default_rng(1)
    period, sector = rng.integers(40, size=200_000), rng.integers(60, size=200_000)
    shifts = rng.normal(0, 0.4, 40)
    events = rng.random(len(period)) < expit(-5 + shifts[period])
    sectors, readings = fit_sectors(Cells.of(np.full(len(period), -5.0), events, period, sector))
    common = sectors.pool(readings)
    errors = (common.values - shifts) * np.sqrt(common.precisions)
    assert abs(errors.mean()) < 0.4 and errors.std() == pytest.approx(1, abs=0.25)
    assert sectors.effect_sd < 0.25
    assert sectors.loadings == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize("outcome", [0, 1])
def test_a_period_in_which_all_or_none_fail_has_a_finite_reading(outcome):
    rng = np.random.default_rng(1)
    period, scores = np.repeat(np.arange(6), 5000), rng.normal(-3, 1, 30_000)
    events = np.where(period == 5, outcome, rng.random(len(scores)) < expit(scores))
    sectors, readings = fit_sectors(Cells.of(scores, events, period, 0 * period))
    values = sectors.pool(readings).values
    assert values[:5] == pytest.approx(0, abs=0.2)
    assert 4 < (2 * outcome - 1) * values[5] < 15
