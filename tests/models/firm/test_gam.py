import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit

from codefault.config.smooths import parse_terms
from codefault.errors import InputError
from codefault.models.firm.gam import GAM
from codefault.models.firm.newton import accumulate
from codefault.models.firm.pygam_model import PyGAM
from codefault.models.firm.smoothing import WorkingModel
from codefault.models.firm.splines import Spline


def test_the_basis_is_natural_cubic_splines_with_a_diagonal_curvature_penalty():
    values = np.random.default_rng(1).lognormal(size=500)
    spline = Spline.learn(values, 7)
    np.testing.assert_allclose(spline.knots, np.quantile(values, np.linspace(0, 1, 7)))
    np.testing.assert_allclose(spline.basis(values).sum(axis=1), 0, atol=1e-9)

    natural = CubicSpline(spline.knots, spline.basis(spline.knots).T, bc_type="natural")
    np.testing.assert_allclose(spline.basis(values).T, natural(values), atol=1e-10)
    for edge, beyond in ((spline.knots[0], -3), (spline.knots[-1], 5)):
        tangent = natural(edge) + beyond * natural(edge, 1)
        np.testing.assert_allclose(spline.basis(np.array([edge + beyond]))[:, 0], tangent)

    bends = natural(np.linspace(spline.knots[0], spline.knots[-1], 400_001), 2)
    roughness = bends.T @ bends
    np.testing.assert_allclose(roughness / roughness.max(), np.diag(spline.penalty), atol=1e-4)


def test_the_fit_minimises_gcv_as_dense_algebra_computes_it(covariates, firms):
    model = GAM(["s(a, k=8)", "s(noise, k=5)"]).fit(covariates, firms.event)
    design = model.design.bind(covariates).matrix(slice(0, len(firms))).T
    logits = model.linear_predictor(covariates)
    weights = expit(logits) * expit(-logits)
    response = logits + (firms.event.to_numpy() - expit(logits)) / weights
    information = design.T * weights @ design

    def working_fit(logs):
        inverse = np.linalg.inv(information + np.diag(model.design.penalties @ np.exp(logs)))
        fitted = design @ (inverse @ (design.T @ (weights * response)))
        edf = np.trace(inverse @ information)
        return weights @ (response - fitted) ** 2 / (len(firms) - edf) ** 2, edf, fitted

    best = minimize(lambda logs: np.log(working_fit(logs)[0]), [3, 5], method="Nelder-Mead")
    _, edf, fitted = working_fit(best.x)
    assert model.record.edf == pytest.approx(edf, abs=0.2)
    np.testing.assert_allclose(logits, fitted, atol=0.02)


def test_the_criterions_derivatives_match_differences(covariates, firms):
    model = GAM(["s(a, k=5)", "ti(a, b, k=4)"]).fit(covariates, firms.event)
    moments = accumulate(model.design.bind(covariates), firms.event.to_numpy(), model.coefficients)
    penalties = model.design.penalties
    working = WorkingModel(moments, model.coefficients, model.estimable, penalties, len(firms))
    logs = np.array([4.0, 2.0, 3.0])
    gradient, hessian = working.derivatives(logs)
    np.testing.assert_allclose(gradient, approx_fprime(logs, working.criterion, 1e-5), atol=1e-3)
    differences = approx_fprime(logs, lambda at: working.derivatives(at)[0], 1e-6)
    np.testing.assert_allclose(hessian, differences, atol=1e-3)


def test_a_planted_curve_lies_within_its_error_band(covariates, firms):
    model = GAM(["s(a)"]).fit(covariates, firms.event)
    grid = pd.DataFrame({"a": np.linspace(-1.9, 1.9, 30)})
    effect, error = model.partial_effect("s(a)", grid)
    assert (np.abs(effect - np.sin(2 * grid.a)) < 3 * error).all()
    assert error.max() < 0.25


@pytest.mark.parametrize(
    ("term", "truth"),
    [
        ("ti(x, z, k=5)", lambda x, z: np.sin(2 * x) * (z**2 - 4 / 3)),
        ("s(x, by=z, k=7)", lambda x, z: np.sin(2 * x) * z),
    ],
)
def test_planted_interactions_come_back(term, truth):
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.uniform(-2, 2, (20_000, 2)), columns=["x", "z"])
    logits = truth(frame.x, frame.z) - 1
    model = GAM([term]).fit(frame, rng.random(len(frame)) < expit(logits))
    assert np.std(model.linear_predictor(frame) - logits) < 0.2 * np.std(logits)


def test_terms_chosen_from_the_data_start_with_the_curved_covariate(covariates, firms):
    assert GAM().fit(covariates, firms.event).smooth_summary().term[0] == "s(a)"


def test_pygam_finds_the_same_function(covariates, firms):
    ours = GAM(["s(a)"]).fit(covariates, firms.event).linear_predictor(covariates)
    theirs = PyGAM(["s(a)"]).fit(covariates, firms.event).linear_predictor(covariates)
    assert np.std(ours - theirs) < 0.05


def test_pygam_is_refused_where_it_would_not_fit(covariates, firms):
    with pytest.raises(InputError, match=r"would need about .* Use the model `gam`"):
        PyGAM(["s(a)"], memory_gb=0.001).fit(covariates, firms.event)


def test_a_two_valued_covariate_stays_linear_and_is_named(covariates, firms):
    model = GAM(["s(flag)"]).fit(covariates.assign(flag=firms.id % 2), firms.event)
    assert "flag" in set(model.summary().term)
    assert "s(flag)" in model.record.notes[0]


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("s(nois)", "Did you mean 'noise'"),
        ("s(region)", "categorical"),
        ("te(a, b)", "not a smooth term"),
        ("s(a, k=2)", "from 3 to 50"),
        ("ti(a, a)", "twice"),
        ("s(a, bs='tp')", "not a smooth term"),
    ],
)
def test_bad_terms_are_refused(covariates, firms, term, message):
    with pytest.raises(InputError, match=message):
        GAM([term]).fit(covariates, firms.event)


def test_names_may_hold_spaces_brackets_and_commas():
    (term,) = parse_terms(["ti(net profit (%), `a, b`, k=4)"])
    assert (term.first, term.second, term.knots) == ("net profit (%)", "a, b", 4)
    assert parse_terms([str(term)]) == [term]
