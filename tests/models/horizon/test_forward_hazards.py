from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

from codefault import GAM, GLM, GLMM, BoostedTrees, ForwardHazards, InputError

COVARIATES = ["fading", "fixed", "leaver"]
BOOK = pd.DataFrame(
    {"fading": [1.5, 0, -1], "fixed": [0, 1, -0.5], "leaver": [0, -1, 1], "age": 0, "term": 6}
)


def failure(rows):
    return -3.2 + 0.8 * rows.fading + 0.5 * rows.fixed


def leaving(rows):
    return -2.5 + 0.7 * rows.leaver


def fit(panel, model=None, periods=6, covariates=COVARIATES, **options):
    roles = panel.event, panel.firm, panel.period, panel.exit
    return ForwardHazards(model, periods, **options).fit(panel[covariates], *roles)


def true_curves(follow, book, periods, failure=failure, leaving=leaving, copies=40_000):
    """The shares of each row's copies that have failed, and left, by each period."""
    first = book.assign(period=0, firm=range(len(book))).loc[book.index.repeat(copies)]
    ends = follow(failure, leaving, periods=periods, first=first.reset_index(drop=True), seed=9)
    counts = ends.groupby(["firm", "period"])[["event", "exit"]].sum().unstack(fill_value=0)
    return [counts[name].cumsum(axis=1).to_numpy() / copies for name in ("event", "exit")]


@pytest.fixture(scope="module")
def panel(follow):
    return follow(failure, leaving)


@pytest.mark.parametrize("smooth", [True, False])
def test_planted_hazards_come_back(follow, panel, smooth):
    hazards = fit(panel, smooth=smooth)
    curves, (failed, left) = hazards.curves(BOOK), true_curves(follow, BOOK, 6)
    np.testing.assert_allclose(curves.cumulative_pd, failed, rtol=0.1)
    np.testing.assert_allclose(curves.cumulative_exit, left, rtol=0.1)
    table = hazards.summary().set_index(["outcome", "term", "ahead"]).sort_index()
    for term, planted in {"intercept": -2.5, "leaver": 0.7, "fixed": 0}.items():
        rows = table.loc["exit", term]
        assert (np.abs(rows.estimate - planted) < 3 * rows.std_error).all()
    rows = table.loc["event", "fading"]
    assert (np.abs(rows.estimate - 0.8 * 0.6 ** np.arange(6)) < 3 * rows.std_error).all()


def test_each_ahead_alone_is_a_logit_of_the_later_outcome(panel):
    table = fit(panel, periods=3, smooth=False).summary().set_index(["outcome", "ahead"])
    later = panel[["firm", "event", "exit"]].assign(period=panel.period - 2)
    rows = panel[["firm", "period", *COVARIATES]].merge(later)
    for outcome, sample in (("event", rows), ("exit", rows[rows.event == 0])):
        peer = sm.Logit(sample[outcome], sm.add_constant(sample[COVARIATES])).fit(disp=0)
        ours = table.loc[[(outcome, 3)]]
        np.testing.assert_allclose(ours.estimate, peer.params, atol=1e-7)
        np.testing.assert_allclose(ours.std_error, peer.bse, rtol=1e-5)


def test_smooth_errors_are_the_spread_over_histories(follow):
    tables = [fit(follow(failure, leaving, 1500, seed=seed)).summary() for seed in range(30)]
    groups = pd.concat(tables).query("ahead > 1").groupby(["outcome", "ahead", "term"])
    assert (groups.estimate.std() / groups.std_error.mean()).mean() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("model", [GAM(), BoostedTrees(tune=False, max_trees=60)], ids=type)
def test_splines_and_trees_find_what_straight_lines_miss(follow, model, tmp_path):
    def bent(rows):
        return -3.8 + 1.2 * np.abs(rows.fixed)

    def fleeing(rows):
        return -1.5 - 1.5 * np.abs(rows.leaver)

    panel = follow(bent, fleeing, firms=6000)
    hazards, book = fit(panel, model, 4), panel.head(2000)
    truths = bent(book), fleeing(book)
    for ours, straight, truth in zip(
        hazards.logits(book), fit(panel).logits(book), truths, strict=True
    ):
        errors = [np.abs(expit(logits[:, 3]) - expit(truth)).mean() for logits in (ours, straight)]
        assert errors[0] < errors[1] / 2
    hazards.save(tmp_path / "hazards.json")
    loaded = ForwardHazards.load(tmp_path / "hazards.json")
    np.testing.assert_array_equal(loaded.curves(book, 7), hazards.curves(book, 7))
    np.testing.assert_array_equal(hazards.logits(book, 2)[0], hazards.logits(book, 7)[0][:, :2])
    assert sorted(loaded.covariates) == COVARIATES


def humped(rows):
    return -4.5 + 0.9 * rows.age - 0.12 * rows.age**2 + 0.5 * rows.fixed


def maturing(rows):
    return np.where(rows.age >= rows.term, 4, -3)


def test_age_advances_and_loans_end_at_a_term_that_none_has_reached(follow):
    # The history is too short for a loan of ten periods to fall due.
    panel = follow(humped, maturing, periods=10)
    hazards = fit(panel, None, 14, ["fixed", "age", "term"], age="age", term="term")
    book = BOOK.assign(age=[0, 2, 4], term=[6, 10, 10])
    curves, (failed, left) = (
        hazards.curves(book, 10),
        true_curves(follow, book, 10, humped, maturing),
    )
    np.testing.assert_allclose(curves.cumulative_pd, failed, rtol=0.2)
    np.testing.assert_allclose(curves.cumulative_exit, left, atol=0.05)
    assert not hazards.ends_at_term


def test_without_a_term_exits_jump_at_the_age_seen(follow):
    panel = follow(humped, lambda rows: np.where(rows.age >= 6, 2, -3))
    exits = expit(fit(panel, None, 8, ["fixed", "age"], age="age").logits(BOOK.assign(age=2))[1])
    assert exits[:, :4].max() < 0.07 and exits[:, 4].min() > 0.8


def test_loans_end_when_due_if_the_data_show_none_that_was(follow):
    panel = follow(humped, maturing, periods=5, starts=3)
    hazards = fit(panel, None, 8, ["fixed", "age", "term"], age="age", term="term")
    curves = hazards.curves(BOOK)
    np.testing.assert_allclose((curves.cumulative_pd + curves.cumulative_exit)[:, 6:], 1)
    assert curves.pd[:, 6].min() > 0 and "end at its term" in hazards.notes[-1]


@pytest.mark.parametrize("smooth", [True, False])
def test_beyond_the_data_the_last_hazard_holds(follow, smooth):
    panel = follow(failure, lambda rows: -np.inf, firms=300, periods=9)
    hazards = fit(panel, periods=40, smooth=smooth)
    (failing, exiting), reach = hazards.logits(BOOK), hazards.reach["event"]
    ages = panel.age[panel.event == 1]
    assert (ages >= reach - 1).sum() >= 10 > (ages >= reach).sum()
    assert (failing[:, reach:] == failing[:, [reach - 1]]).all()
    assert np.isneginf(exiting).all() and not hazards.curves(BOOK).cumulative_exit.any()
    assert f"up to period {reach} ahead" in hazards.notes[0] and "no exits" in hazards.notes[1]


def test_a_handful_of_exits_give_one_rate(follow):
    panel = follow(failure, lambda rows: -8.0, firms=2000)
    assert 0 < panel.exit.sum() < 10
    rate = panel.exit.sum() / (1 - panel.event).sum()
    np.testing.assert_allclose(expit(fit(panel).logits(BOOK)[1]), rate, rtol=0.01)


def test_the_first_period_is_the_one_period_model(panel):
    model = GLMM().fit(panel[["fading"]], panel.event, periods=panel.period)
    hazards = fit(panel, model)
    np.testing.assert_allclose(hazards.curves(BOOK).pd[:, 0], model.predict(BOOK), rtol=1e-3)
    assert hazards.covariates == COVARIATES


def test_the_cycle_stays_out_of_a_frailty_models_hazards(follow):
    # Far aheads are seen only in the late periods, which are bad ones.
    cycle = np.repeat([-0.6, 0.6], 6)
    panel = follow(lambda rows: -3.5 + 0.5 * rows.fixed + cycle[rows.period], leaving, starts=3)
    with_shift, without = (fit(panel, model, 9).logits(BOOK)[0] for model in (GLMM(), GLM()))
    assert np.abs(with_shift[:, 8] - with_shift[:, 0]).max() < 0.2
    assert (without[:, 8] - without[:, 0]).min() > 0.5


def test_row_order_and_containers_do_not_matter(panel):
    shuffled = panel.sample(frac=1, random_state=0)
    roles = (shuffled[name].to_numpy() for name in ("event", "firm", "period", "exit"))
    other = ForwardHazards(periods=6).fit(shuffled[COVARIATES].to_numpy(), *roles)
    curves = other.curves(BOOK[COVARIATES].to_numpy())
    np.testing.assert_allclose(curves, fit(panel).curves(BOOK), rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"term": -1}, {"age": "age", "term": "term"}, "'term' is '-1' for row 1"),
        ({"term": np.nan}, {"age": "age", "term": "term"}, "'term' is missing for row 1"),
        ({}, {"term": "term"}, "Name both"),
        ({}, {"age": "agee"}, "'agee', which is absent"),
        ({}, {"periods": 0}, "whole number of periods"),
        ({"period": "2001"}, {}, "need `periods`"),
        ({"exit": 2}, {}, "exit in row 1 is '2'"),
    ],
)
def test_bad_input_is_refused(panel, change, options, message):
    with pytest.raises(InputError, match=message):
        fit(panel.assign(**change), covariates=["fixed", "age", "term"], **options)


def test_curves_need_a_fit():
    with pytest.raises(InputError, match="not fitted"):
        ForwardHazards().curves(BOOK)


def test_the_manuals_example_runs(panel, tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs" / "horizon.md").read_text()
    renamed = {"fading": "profit", "fixed": "leverage", "event": "failed", "period": "year"}
    names = {"firms": panel.rename(columns=renamed), "book": BOOK.rename(columns=renamed)}
    monkeypatch.chdir(tmp_path)
    exec(page.partition("```python")[2].partition("```")[0], names)
    assert names["curves"].cumulative_exit.shape == (3, 3) and names["hazards"].reach["exit"] == 3
