"""The estimators against quadrature, R, optimality conditions and planted truth."""

import functools
import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import log_ndtr, logsumexp

from codefault.models.network.cells import Cells
from codefault.models.network.ep import ExpectationPropagation
from codefault.models.network.information import observed_covariance
from codefault.models.network.louis import louis_covariance
from codefault.models.network.mcem import MonteCarloEM
from codefault.models.network.mean_field import MeanField, authors_start
from codefault.models.network.penalties import Dependence, Lasso, Ridge, Unpenalised
from codefault.models.network.probits import Probit, SectorProbit
from codefault.models.network.propagation import propagate
from codefault.simulate.network import simulate_replication

TWO_SECTORS = np.array([[0.8, 0.4], [0.4, 0.6]])


def uneven_cells(covariance, firms=600, regions=60, seed=0):
    rng, sectors = np.random.default_rng(seed), len(covariance)
    cell = rng.integers(regions * sectors, size=firms)
    effects = rng.normal(size=(regions, sectors)) @ np.linalg.cholesky(covariance).T
    design = np.column_stack([np.ones(firms), rng.normal(size=firms)])
    latent = design @ [-0.4, 1.0] + effects.ravel()[cell] + rng.normal(size=firms)
    return Cells(design, np.sign(latent), cell, regions, sectors)


def paper_cells(firms, sectors, seed):
    data = simulate_replication(firms, sectors, 200, np.random.default_rng(seed))
    design = np.column_stack([np.ones(len(data.cell)), data.training.covariate])
    return Cells(design, 2.0 * data.training.events - 1, data.cell, 200, sectors)


def quadrature(cells, coefficients, root):
    """The exact log-likelihood for one or two sectors with covariance root root'."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(18)
    points = np.array(list(itertools.product(nodes, repeat=cells.sectors)))
    masses = np.prod(list(itertools.product(weights / weights.sum(), repeat=cells.sectors)), axis=1)
    region, sector = np.divmod(cells.cell, cells.sectors)
    predictors = (cells.design @ coefficients)[:, np.newaxis] + (root @ points.T)[sector]
    terms = log_ndtr(cells.signs[:, np.newaxis] * predictors)
    return logsumexp(np.eye(cells.regions)[:, region] @ terms, b=masses, axis=1).sum()


@functools.cache
def exact_fit(singular):
    """Cells with two sectors, and the exact maximum with its sampling covariance."""
    cells = uneven_cells(TWO_SECTORS if singular else np.array([[0.8, 0.1], [0.1, 0.6]]))

    def loss(theta):
        root = np.array([[theta[2], 0], [theta[3], theta[4]]])
        return -quadrature(cells, theta[:2], root)

    best = minimize(loss, [-0.4, 1, 0.9, 0.4, 0.6], options={"gtol": 1e-3}).x
    moves, hessian = 0.005 * np.eye(5), np.zeros((5, 5))
    for i, j in itertools.combinations_with_replacement(range(5), 2):
        corners = itertools.product((1, -1), repeat=2)
        bend = sum(a * b * loss(best + a * moves[i] + b * moves[j]) for a, b in corners)
        hessian[i, j] = hessian[j, i] = bend / 0.01**2
    root = np.array([[best[2], 0], [best[3], best[4]]])
    return cells, best[:2], root @ root.T, np.linalg.inv(hessian)[:2, :2]


@pytest.mark.parametrize("covariance", [np.array([[0.7]]), TWO_SECTORS])
def test_ep_likelihood_against_quadrature(covariance):
    cells, coefficients = uneven_cells(covariance), np.array([-0.3, 0.9])
    found = propagate(cells, coefficients, covariance).log_likelihood()
    assert found == pytest.approx(
        quadrature(cells, coefficients, np.linalg.cholesky(covariance)), abs=0.002 * 60
    )


@pytest.mark.parametrize("singular", [False, True])
def test_ep_estimates_and_standard_errors_against_quadrature(singular):
    cells, coefficients, covariance, sampling = exact_fit(singular)
    assert (np.linalg.det(covariance) < 1e-4) == singular
    estimate = ExpectationPropagation(cells).fit(Unpenalised())
    np.testing.assert_allclose(estimate.coefficients, coefficients, atol=0.005)
    np.testing.assert_allclose(estimate.covariance, covariance, atol=0.02)
    errors = np.sqrt(observed_covariance(cells, estimate).diagonal())
    np.testing.assert_allclose(errors, np.sqrt(sampling.diagonal()), rtol=0.015)
    known = propagate(cells, estimate.coefficients, estimate.covariance).coefficient_information()
    # Taking Sigma as known would miss by several times that tolerance.
    assert errors[1] > (1 + 3 * 0.015) * np.sqrt(np.linalg.inv(known)[1, 1])


def test_monte_carlo_em_finds_the_exact_maximum():
    cells, coefficients, covariance, sampling = exact_fit(False)
    fitter = MonteCarloEM(cells, authors_start(cells), np.random.default_rng(0))
    estimate = fitter.fit(Unpenalised())
    assert estimate.converged
    assert (np.abs(estimate.coefficients - coefficients) < 0.4 * np.sqrt(sampling.diagonal())).all()
    np.testing.assert_allclose(estimate.covariance, covariance, atol=0.12)


def test_ep_lasso_meets_its_optimality_conditions():
    chain = 0.6 ** np.abs(np.subtract.outer(range(6), range(6)))
    cells, strength = uneven_cells(chain, firms=3000), 0.08
    estimate = ExpectationPropagation(cells).fit(Lasso(strength), tolerance=1e-8)
    sigma, signs = estimate.covariance, np.sign(estimate.precision) * (1 - np.eye(6))
    slack = -sigma @ propagate(cells, estimate.coefficients, sigma).covariance_gradient() @ sigma
    linked = estimate.precision != 0
    np.testing.assert_allclose(slack[linked], strength * signs[linked], atol=1e-3)
    assert 0 < np.abs(slack[~linked]).max() <= strength + 1e-3


def test_ep_ridge_is_a_fixed_point_of_the_shrinkage_step():
    cells, ridge = uneven_cells(0.3 + 0.4 * np.eye(4), firms=2000), Ridge(0.3)
    fitter = ExpectationPropagation(cells)
    estimate = fitter.fit(ridge, tolerance=1e-8)
    again = ridge.maximise(fitter.second_moment(), Dependence.from_covariance(estimate.covariance))
    np.testing.assert_allclose(again.covariance, estimate.covariance, atol=1e-4)
    assert 0 < estimate.covariance[0, 1] < fitter.fit(Unpenalised()).covariance[0, 1]


@pytest.mark.parametrize(
    ("firms", "sectors", "bias", "error"), [(50, 10, -0.0021, 0.0170), (50, 25, -0.0771, 0.0136)]
)
def test_estimator_two_gives_table_3(firms, sectors, bias, error):
    slopes = []
    for seed in range(12):
        cells = paper_cells(firms, sectors, seed)
        fitter = MeanField(cells, authors_start(cells), group_averages=True)
        slopes.append(fitter.fit(Unpenalised()).coefficients[1])
    assert np.mean(slopes) - 1 == pytest.approx(bias, abs=0.02)
    assert np.sqrt(louis_covariance(cells, fitter.state)[1, 1]) == pytest.approx(error, rel=0.1)


@pytest.mark.parametrize("group_averages", [True, False])
def test_converged_mean_field_forgets_its_start(group_averages):
    cells = paper_cells(50, 5, 0)
    start = authors_start(cells)
    other = type(start)(
        start.coefficients * [1, 0.5], Dependence.independent(np.ones(5)), start.latent
    )
    fits = [
        MeanField(cells, each, group_averages=group_averages, stopping="converged").fit(
            Unpenalised()
        )
        for each in (start, other)
    ]
    assert fits[0].coefficients[1] == pytest.approx(fits[1].coefficients[1], abs=1e-3)


def test_plain_probit_against_statsmodels():
    from statsmodels.discrete.discrete_model import Probit as Oracle

    rng = np.random.default_rng(5)
    frame = pd.DataFrame({"x": rng.normal(50, 10, 800), "kind": rng.choice(list("aabc"), 800)})
    events = (frame["x"] / 20 - 3 + (frame["kind"] == "c") + rng.normal(size=800) > 0) * 1
    design = np.column_stack([np.ones(800), frame["x"], *(frame["kind"] == k for k in "bc")])
    oracle, model = Oracle(events.to_numpy(), design).fit(disp=0), Probit().fit(frame, events)
    assert model.summary()["term"].tolist() == ["intercept", "x", "kind[b]", "kind[c]"]
    np.testing.assert_allclose(model.summary()["estimate"], oracle.params, atol=1e-6)
    np.testing.assert_allclose(model.predict(frame), oracle.predict(), atol=1e-7)


# R 4.2.2, lme4 1.1-31, family = binomial("probit"), with
# y ~ log(gr_appv) + I(sba_appv / gr_appv) + log1p(no_emp) on the rows with naics != 0.
R_FITS = {
    "glm": (
        -16090.2708484,
        [2.8028138, -0.1736872, -0.9559685, -0.0899619],
        [0.0731032, 0.0073751, 0.0509469, 0.0102699],
    ),
    "glmer (1 | naics)": (
        -15927.8454933,
        [2.7261575, -0.1699765, -0.9509752, -0.0951512],
        [0.0872721, 0.0075152, 0.0523602, 0.0105188],
    ),
    "glmer (1 | state:naics)": (
        -15856.3757196,
        [2.8414473, -0.1785581, -1.0093245, -0.0971309],
        [0.0776444, 0.007688, 0.0548157, 0.0107229],
    ),
}


@pytest.mark.parametrize("call", R_FITS)
def test_comparison_models_against_r(public_data, call):
    loans = pd.read_csv(public_data / "sba_loans.csv", keep_default_na=False).query("naics != 0")
    amount, staff = loans["gr_appv"], np.log1p(loans["no_emp"])
    frame = pd.DataFrame({"a": np.log(amount), "b": loans["sba_appv"] / amount, "c": staff})
    groups = loans["naics"].astype(str) + (loans["state"] if "state" in call else "")
    model = Probit() if call == "glm" else SectorProbit()
    summary = model.fit(frame, loans["mis_status"] == "CHGOFF", sectors=groups).summary()
    likelihood, estimates, errors = R_FITS[call]
    assert model.record.loglik == pytest.approx(likelihood, abs=1e-3)
    np.testing.assert_allclose(summary["estimate"], estimates, atol=1e-4)
    np.testing.assert_allclose(summary["std_error"], errors, rtol=1e-3)
