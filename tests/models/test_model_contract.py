"""What holds for every firm-level model."""

import numpy as np
import pandas as pd
import pytest

from codefault.errors import InputError
from codefault.models.firm.glm import GLM
from codefault.models.registry import load_model, model_class

SMOOTHS = ["s(a, k=6)", "ti(a, b, k=4)", "s(noise, by=b, k=4)"]
OPTIONS = {
    "glm": {"winsorize": (0.05, 0.95)},
    "gam": {"smooths": SMOOTHS},
    "glmm": {"smooths": SMOOTHS},
    "boost": {"max_trees": 20},
    "pygam": {"smooths": SMOOTHS},
}


@pytest.fixture(scope="module", params=OPTIONS)
def model(request, covariates, firms):
    estimator = model_class(request.param)(**OPTIONS[request.param])
    return estimator.fit(covariates, firms.event, firms.id, firms.year)


def test_a_stored_model_predicts_and_reports_the_same(model, covariates, tmp_path):
    model.save(tmp_path / "model.json")
    for stored in (load_model(tmp_path / "model.json"), type(model).load(tmp_path / "model.json")):
        np.testing.assert_array_equal(stored.predict(covariates), model.predict(covariates))
        pd.testing.assert_frame_equal(stored.summary(), model.summary())
        assert repr(stored.record) == repr(model.record)


def test_predictions_give_the_recorded_likelihood_and_the_event_rate(model, covariates, firms):
    chance = model.predict(covariates)
    assert chance.mean() == pytest.approx(firms.event.mean(), rel=0.05)
    if model.name != "glmm":
        loglik = np.log(np.where(firms.event, chance, 1 - chance)).sum()
        assert model.record.loglik == pytest.approx(loglik, abs=0.01)


def test_an_unseen_level_counts_as_the_most_common_one(model, covariates):
    rows = covariates[:50]
    unseen, common = rows.assign(region="atlantis"), rows.assign(region="south")
    np.testing.assert_array_equal(model.predict(unseen), model.predict(common))
    assert model.encoder.unseen(unseen) == {"region": 50}


def test_a_gap_that_training_lacked_is_the_median(model, covariates):
    rows = covariates[:50]
    filled = rows.assign(b=covariates.b.median())
    np.testing.assert_allclose(model.predict(rows.assign(b=np.nan)), model.predict(filled))


def test_a_row_is_scored_alike_alone_and_in_any_column_order(model, covariates):
    alone = covariates.iloc[[17], ::-1].assign(extra=1).astype({"region": "category"})
    np.testing.assert_allclose(model.predict(alone), model.predict(covariates)[[17]])


def test_an_absent_covariate_is_named(model, covariates):
    with pytest.raises(InputError, match=r"'noise'.*Did you mean 'Noise'"):
        model.predict(covariates.rename(columns={"noise": "Noise"}))


def test_refitting_leaves_the_original_alone(model, covariates, firms):
    before, half = model.predict(covariates), firms.id < 450
    other = model.refit(covariates[half], firms.event[half], firms.id[half], firms.year[half])
    assert other.record.n == half.sum()
    np.testing.assert_array_equal(model.predict(covariates), before)


@pytest.mark.parametrize("name", ["glm", "gam", "glmm"])
def test_extending_a_fit_by_a_column_equals_fitting_afresh(name, covariates, firms):
    wider = covariates.assign(macro=np.cos(firms.year))
    narrow = model_class(name)(**OPTIONS[name]).fit(covariates, firms.event, periods=firms.year)
    extended = narrow.extended("macro", wider, firms.event, firms.year)
    fresh = model_class(name)(**OPTIONS[name], unbounded=["macro"])
    fresh.fit(wider, firms.event, periods=firms.year)
    assert extended.record.aic == pytest.approx(fresh.record.aic, abs=0.1)
    # GCV is flat near its minimum, so two searches stop at slightly different smoothing.
    difference = extended.linear_predictor(wider) - fresh.linear_predictor(wider)
    assert np.abs(difference).mean() < (0.01 if name == "gam" else 1e-5)


def test_loading_as_the_wrong_class_names_the_cure(covariates, firms, tmp_path):
    GLM().fit(covariates, firms.event).save(tmp_path / "model.json")
    with pytest.raises(InputError, match="load_model"):
        model_class("gam").load(tmp_path / "model.json")
