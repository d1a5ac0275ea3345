import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from codefault.errors import InputError
from codefault.models.firm.glm import GLM
from codefault.models.firm.glmm import GLMM


def laplace(coefficients, sigma, frame, events, periods):
    """The Laplace approximation, straight from its definition."""
    fixed = coefficients[0] + frame.to_numpy() @ coefficients[1:]
    codes, effects = periods - periods.min(), np.zeros(len(set(periods)))
    for _ in range(15):
        chance = expit(fixed + effects[codes])
        weight = np.bincount(codes, chance * (1 - chance))
        slope = np.bincount(codes, events - chance) - effects / sigma**2
        effects += slope / (weight + sigma**-2)
    logits = fixed + effects[codes]
    loglik = events @ logits - np.logaddexp(0, logits).sum()
    return loglik - (effects @ effects / sigma**2 + np.log1p(sigma**2 * weight).sum()) / 2


@pytest.fixture(scope="module")
def small(firms):
    rows = firms[firms.id < 150]
    return rows[["a", "b"]], rows.event.to_numpy(), rows.year.to_numpy()


def test_the_fit_and_its_profile_interval_match_brute_force(small):
    frame, events, years = small
    model = GLMM().fit(frame, events, periods=years)
    start = np.array([-4.0, 0, 0.2, 0.3])
    best = minimize(lambda x: -laplace(x[:3], x[3], *small), start)
    assert model.sigma == pytest.approx(best.x[3], abs=1e-4)
    assert model.record.loglik == pytest.approx(-best.fun, abs=1e-6)
    np.testing.assert_allclose(model.summary().estimate, best.x[:3], atol=1e-4)
    plain = GLM().fit(frame, events).record.loglik
    assert model.lr_statistic == pytest.approx(2 * (-best.fun - plain), abs=1e-5)
    for end in model.sigma_interval:
        profile = minimize(lambda x, end=end: -laplace(x, end, *small), best.x[:3])
        assert 2 * (profile.fun - best.fun) == pytest.approx(3.8415, abs=0.01)


def test_the_order_of_rows_does_not_matter(covariates, firms):
    order = np.random.default_rng(1).permutation(len(firms))
    rows = firms.iloc[order]
    shuffled = GLMM().fit(covariates.iloc[order], rows.event, periods=rows.year.astype(str))
    ordered = GLMM().fit(covariates, firms.event, periods=firms.year)
    assert shuffled.sigma == pytest.approx(ordered.sigma, abs=1e-6)


def test_a_forecast_integrates_over_the_frailty(covariates, firms):
    model = GLMM(["s(a, k=5)"]).fit(covariates, firms.event, periods=firms.year)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    logits = model.linear_predictor(covariates[:20])
    expected = expit(logits[:, None] + model.sigma * nodes) @ weights / weights.sum()
    np.testing.assert_allclose(model.predict(covariates[:20]), expected, rtol=1e-6)
    assert model.smooth_summary().edf[0] == 4


def test_identical_periods_give_sigma_zero_and_a_warning(small):
    frame, events, _ = small
    years = np.repeat([1, 2, 3], len(events))
    model = GLMM().fit(pd.concat([frame] * 3), np.tile(events, 3), periods=years)
    assert (model.sigma, model.lr_statistic, model.sigma_interval[0]) == (0, 0, 0)
    assert not model.record.sound and "σ is estimated as 0" in model.record.warnings[0]


def test_periods_without_events_are_fitted(small):
    frame, events, years = small
    events = events * (years > 2003)
    model = GLMM().fit(frame, events, periods=years)
    found = laplace(model.summary().estimate.to_numpy(), model.sigma, frame, events, years)
    assert model.record.sound and model.record.loglik == pytest.approx(found, abs=1e-5)


def test_one_period_is_refused(small):
    with pytest.raises(InputError, match="two or more periods"):
        GLMM().fit(small[0], small[1], periods=np.ones(len(small[1])))
