import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from codefault import Frailty, loss_distribution
from codefault.models.horizon.backtest import _count_limits
from codefault.models.horizon.curves import conditional_moments, survival_curves
from codefault.models.horizon.shifts import Paths


def test_curves_are_the_sum_over_every_history():
    rng = np.random.default_rng(0)
    failure, leaving, shifts = rng.normal(-1, 1, (3, 2, 4))
    fails, leaves = np.zeros((2, 2, 4))
    for row, path in itertools.product(range(2), shifts):
        alive = 0.5
        for ahead in range(4):
            fails[row, ahead] += (failing := alive * expit(failure[row, ahead] + path[ahead]))
            leaves[row, ahead] += (left := (alive - failing) * expit(leaving[row, ahead]))
            alive -= failing + left
    curves = survival_curves(failure, leaving, shifts)
    np.testing.assert_allclose(curves, [fails, fails.cumsum(axis=1), leaves.cumsum(axis=1)])
    sums = conditional_moments(failure, leaving, shifts, np.ones(2))[0]
    np.testing.assert_allclose(sums.mean(axis=0), curves.cumulative_pd.sum(axis=0))


@pytest.mark.parametrize("persistence", [0, 0.9])
def test_a_few_paths_give_the_curves_of_many(persistence):
    steps = np.arange(12)
    covariance = 0.6**2 * persistence ** np.abs(steps - steps[:, None])
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(12), covariance, 4096)
    failure, leaving = np.tile([[-7.0], [-4], [-2]], 12), np.full((3, 12), -3.0)
    few, many = (survival_curves(failure, leaving, s) for s in (Paths(draws).few(), draws))
    np.testing.assert_allclose(few.cumulative_pd, many.cumulative_pd, rtol=0.01)


@pytest.mark.parametrize("sigma", [0, 0.4])
def test_the_counts_interval_is_the_exact_one(sigma):
    logits = np.random.default_rng(0).normal(-4, 1.5, (3000, 1))
    shifts = sigma * stats.norm.ppf((np.arange(1000) + 0.5) / 1000)[:, None]
    sums, squares = conditional_moments(logits, logits - np.inf, shifts, np.ones(3000))
    exact = loss_distribution(logits[:, 0], frailty=Frailty.normal(sigma))
    limits = _count_limits(sums[:, 0], (squares / sums)[:, 0], 3000)
    assert limits == pytest.approx([exact.quantile(0.05), exact.quantile(0.95)], abs=1)
