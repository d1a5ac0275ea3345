"""Preparation keeps a signal that is sparse, blank or beside an outlier."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from codefault import GAM, GLM, GLMM, BoostedTrees, Probit, ThresholdedLasso, load_model
from codefault.risk.scores import auc

ROWS = 5000
BOUNDS = (0.05, 0.95)
YEARS = np.arange(ROWS) % 5
MODELS = [GLM, GAM, GLMM, BoostedTrees, Probit]


def drawn(rng, logits):
    return (rng.random(len(logits)) < expit(logits)).astype(int)


def plain_fit(frame, events):
    fit = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-10).fit(frame, events)
    return np.append(fit.intercept_, fit.coef_)


def fitted(kind, frame, events, **options):
    if kind is BoostedTrees:
        return kind(max_trees=30, learning_rates=[0.3], tune=False).fit(frame, events)
    return kind(**options).fit(frame, events, None, YEARS)


@pytest.mark.parametrize("share", [0.01, 0.04, 0.07, 0.11])
@pytest.mark.parametrize("place", ["floor", "cap", "middle"])
def test_winsorising_spares_a_covariate_that_mostly_has_one_value(share, place):
    rng = np.random.default_rng(1)
    late = np.where(rng.random(ROWS) < share, rng.integers(1, 90, ROWS), 0)
    late = {"floor": late, "cap": 100 - late, "middle": late * rng.choice([-1, 1], ROWS)}[place]
    frame = pd.DataFrame({"late": late})
    events = drawn(rng, -3 + 0.05 * (late - np.median(late)) * (-1 if place == "cap" else 1))
    model = GLM(winsorize=BOUNDS).fit(frame, events)
    np.testing.assert_allclose(model.summary().estimate, plain_fit(frame, events), rtol=1e-6)
    assert "Not winsorised" in model.record.notes[0]


def test_a_spared_covariate_still_has_a_wild_value_capped():
    rng = np.random.default_rng(2)
    late = np.where(rng.random(ROWS) < 0.04, rng.uniform(1, 90, ROWS), 0)
    events = drawn(rng, -3 + 0.05 * late)
    late[np.flatnonzero(events == 0)[0]] = 1e9
    model = GLM(winsorize=BOUNDS).fit(pd.DataFrame({"late": late}), events)
    assert model.summary().estimate[1] > 0.025


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("value", [1.0, 0.0, 7.0, True, "Y"])
def test_a_value_or_blank_is_a_flag(kind, value):
    rng = np.random.default_rng(3)
    watched = rng.random(ROWS) < 0.15
    events = drawn(rng, -3 + 2.5 * watched)
    frame = pd.DataFrame({"watch": [value if on else None for on in watched]})
    chance = fitted(kind, frame, events).predict(frame)
    for rows in (watched, ~watched):
        assert chance[rows].mean() == pytest.approx(events[rows].mean(), rel=0.02)


def test_a_flag_may_be_written_as_zero_or_one_in_the_book():
    frame = pd.DataFrame({"watch": np.where(np.arange(400) % 4, 1, np.nan)})
    model = GLM().fit(frame, (np.arange(400) % 8 == 0) | (np.arange(400) % 7 == 0))
    np.testing.assert_array_equal(model.predict(frame.fillna(0)), model.predict(frame))


@pytest.fixture(scope="module")
def gappy():
    rng = np.random.default_rng(4)
    frame = pd.DataFrame(rng.normal(size=(ROWS, 3)), columns=["x", "silent", "noise"])
    gap = rng.random(ROWS) < 0.1
    events = drawn(rng, -3 + 0.5 * frame.x + 3 * gap)
    frame.loc[gap, "silent"] = np.nan
    return frame, events


def test_the_indicator_is_a_plain_dummy_beside_the_median(gappy, tmp_path):
    frame, events = gappy
    GLM(missing="indicator").fit(frame, events).save(tmp_path / "glm.json")
    model = load_model(tmp_path / "glm.json")
    by_hand = frame.fillna(frame.median()).assign(gap=frame.silent.isna())
    assert model.summary().term.iloc[-1] == "silent[missing]"
    assert model.covariates == ["x", "silent", "noise"]
    np.testing.assert_allclose(model.summary().estimate, plain_fit(by_hand, events), rtol=1e-6)


@pytest.mark.parametrize("kind", MODELS)
def test_every_model_can_see_a_gap(gappy, kind):
    frame, events = gappy
    assert auc(events, fitted(kind, frame, events, missing="indicator").predict(frame)) > 0.8


def test_a_telling_gap_is_named_when_it_has_no_term(gappy):
    assert "`missing: indicator` gives it a term: silent." in GLM().fit(*gappy).record.notes[0]


def test_the_lasso_keeps_a_covariate_for_its_gaps(gappy):
    lasso = ThresholdedLasso(penalties=15, missing="indicator").fit(*gappy)
    assert lasso.summary().covariate.tolist() == ["silent", "x", "noise"]


def test_a_few_gaps_get_no_term_that_would_run_away(gappy):
    frame, events = gappy[0].copy(), gappy[1]
    survivors = np.flatnonzero((events == 0) & frame.silent.notna())
    frame.loc[survivors[:3], "noise"] = np.nan
    frame.loc[frame.silent.isna() | (frame.index == survivors[5]), "x"] = np.nan
    model = GLM(missing="indicator").fit(frame, events)
    assert model.record.sound and model.summary().term.str.contains("missing").sum() == 1


@pytest.mark.parametrize("size", [1e7, 1e13])
def test_one_outlier_does_not_hide_a_column(size):
    rng = np.random.default_rng(5)
    frame = pd.DataFrame({"lev": rng.random(ROWS), "roa": rng.normal(0.03, 0.1, ROWS)})
    events = drawn(rng, -3 + 1.5 * frame.lev - 5 * frame.roa)
    frame.loc[0], events[0] = [size, -0.3 * size], 1
    # That firm is predicted perfectly, so it adds nothing to the likelihood.
    assert GLM().fit(frame.assign(twice=2 * frame.lev), events).record.dropped == ["twice"]
    model = GLM().fit(frame, events)
    assert model.record.sound
    np.testing.assert_allclose(model.summary().estimate, plain_fit(frame[1:], events[1:]), 1e-5)
    assert ThresholdedLasso(penalties=15).fit(frame, events).kept == ["lev", "roa"]
    for kind in (GAM, GLMM, Probit):
        other = fitted(kind, frame, events)
        assert auc(events, other.predict(frame)) > auc(events, model.predict(frame)) - 0.005, kind


def test_the_trees_keep_a_yearly_covariate_in_a_panel_sorted_by_firm():
    rng = np.random.default_rng(6)
    cycle = np.tile(rng.normal(size=10), 6000)
    events = drawn(rng, -3 + cycle)
    model = fitted(BoostedTrees, frame := pd.DataFrame({"cycle": cycle}), events)
    rates = pd.Series(events).groupby(cycle).transform("mean")
    np.testing.assert_allclose(model.predict(frame), rates, atol=0.003)


def test_the_trees_resolve_the_few_values_off_a_floor():
    rng = np.random.default_rng(7)
    late = np.where(rng.random(60_000) < 0.01, rng.uniform(0, 90, 60_000), 0)
    model = fitted(BoostedTrees, pd.DataFrame({"late": late}), drawn(rng, -4 + 0.08 * late))
    low, high = model.predict(pd.DataFrame({"late": [15, 80]}))
    assert low < 0.2 and high > 0.7


def test_gaps_that_differ_from_a_sum_of_others_in_one_row_get_no_term():
    rng = np.random.default_rng(8)
    frame = pd.DataFrame(rng.normal(size=(ROWS, 3)), columns=["a", "b", "either"])
    events = drawn(rng, -2 + frame.a)
    frame.loc[:199, "a"] = frame.loc[200:499, "b"] = frame.loc[:499, "either"] = np.nan
    frame.loc[np.flatnonzero(events == 0)[-1], "either"] = np.nan
    model = GLM(missing="indicator").fit(frame, events)
    assert model.record.sound and model.summary().term.str.contains("missing").sum() == 2


def test_gaps_that_give_the_outcome_away_are_kept_and_warned_of(gappy):
    frame, events = gappy
    leaking = frame.assign(x=frame.x.mask((events == 1) & (frame.index % 2 == 0)))
    assert "x[missing]" in GLM(missing="indicator").fit(leaking, events).record.warnings[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_winsorising_never_makes_a_flag_of_a_count(sign):
    rng = np.random.default_rng(1)
    missed = rng.choice(4, ROWS, p=[0.85, 0.11, 0.025, 0.015])
    frame, events = pd.DataFrame({"missed": sign * missed}), drawn(rng, -4 + 1.5 * missed)
    estimates = GLM(winsorize=BOUNDS).fit(frame, events).summary()["estimate"]
    np.testing.assert_allclose(estimates, plain_fit(frame, events), rtol=1e-5)
