"""The estimators' building blocks, each against a slow and obvious computation."""

import itertools

import numpy as np
import pytest
from scipy.stats import truncnorm

from codefault.models.network.cells import Cells
from codefault.models.network.gaussian import condition
from codefault.models.network.glasso import graphical_lasso
from codefault.models.network.louis import product_covariance
from codefault.models.network.mcem import draw_residuals
from codefault.models.network.mean_field import MeanField, State, conditionals
from codefault.models.network.penalties import Dependence
from codefault.models.network.roc import roc_curve
from codefault.models.network.truncated import higher_moments, mean_and_variance
from codefault.risk.scores import auc
from codefault.simulate.network import random_network

COVARIANCE = np.array([[1.0, 0.5, -0.2], [0.5, 0.8, 0.1], [-0.2, 0.1, 0.6]])


def signed_normal(location, scale, sign):
    bounds = (-location / scale, np.inf) if sign > 0 else (-np.inf, -location / scale)
    return truncnorm(*bounds, location, scale)


@pytest.mark.parametrize("location", [-4.0, -0.7, 0.0, 1.3, 45.0])
def test_four_truncated_moments(location):
    for sign in (1.0, -1.0) if location < 40 else (1.0,):
        mean, variance, skew, kurtosis = signed_normal(location, 1.2, sign).stats("mvsk")
        arguments = np.array([location]), np.array([1.2]), np.array([sign])
        ours = np.ravel([*mean_and_variance(*arguments), *higher_moments(*arguments)])
        expected = [mean, variance, skew * variance**1.5, (kurtosis + 3) * variance**2]
        np.testing.assert_allclose(ours, expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("location", [-3.0, -0.5, 1.0])
def test_gibbs_draws_have_the_truncated_normal_s_quantiles(location):
    size = 100_000
    residuals, sums = np.zeros(size), np.zeros(1)
    fixed, signs, cell = np.full(size, location - 0.2), np.ones(size), np.zeros(size, int)
    rng = np.random.default_rng(0)
    squares = draw_residuals(rng, fixed, signs, cell, np.array([0.2]), residuals, sums)
    levels = np.linspace(0.01, 0.99, 9)
    found = signed_normal(location, 1, 1).cdf(np.quantile(fixed + residuals, levels))
    np.testing.assert_allclose(found, levels, atol=0.006)
    assert (sums[0], squares) == pytest.approx((residuals.sum(), residuals @ residuals))


@pytest.mark.parametrize("covariance", [COVARIANCE, np.ones((3, 3)), np.zeros((3, 3))])
def test_conditioning_with_empty_cells_and_a_singular_covariance(covariance):
    precisions = np.array([[2.0, 0.0, 300.0], [1e-5, 0.5, 1.0]])
    found = condition(covariance, precisions)
    growth = [np.eye(3) + covariance * row for row in precisions]
    variances = [np.linalg.solve(matrix, covariance).diagonal() for matrix in growth]
    np.testing.assert_allclose(found.variances, variances, atol=1e-7)
    assert found.log_determinant == pytest.approx(np.linalg.slogdet(growth)[1].sum())


def test_mean_field_step_matches_the_paper_s_firm_by_firm_matrices():
    rng = np.random.default_rng(1)
    sector = np.array([0, 0, 0, 2, 2, 0, 2])
    design = np.column_stack([np.ones(7), rng.normal(size=7)])
    cells = Cells(design, rng.choice([-1.0, 1.0], 7), sector, 1, 3)
    state = State(np.array([0.2, 0.7]), Dependence.from_covariance(COVARIANCE), rng.normal(size=7))
    fixed, loadings = design @ state.coefficients, np.eye(3)[sector]
    inverse = np.linalg.inv(loadings @ COVARIANCE @ loadings.T + np.eye(7))
    location = state.latent - inverse @ (state.latent - fixed) / inverse.diagonal()
    scale = inverse.diagonal() ** -0.5
    np.testing.assert_allclose(conditionals(cells, state)[:2], [location, scale], atol=1e-7)

    mean, variance = mean_and_variance(location, scale, cells.signs)
    gain = COVARIANCE @ loadings.T @ inverse
    second = np.outer(mean - fixed, mean - fixed) + np.diag(variance)
    equation_3_10 = gain @ second @ gain.T + COVARIANCE - gain @ loadings @ COVARIANCE
    moment = MeanField(cells, state, group_averages=False).second_moment()
    np.testing.assert_allclose(moment, equation_3_10, atol=1e-7)


def test_louis_s_covariance_of_products_by_enumeration():
    values = np.array([[-1.0, 0.3, 2.5], [0.0, 1.0, 4.0], [-2.0, -1.5, 0.7]])
    centred = values - values.mean(axis=1, keepdims=True)
    second, third, fourth = ((centred**order).mean(axis=1) for order in (2, 3, 4))
    cumulants = [values.mean(axis=1), second, third, fourth - 3 * second**2]
    outcomes, (g, h) = np.array(list(itertools.product(*values))), np.triu_indices(3)
    expected = np.cov((outcomes[:, g] * outcomes[:, h]).T, bias=True)
    found = product_covariance([each[np.newaxis] for each in cumulants], g, h)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("observations", [8, 100])
def test_graphical_lasso_meets_its_optimality_conditions(observations):
    draws = np.random.default_rng(2).normal(size=(observations, 12)).cumsum(axis=1) / 3
    moment, precision = draws.T @ draws / observations, np.eye(12)
    for penalty in (0.5, 0.2, 0.05):
        precision = graphical_lasso(moment, penalty, precision, tolerance=1e-9)
        slack = np.linalg.inv(precision) - moment
        signs = np.sign(precision) * (1 - np.eye(12))
        np.testing.assert_allclose(
            slack[precision != 0], penalty * signs[precision != 0], atol=1e-5
        )
        assert 0 < np.abs(slack[precision == 0]).max() <= penalty + 1e-5


def test_simulated_network_has_unit_variances_and_the_stated_links():
    covariance, links = random_network(100, np.random.default_rng(3))
    np.testing.assert_allclose(covariance.diagonal(), 1)
    assert (links == (np.abs(np.linalg.inv(covariance)) > 1e-9)[np.triu_indices(100, 1)]).all()
    assert links.mean() == pytest.approx(3 / 100, abs=0.008)


def test_roc_curve_encloses_the_auc_with_tied_scores():
    rng = np.random.default_rng(4)
    events = rng.random(5000) < 0.2
    scores = np.round(events + rng.normal(size=5000))
    false, true = roc_curve(events, scores).T
    area = np.diff(false) @ (true[1:] + true[:-1]) / 2
    assert area == pytest.approx(auc(events, scores), abs=1e-3)
