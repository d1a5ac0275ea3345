import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from codefault.errors import InputError
from codefault.models.firm.glm import GLM
from codefault.models.ranges import quantile


def oracle(frame, events):
    return sm.Logit(events, sm.add_constant(frame.astype(float))).fit(disp=0, tol=1e-12)


def dummies(covariates):
    return pd.get_dummies(covariates).drop(columns="region_south")


def test_wald_inference_matches_statsmodels(covariates, firms):
    model, expected = GLM().fit(covariates, firms.event), oracle(dummies(covariates), firms.event)
    table = model.summary()
    assert list(table.term) == ["intercept", "a", "b", "noise", "region[north]", "region[west]"]
    np.testing.assert_allclose(table.estimate, expected.params, atol=1e-8)
    np.testing.assert_allclose(table.std_error, expected.bse, rtol=1e-5)
    np.testing.assert_allclose(table.p_value, expected.pvalues, atol=1e-5)
    np.testing.assert_allclose(model.predict(covariates), expected.predict(), atol=1e-8)
    assert model.record.aic == pytest.approx(expected.aic, abs=1e-6)


def test_a_start_from_a_sample_and_any_thread_count_give_the_same_fit(
    covariates, firms, monkeypatch
):
    many, events = pd.concat([covariates] * 10), np.tile(firms.event, 10)
    fits = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        fits.append(GLM().fit(many, events).summary())
    pd.testing.assert_frame_equal(*fits, check_exact=True)
    expected = oracle(dummies(covariates), firms.event).params
    np.testing.assert_allclose(fits[0].estimate, expected, atol=1e-8)


def test_winsorising_uses_the_training_quantiles_and_spares_dummies(covariates, firms):
    frame = covariates[["a", "b"]].assign(rare=(firms.id % 40 == 0).astype(float))
    model = GLM(winsorize=(0.05, 0.95)).fit(frame, firms.event)
    capped = frame.clip(frame.quantile(0.05), frame.quantile(0.95), axis=1).assign(rare=frame.rare)
    expected = oracle(capped, firms.event).params
    np.testing.assert_allclose(model.summary().estimate, expected, atol=1e-8)
    far, edge = frame[:1].assign(b=1e9), frame[:1].assign(b=frame.b.quantile(0.95))
    assert model.predict(far) == pytest.approx(model.predict(edge))


@pytest.mark.parametrize("levels", [(0.05, 0.95), (0, 1), (0.3, 0.5)])
@pytest.mark.parametrize("size", [2, 37, 40_000])
def test_quantiles_equal_numpys(levels, size):
    plain = np.random.default_rng(size).normal(size=size)
    striped = plain + 100 * (np.arange(size) % 11 == 0)
    for values in (plain, np.maximum(plain, 0), plain.round(), striped):
        np.testing.assert_allclose(
            [quantile(np.sort(values), level) for level in levels], np.quantile(values, levels)
        )


def test_a_missing_number_is_the_training_median(covariates, firms):
    frame = covariates[["a", "b"]].assign(b=covariates.b.mask(firms.id % 7 == 0))
    expected = oracle(frame.fillna(frame.median()), firms.event)
    np.testing.assert_allclose(GLM().fit(frame, firms.event).predict(frame), expected.predict())


def test_constant_and_collinear_columns_are_dropped_by_name(covariates, firms):
    frame = covariates.assign(flat=3.0, total=covariates.a + 2 * covariates.b, one_level="x")
    model = GLM().fit(frame, firms.event)
    assert model.record.dropped == ["flat", "one_level", "total"]
    assert model.record.sound
    expected = oracle(dummies(covariates), firms.event).params
    np.testing.assert_allclose(model.summary().estimate, expected, atol=1e-8)


def test_a_level_without_events_is_reported_as_separation(covariates, firms):
    safe = (firms.event == 0) & (firms.id < 20)
    model = GLM().fit(covariates.assign(region=covariates.region.mask(safe, "isle")), firms.event)
    assert not model.record.converged
    assert "Separation" in model.record.warnings[0] and "region[isle]" in model.record.warnings[0]
    table = model.summary().set_index("term")
    assert table.loc["region[isle]"].isna().all()
    rest = oracle(dummies(covariates[~safe]), firms.event[~safe])
    assert table.estimate["b"] == pytest.approx(rest.params["b"], abs=1e-6)


def test_complete_separation_is_reported(covariates):
    model = GLM().fit(covariates[["a", "b"]], covariates.a > 1)
    assert not model.record.sound and "perfectly by a" in model.record.warnings[0]


def test_an_identity_broken_only_by_rows_without_events_is_separation(covariates, firms):
    total = (covariates.a + covariates.b).to_numpy(copy=True)
    total[np.flatnonzero(firms.event == 0)[:2]] += [0.01, 3]
    model = GLM().fit(covariates.assign(total=total), firms.event)
    assert "a, b, total" in model.record.warnings[0]
    assert model.record.iterations < 40


def test_wild_outliers_do_not_stop_convergence(firms):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.standard_cauchy((len(firms), 3)) ** 3, columns=["x", "y", "z"])
    events = rng.random(len(firms)) < 1 / (1 + np.exp(2 - frame.x.clip(-3, 3)))
    model = GLM().fit(frame, events)
    residual = events - model.predict(frame)
    assert model.record.sound
    assert (np.abs(residual @ frame) * model.summary().std_error[1:].to_numpy() < 1e-3).all()


def test_coefficient_draws_have_the_wald_variance(covariates, firms):
    model = GLM().fit(covariates, firms.event)
    draws = model.logit_draws(covariates[:3], 20_000, np.random.default_rng(1))
    rows = sm.add_constant(dummies(covariates).astype(float))[:3].to_numpy()
    covariance = oracle(dummies(covariates), firms.event).cov_params().to_numpy()
    np.testing.assert_allclose(draws.var(axis=0), np.diag(rows @ covariance @ rows.T), rtol=0.04)


@pytest.mark.parametrize(
    ("events", "message"),
    [([0, 1, 2], "row 3 is '2'"), ([0, 0, 0], "0 of the 3 rows"), ([0, 1], "3 rows and 2 events")],
)
def test_bad_events_are_refused(events, message):
    with pytest.raises(InputError, match=message):
        GLM().fit(pd.DataFrame({"x": [1.0, 2.0, 4.0]}), events)


def test_an_infinite_covariate_is_refused_by_row():
    with pytest.raises(InputError, match="'x' is infinite in row 2"):
        GLM().fit(pd.DataFrame({"x": [1.0, np.inf, 4.0]}), [0, 1, 0])
