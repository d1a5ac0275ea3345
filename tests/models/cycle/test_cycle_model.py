"""The estimator: derived quantities, leave-one-out predictions, forecasts and storage."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from scipy import stats
from scipy.special import expit

from codefault.data.counts import Counts
from codefault.data.draws import Draws
from codefault.errors import InputError
from codefault.exhibits.cycle.replication import entries
from codefault.links import Link
from codefault.models.cycle import model as model_module
from codefault.models.cycle.backtest import backtest
from codefault.models.cycle.crossvalidation import cross_validate
from codefault.models.cycle.model import CycleModel
from codefault.models.cycle.predictive import next_defaults, score
from codefault.models.cycle.quantities import named_parameters, rating_risk
from codefault.models.cycle.terms import Terms
from codefault.simulate.counts import Truth, draw_defaults

PERIODS = 8


def small_counts(size=60, truth=None, seed=1):
    rng = np.random.default_rng(seed)
    obligors = np.full((PERIODS, 2, 2), size)
    design = Counts(
        obligors=obligors,
        defaults=0 * obligors,
        periods=[str(2001 + t) for t in range(PERIODS)],
        ratings=["B", "C"],
        sectors=["east", "west"],
        macro=np.cos(np.arange(PERIODS)),
    )
    truth = truth or Truth((-3.0, -1.5), 0.4, 0.5, 0.3, 0.3)
    return draw_defaults(design, truth.draw(PERIODS, rng), Link("logit"), rng)


def fixed_draws(mu, phi, alpha, omega, last=0.0):
    one = np.ones((1, 1))
    factor = np.full((1, 1, PERIODS), last)
    ratings = np.ones((1, 1, len(mu)))
    return Draws(ratings * mu, 0 * ratings, ratings, one * phi, one * alpha, one * omega, factor)


@pytest.mark.parametrize("model", [0, 2, 3, 4])
def test_cpo_and_residuals_match_real_refits(model):
    """The refits' draws of the factor are used as they are, with none of the quadrature."""
    counts, rng = small_counts(), np.random.default_rng(2)
    fitted = CycleModel(model, draws=1000).fit(counts)
    rows = cross_validate(fitted)
    assert not (rows["method"] == "doubtful").any()

    def chances(reduced, period):
        draws = fitted.sample(reduced, 1, 4000, stream=99).pooled()
        eta = draws.mu - draws.beta * counts.macro[period]
        eta = eta - draws.loading * draws.factor[:, [period]]
        effects = rng.standard_normal((10, len(eta), 2, 1)) * draws.omega[:, None, None]
        return expit(eta[:, None] - effects)

    for period in (0, 4):
        size, defaults = counts.obligors[period], counts.defaults[period]
        own = rows[rows["period"] == counts.periods[period]]
        cells = stats.binom.pmf(defaults, size, chances(counts.without(period), period))
        cpo = cells.prod(axis=(2, 3)).mean()
        assert own["log_cpo"].iloc[0] == pytest.approx(np.log(cpo), abs=0.2)

        # The sector effects are not stored, so they are drawn anew and weighted by rating B.
        chance = chances(counts.without(period, 1), period)
        fit = stats.binom.pmf(defaults[:, 0], size[:, 0], chance[..., 0])
        shares = fit / fit.sum(axis=0)
        first, second = ((shares * chance[..., 1] ** power).sum(axis=0) for power in (1, 2))
        means = first @ size[:, 1]
        variances = (first - second) @ size[:, 1] + (second - first**2) @ size[:, 1] ** 2
        residual = (defaults[:, 1].sum() - means.mean()) / np.sqrt(variances.mean() + means.var())
        assert own["residual"].iloc[2] == pytest.approx(residual, abs=0.12)


def test_a_period_that_dominates_the_fit_is_refitted():
    counts = small_counts(size=2000, truth=Truth((-3.0, -1.5), 0.0, 0.0))
    counts.defaults[3] *= 2
    fitted = CycleModel(0, draws=500).fit(counts)
    weighted, refitted = (cross_validate(fitted, most).iloc[9] for most in (0, 25))
    assert (weighted["method"], refitted["method"]) == ("doubtful", "refit")
    assert refitted["log_cpo"] < weighted["log_cpo"]


def test_probit_risk_matches_the_gaussian_copula():
    draws, link = fixed_draws([-2.0, -1.0], 0.3, 0.6, 0.25, last=0.4), Link("probit")
    terms = Terms(sectors=True)
    found = rating_risk(draws, small_counts(), terms, link).set_index(["quantity", "rating"])[
        "mean"
    ]
    named, common = named_parameters(draws, terms, link), 0.3**2 / (1 - 0.6**2)
    total = 1 + common + 0.25**2
    threshold = -2 / np.sqrt(total)
    chance = stats.norm.cdf(threshold)
    assert found["long_run_pd", "B"] == pytest.approx(chance)
    assert found["current_pd", "B"] == pytest.approx(stats.norm.cdf(-2.4 / np.hypot(1, 0.25)))
    for kind, shared in (("within", total - 1), ("across", common)):
        rho = shared / total
        both = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([threshold] * 2)
        expected = (both - chance**2) / (chance * (1 - chance))
        assert named[f"asset_correlation_{kind}"].item() == pytest.approx(rho)
        assert found[f"default_correlation_{kind}", "B"] == pytest.approx(expected, rel=1e-3)


def test_next_defaults_follow_the_binomial_mixture():
    draws, rng = fixed_draws([-3.0], 0.4, 0.5, 0.0, last=-1.0), np.random.default_rng(1)
    simulated = next_defaults(draws, Link("logit"), np.array([[200]]), np.zeros(100_000), rng)
    shifts = stats.norm.ppf((np.arange(2000) + 0.5) / 2000, 0.5, 0.4)
    exact = stats.binom.cdf(np.arange(80)[:, None], 200, expit(shifts - 3)).mean(axis=1)
    assert np.abs((simulated[:, 0] <= np.arange(80)[:, None]).mean(axis=1) - exact).max() < 0.006
    crps = ((exact - (np.arange(80) >= 20)) ** 2).sum()
    assert score(simulated, np.array([[20]]))["crps"][0] == pytest.approx(crps, rel=0.02)


def test_the_backtest_cannot_see_the_period_it_forecasts():
    counts = small_counts()
    changed = replace(counts, defaults=counts.defaults.copy())
    changed.defaults[-2] += 20
    before, after = (backtest(CycleModel(2), data, periods=2) for data in (counts, changed))
    assert before["period"].unique().tolist() == ["2007", "2008"]
    assert before["mean"][:3].tolist() == after["mean"][:3].tolist()
    assert (before["mean"][3:] != after["mean"][3:]).all()


def test_weak_priors_do_not_depend_on_the_macro_series_units():
    counts = small_counts()
    rescaled = replace(counts, macro=5000 + 100 * counts.macro)
    slopes = [CycleModel(2).sample(data, 2, 1500).beta for data in (counts, rescaled)]
    assert 100 * slopes[1].mean() == pytest.approx(slopes[0].mean(), abs=0.15 * slopes[0].std())


def test_huge_counts_converge_to_the_planted_contrast():
    fitted = CycleModel(4, draws=1000).fit(small_counts(size=10**7))
    assert fitted.converged
    assert np.diff(fitted.posterior.mu).mean() == pytest.approx(1.5, abs=0.002)


def test_a_class_without_defaults_is_fitted_and_flagged():
    counts = small_counts()
    counts.defaults[..., 0] = 0
    fitted = CycleModel(1, priors="paper").fit(counts)
    # The likelihood cuts the N(0, 100²) prior off near -7.5, which leaves a mean of -84.6.
    assert fitted.summary()["mean"][0] == pytest.approx(-84.6, abs=5)
    assert any("Rating B has no default" in warning for warning in fitted.warnings)


def test_a_scale_that_the_improper_prior_pulls_to_zero_is_flagged():
    counts = small_counts(truth=Truth((-3.0, -1.5), 0.0, 0.0))
    paper, weak = (CycleModel(1, priors=priors).fit(counts) for priors in ("paper", "weak"))
    assert any("phi drifted to zero" in warning for warning in paper.warnings)
    assert not weak.warnings


def test_chains_that_are_too_short_are_flagged(monkeypatch):
    monkeypatch.setattr(model_module, "_THINNINGS", (1,))
    fitted = CycleModel(4, chains=2, draws=100).fit(small_counts())
    assert not fitted.converged
    assert "has not converged" in fitted.warnings[0]


@pytest.mark.parametrize("model", [0, 3, 4])
def test_a_stored_fit_has_arvizs_layout_and_predicts_the_same(model, tmp_path):
    fitted = CycleModel(model, draws=500).fit(small_counts())
    fitted.save(tmp_path / "fit.nc")
    loaded = CycleModel.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.predict([50, 70], 0.5), fitted.predict([50, 70], 0.5))
    pd.testing.assert_frame_equal(loaded.summary(), fitted.summary())
    xarray = pytest.importorskip("xarray")
    with xarray.open_datatree(tmp_path / "fit.nc") as tree:
        draws = tree["posterior"]["mu"].sel(rating="C")
        assert draws.dims == ("chain", "draw")
        rhat = array_stats.rhat(draws.to_numpy())
    assert rhat == pytest.approx(fitted.summary()["rhat"][1])


def test_a_model_without_its_inputs_is_refused():
    with pytest.raises(InputError, match="macro series"):
        CycleModel(2).fit(replace(small_counts(), macro=None))
    with pytest.raises(InputError, match="two sectors"):
        CycleModel(4).fit(small_counts().pooled())


def test_the_papers_arithmetic_holds_but_for_two_figures():
    medians = pd.DataFrame(columns=["sample", "model", "parameter", "median"])
    rows = entries(medians, pd.DataFrame(columns=["sample", "period", "rating"]))
    assert len(rows) == 7
    assert [round(row.ours, 1) for row in rows if row.verdict == "differs"] == [14.5, 6.2]
