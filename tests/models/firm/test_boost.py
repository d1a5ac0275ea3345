import json

import numpy as np
import pandas as pd
import pytest
import xgboost
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from codefault.models.firm.boost import BoostedTrees
from codefault.models.firm.sampling import sample_weights
from codefault.models.folds import firm_folds


def plain_xgboost(frame, events, rate, trees, base_score):
    settings = {"objective": "binary:logistic", "eta": rate, "max_depth": 3, "nthread": 1}
    matrix = xgboost.DMatrix(frame, events)
    return xgboost.train({**settings, "base_score": base_score}, matrix, trees)


def test_tuning_and_fit_match_plain_xgboost(covariates, firms):
    # With few distinct values every way of binning gives the same splits.
    frame, events = (2 * covariates[["a", "b"]]).round().clip(-10, 30), firms.event.to_numpy()
    model = BoostedTrees(learning_rates=[0.05, 0.3], max_trees=40).fit(frame, events, firms.id)
    best = max(model.tuning, key=lambda trial: trial["auc"])
    assert (model.learning_rate, model.trees) == (best["learning_rate"], best["trees"])

    def predicted(train, test):
        booster = plain_xgboost(
            frame[train], events[train], model.learning_rate, model.trees, events.mean()
        )
        return booster.predict(xgboost.DMatrix(frame[test]))

    folds = firm_folds(firms.id, events, 5, 1)
    scores = [
        roc_auc_score(events[folds == k], predicted(folds != k, folds == k)) for k in range(5)
    ]
    assert best["auc"] == pytest.approx(np.mean(scores), abs=5e-4)
    np.testing.assert_allclose(model.predict(frame), predicted(folds >= 0, folds >= 0), atol=1e-5)


def test_tuning_on_a_weighted_sample_still_finds_the_truth(covariates, firms):
    model = BoostedTrees(tuning_rows=2_000).fit(covariates, firms.event, firms.id)
    assert np.corrcoef(model.linear_predictor(covariates), firms.truth)[0, 1] > 0.9
    assert len(json.loads(model.to_dict()["booster"])["learner"]["feature_types"]) == 4


def test_held_out_scores_come_from_trees_that_never_saw_the_firm(covariates, firms):
    frame, events = covariates[["a", "b"]].round(), firms.event.to_numpy()
    model = BoostedTrees(learning_rates=[0.3], max_trees=20).fit(frame, events, firms.id)
    first = firm_folds(firms.id, events, 5, 1) == 0
    booster = plain_xgboost(frame[~first], events[~first], 0.3, model.trees, events.mean())
    expected = booster.predict(xgboost.DMatrix(frame[first]), output_margin=True)
    scores = model.held_out_scores(frame, events, firms.id)
    np.testing.assert_allclose(scores[first], expected, atol=1e-4)


def test_the_tuning_samples_weights_stand_for_all_rows():
    rng = np.random.default_rng(1)
    risk = rng.beta(0.5, 20, 400_000)
    events = (rng.random(len(risk)) < risk).astype(int)
    weights = sample_weights(events, 40_000, rng.random(len(risk)), risk)
    assert np.count_nonzero(weights) < 41_000 and (weights[events == 1] == 1).all()
    for quantity in (1 - events, risk, risk > 0.1):
        assert weights @ quantity == pytest.approx(quantity.sum(), rel=0.03)


def test_a_level_or_value_too_rare_for_the_binning_sample_is_still_learned():
    rows = np.arange(30_000)
    frame = pd.DataFrame({"kind": np.where(rows % 300 == 1, "z", "a"), "flag": rows % 300 == 2})
    events = (frame.kind == "z") | frame.flag | (rows % 7 == 0)
    model = BoostedTrees(learning_rates=[0.5], max_trees=20, tune=False).fit(frame, events)
    assert (model.predict(frame[1:3]) > 0.9).all()


@pytest.fixture(scope="module")
def long_panel():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"a": rng.normal(size=300_000), "late": rng.random(300_000) < 0.002})
    truth = expit(-6 + frame.a + 6 * frame.late).to_numpy()
    return frame, rng.random(len(truth)) < truth, truth


def test_trees_grown_on_a_sample_are_calibrated_on_all_rows(long_panel):
    frame, events, truth = long_panel
    model = BoostedTrees(max_trees=80, folds=2).fit(frame, events)
    chance = model.predict(frame)
    assert "weighted sample" in model.record.notes[-1]
    assert model.record.loglik == pytest.approx(np.log(np.where(events, chance, 1 - chance)).sum())
    for rows in (frame.late, ~frame.late):
        assert chance[rows].mean() == pytest.approx(truth[rows].mean(), rel=0.1)


def test_the_first_trees_do_not_overshoot_a_rare_event(long_panel):
    frame, events, truth = long_panel
    model = BoostedTrees(max_trees=2, tune=False).fit(frame, events)
    assert model.predict(frame)[frame.late].mean() < truth[frame.late].mean()
