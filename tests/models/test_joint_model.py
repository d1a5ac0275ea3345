"""The joint model, on panels with a planted truth."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from codefault.errors import InputError
from codefault.models.firm.boost import BoostedTrees
from codefault.models.firm.gam import GAM
from codefault.models.firm.glm import GLM
from codefault.models.joint import Joint, summarise_scores
from codefault.models.registry import load_model
from codefault.risk.loss import loss_distribution
from codefault.risk.scores import auc

SHIFTS = np.array([-0.2, 0.25, 0.0, -0.45, -0.5, -0.25, 0.1, 0.35, 0.6])
YEARS = 2001 + np.arange(len(SHIFTS))


def panel(firms, omega=0.0, shifts=SHIFTS, loadings=(1.0,)):
    rng = np.random.default_rng(1)
    period = np.repeat(np.arange(len(shifts)), firms)
    firm = np.tile(np.arange(firms), len(shifts))
    covariates = pd.DataFrame(rng.standard_normal((len(firm), 2)), columns=["risk", "noise"])
    effects = rng.normal(0, omega, (len(shifts), 10))[period, firm % 10]
    shared = np.array(loadings)[firm % len(loadings)] * shifts[period] + effects
    chance = expit(-2.5 + covariates["risk"].to_numpy() + shared)
    return covariates, rng.random(len(firm)) < chance, firm, 2001 + period


def trees():
    return BoostedTrees(learning_rates=[0.3], max_trees=30, tune=False)


@pytest.fixture(scope="module")
def rows():
    return panel(4000)


@pytest.fixture(scope="module")
def fitted(rows):
    return Joint(GLM()).fit(*rows)


@pytest.fixture(scope="module")
def driven():
    """Thirty years in which a point of unemployment adds 0.3 to the log-odds."""
    rng = np.random.default_rng(2)
    unemployment = 6 + 1.5 * np.sin(np.arange(30) / 2) + rng.normal(0, 0.3, 30)
    shifts = 0.3 * (unemployment - 6) + rng.normal(0, 0.1, 30)
    covariates, events, firms, periods = panel(2000, shifts=shifts)
    covariates["unemployment"] = unemployment[periods - 2001]
    return Joint(GLM()).fit(covariates, events, firms, periods, sectors=firms % 2), covariates


def test_a_few_cells_have_the_likelihood_of_all_firms():
    rng = np.random.default_rng(1)
    scores, zeros = rng.normal(-4, 1.5, 100_000), np.zeros(100_000, int)
    events = rng.random(len(scores)) < expit(scores)
    cells = summarise_scores(scores, events, zeros, zeros)
    assert len(cells["trials"]) <= 11
    for shift in (-1.5, -0.5, 0.0, 0.5, 1.5):
        expected = cells["trials"] @ expit(cells["offset"] + shift)
        assert expected == pytest.approx(expit(scores + shift).sum(), rel=2e-3)


def test_the_past_is_recovered_and_forecasts_fade_from_it_and_widen(fitted):
    assert fitted.fitted_shifts(YEARS) == pytest.approx(SHIFTS - SHIFTS.mean(), abs=0.15)
    last, near, far = (fitted.frailty(period) for period in (2009, 2010, 2030))
    assert last.mean == pytest.approx(fitted.fitted_shifts([2009])[0])
    assert last.mean > near.mean > far.mean
    assert last.sd < near.sd < far.sd
    assert fitted.frailty().mean == near.mean


def test_it_ranks_as_its_base_does(fitted, rows):
    covariates, events = rows[0][:5000], rows[1][:5000]
    chances = fitted.predict(covariates, 2011)
    assert auc(events, chances) == pytest.approx(auc(events, fitted.base.predict(covariates)))


def test_it_survives_storage(driven, tmp_path):
    model, covariates = driven
    model.save(tmp_path / "joint.json")
    stored = load_model(tmp_path / "joint.json")
    for book in (covariates[-50:], covariates[-50:].drop(columns="unemployment")):
        sectors = np.arange(50) % 3
        assert (stored.predict(book, 2032, sectors) == model.predict(book, 2032, sectors)).all()
    pd.testing.assert_frame_equal(stored.summary(), model.summary())


def test_sector_effects_are_recovered():
    covariates, events, firms, periods = panel(4000, omega=0.4)
    model = Joint(GLM()).fit(covariates, events, firms, periods, sectors=firms % 10)
    assert model.record.sound
    assert model.frailty().sector_sd == pytest.approx(0.4, abs=0.1)


def test_loadings_are_recovered():
    covariates, events, firms, periods = panel(8000, loadings=(0.3, 1.7))
    model = Joint(GLM()).fit(covariates, events, firms, periods, sectors=firms % 2)
    frailty = model.frailty()
    assert [frailty.sector(name).loading for name in (0, 1)] == pytest.approx([0.3, 1.7], abs=0.25)
    found = model.fitted_shifts(YEARS, np.ones(len(YEARS), int))
    assert found - found.mean() == pytest.approx(1.7 * (SHIFTS - SHIFTS.mean()), abs=0.2)


def test_cross_fitting_keeps_an_overfitted_base_from_hiding_the_factor():
    """These trees learn their training rows by heart, and so explain away most of a bad period."""
    deep = BoostedTrees(learning_rates=[0.5], max_trees=150, depth=10, bins=256, tune=False)
    covariates, events, firms, periods = panel(500)
    model = Joint(deep, folds=2).fit(covariates, events, firms, periods)
    worst, plain = periods == 2009, GLM().fit(covariates, events)
    excess = [(events - m.predict(covariates))[worst].sum() for m in (model.base, plain)]
    assert excess[0] < excess[1] / 2
    assert model.frailty(2009).mean - model.frailty(2005).mean > 0.7


@pytest.mark.parametrize("is_fitted", [False, True])
@pytest.mark.parametrize("base", [trees, lambda: GAM(["s(risk, k=4)", "s(yearly, k=5)"])])
def test_columns_that_name_the_year_cannot_hide_the_factor(base, is_fitted):
    covariates, events, firms, periods = panel(1500)
    rng = np.random.default_rng(3)
    yearly, nearly = rng.standard_normal((2, len(SHIFTS)))[:, periods - 2001]
    nearly += rng.normal(0, 0.05, len(periods))
    wider = covariates.assign(yearly=yearly, nearly=nearly, year=periods, label=periods.astype(str))
    given = base().fit(wider, events, firms, periods) if is_fitted else base()
    model = Joint(given).fit(wider, events, firms, periods)
    assert model.covariates == ["risk", "noise"]
    assert model.economy_columns == ["yearly", "nearly", "year", "label"]
    assert list(model.lags) == ["yearly", "nearly"]
    assert model.sigma > 0.25
    assert "yearly" in given.covariates if is_fitted else not hasattr(given, "record")


def test_a_driver_is_recovered_and_narrows_the_forecast_when_known(driven):
    model, covariates = driven
    slope = model.summary().set_index("term").loc["unemployment"]
    assert slope["estimate"] == pytest.approx(0.3, abs=0.05) and slope["std_error"] < 0.04
    low, high = (model.frailty(2035, {"unemployment": value}) for value in (5, 7))
    assert high.mean - low.mean == pytest.approx(2 * slope["estimate"], abs=0.01)
    assert model.frailty(2035).sd > 1.5 * high.sd
    book = covariates[:4].assign(risk=-3.0, noise=0.0, unemployment=[5, 7, 7, 5])
    chances = model.predict(book, 2035)
    assert chances[1:3] / chances[[0, 3]] == pytest.approx(np.exp(0.6), rel=0.1)
    jittered = covariates[:400].assign(unemployment=np.linspace(5, 7, 400))
    ends = jittered.iloc[[0, -1]]
    assert model.predict(jittered)[[0, -1]] == pytest.approx(model.predict(ends), rel=0.01)


def test_doubt_grows_outside_the_range_seen_and_is_named(driven):
    model = driven[0]
    forecasts = [model.frailty(economy={"unemployment": value}) for value in (6, 10, 14, 30)]
    for quantity in (lambda f: f.sd, lambda f: f.mean, lambda f: f.quantile(0.95)):
        assert (np.diff([quantity(each) for each in forecasts]) > 0).all()
    assert forecasts[2].quantile(0.95) > 0.3 * (14 - 6)
    assert not model.extrapolation({"unemployment": 7})
    assert "'unemployment' lies above" in model.extrapolation({"unemployment": 10})[0]
    with pytest.raises(InputError, match="Did you mean 'unemployment'"):
        model.frailty(economy={"unemployement": 7})


def test_a_macro_value_is_used_only_once_it_is_published(rows):
    macro = pd.DataFrame({"x": [*SHIFTS, 0.5, -0.5]}, index=range(2001, 2012))
    model = Joint(GLM()).fit(*rows, macro=macro)
    blind = Joint(GLM()).fit(*rows, macro=macro[:-1])
    assert model.lags == {"x": 1} and model.ranges == {"x": (-0.5, 0.6)}
    assert model.frailty(2010).mean - model.frailty(2011).mean == pytest.approx(1, abs=0.25)
    normals = np.random.default_rng(1).standard_normal((5, 3))
    assert (model.paths(2010, 2).shifts(normals) == blind.paths(2010, 2).shifts(normals)).all()


def test_each_period_of_a_path_has_the_law_of_its_frailty(driven):
    model = driven[0]
    economy = pd.DataFrame({"unemployment": [9.0]}, index=[2031])
    paths = model.paths(2031, 4, [0, "new"], economy)
    shifts = paths.shifts(np.random.default_rng(1).standard_normal((200_000, paths.dimension)))
    for column, name in enumerate([0, "new"]):
        own = model.frailty(2031, economy).for_one_sector(name)
        for level in (0.05, 0.5, 0.99):
            assert np.mean(shifts[:, 0, column] < own.quantile(level)) == pytest.approx(
                level, abs=0.003
            )
    assert shifts[:, 3, 0].mean() < shifts[:, 0, 0].mean() - 0.3
    assert np.corrcoef(shifts[:, 2:, 0].T)[0, 1] > 0.4
    assert (
        np.diff(paths.shifts(np.outer([-1, 0, 1], np.eye(paths.dimension)[0])), axis=0) > 0
    ).all()


def test_neither_the_seed_nor_the_points_move_a_short_history_s_var():
    covariates, events, firms, periods = panel(3000, shifts=SHIFTS[:5])
    found = []
    for seed, draws in ((1, 400), (2, 400), (3, 250), (4, 4000)):
        model = Joint(GLM(), seed=seed, draws=draws).fit(covariates, events, firms, periods)
        loss = loss_distribution(model.linear_predictor(covariates[:3000]), None, model.frailty())
        found.append(loss.quantile(0.999))
    assert max(found) < 1.04 * min(found)


def test_a_panel_with_only_economy_wide_columns_gets_an_intercept(rows):
    _, events, firms, periods = rows
    covariates = pd.DataFrame({"x": SHIFTS[periods - 2001]})
    model = Joint(trees()).fit(covariates, events, firms, periods)
    assert model.predict(covariates[-1:]) == pytest.approx(events[periods == 2009].mean(), rel=0.15)


def test_periods_must_be_whole_numbers(rows):
    for periods in (None, rows[3].astype(str), np.zeros(len(rows[3]))):
        with pytest.raises(InputError, match="periods"):
            Joint(GLM()).fit(*rows[:3], periods)
