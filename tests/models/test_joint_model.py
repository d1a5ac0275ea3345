"""The joint model, and the experiment that measures its coverage."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from codefault.config.coverage import HistoryDesign
from codefault.errors import InputError
from codefault.exhibits.coverage import coverage_table
from codefault.models.firm.boost import BoostedTrees
from codefault.models.firm.glm import GLM
from codefault.models.joint import PRIORS, Joint, summarise_scores
from codefault.models.registry import load_model
from codefault.risk.scores import auc
from codefault.steps.coverage.histories import run_batch

SHIFTS = np.array([-0.5, -0.45, -0.2, -0.25, 0.0, 0.1, 0.35, 0.3, 0.6])


def panel(firms, omega=0.0):
    rng = np.random.default_rng(1)
    period = np.repeat(np.arange(len(SHIFTS)), firms)
    firm = np.tile(np.arange(firms), len(SHIFTS))
    covariates = pd.DataFrame(rng.standard_normal((len(firm), 2)), columns=["risk", "noise"])
    effects = rng.normal(0, omega, (len(SHIFTS), 10))[period, firm % 10]
    chance = expit(-2.5 + covariates["risk"].to_numpy() + SHIFTS[period] + effects)
    return covariates, rng.random(len(firm)) < chance, firm, 2001 + period


@pytest.fixture(scope="module")
def rows():
    return panel(10_000)


@pytest.fixture(scope="module")
def fitted(rows):
    return Joint(GLM(), draws=2000).fit(*rows)


def test_a_few_cells_have_the_likelihood_of_all_firms():
    rng = np.random.default_rng(1)
    scores, zeros = rng.normal(-4, 1.5, 100_000), np.zeros(100_000, int)
    events = rng.random(len(scores)) < expit(scores)
    cells = summarise_scores(scores, events, zeros, zeros)
    assert len(cells["trials"]) <= 11
    for shift in (-1.5, -0.5, 0.0, 0.5, 1.5):
        expected = cells["trials"] @ expit(cells["offset"] + shift)
        assert expected == pytest.approx(expit(scores + shift).sum(), rel=2e-3)


def test_the_forecast_matches_a_gaussian_model_integrated_on_a_grid(fitted, rows):
    """With a thousand events a period, each period's shift is as good as observed."""
    covariates, events, _, periods = rows
    logits, seen, variances = fitted.linear_predictor(covariates), [], []
    for period in np.unique(periods):
        shift, own = 0.0, periods == period
        for _ in range(6):
            chance = expit(logits[own] + shift)
            shift += (events[own] - chance).sum() / (information := chance @ (1 - chance))
        seen.append(shift)
        variances.append(1 / information)
    times = np.append(np.arange(len(seen)), len(seen) + 1)
    grid = np.meshgrid((np.arange(100) + 0.5) / 100, np.geomspace(0.02, 2, 60))
    alpha, phi = (values.reshape(-1, 1, 1) for values in grid)
    prior = phi**2 / (1 - alpha**2) * alpha ** abs(times[:, None] - times) + PRIORS.mu_sd**2
    inverse = np.linalg.inv(prior[:, :-1, :-1] + np.diag(variances))
    heights = (np.linalg.slogdet(inverse)[1] - inverse @ seen @ seen) / 2
    weights = np.exp(heights - (PRIORS.scale_inner / phi**2 + PRIORS.scale_outer * phi**2).ravel())
    gains = np.einsum("gij,gj->gi", inverse, prior[:, -1, :-1])
    sds = np.sqrt(prior[:, -1, -1] - (gains * prior[:, -1, :-1]).sum(axis=1))
    for level in (0.05, 0.5, 0.95):
        below = stats.norm.cdf(fitted.frailty(2011).quantile(level), gains @ seen, sds)
        assert np.average(below, weights=weights) == pytest.approx(level, abs=0.015)


def test_forecasts_fade_from_the_last_state_and_widen(fitted):
    last, near, far = (fitted.frailty(period) for period in (2009, 2010, 2030))
    assert last.mean - fitted.frailty(2001).mean == pytest.approx(SHIFTS[-1] - SHIFTS[0], abs=0.15)
    assert last.mean > near.mean > far.mean
    assert last.sd < near.sd < far.sd
    assert fitted.frailty().mean == near.mean


def test_it_ranks_as_its_base_does_and_survives_storage(fitted, rows, tmp_path):
    covariates, events = rows[0][:5000], rows[1][:5000]
    chances = fitted.predict(covariates, 2011)
    assert auc(events, chances) == pytest.approx(auc(events, fitted.base.predict(covariates)))
    fitted.save(tmp_path / "joint.json")
    assert (load_model(tmp_path / "joint.json").predict(covariates, 2011) == chances).all()


def test_sector_effects_are_recovered():
    covariates, events, firms, periods = panel(4000, omega=0.4)
    model = Joint(GLM(), draws=400).fit(covariates, events, firms, periods, sectors=firms % 10)
    assert model.record.sound
    assert model.frailty().sector_sd == pytest.approx(0.4, abs=0.1)


def test_cross_fitting_keeps_an_overfitted_base_from_hiding_the_factor():
    """These trees learn their training rows by heart, and so explain away most of a bad period."""
    trees = BoostedTrees(learning_rates=[0.5], max_trees=150, depth=10, bins=256, tune=False)
    covariates, events, firms, periods = panel(500)
    model = Joint(trees, folds=2, draws=300).fit(covariates, events, firms, periods)
    worst, plain = periods == 2009, GLM().fit(covariates, events)
    excess = [(events - m.predict(covariates))[worst].sum() for m in (model.base, plain)]
    assert excess[0] < excess[1] / 2
    assert model.frailty(2009).mean - model.frailty(2001).mean > 0.7


def test_periods_must_be_whole_numbers(rows):
    for periods in (None, rows[3].astype(str), np.zeros(len(rows[3]))):
        with pytest.raises(InputError, match="periods"):
            Joint(GLM()).fit(*rows[:3], periods)


def test_coverage_does_not_depend_on_the_batches(tmp_path):
    design = HistoryDesign(training_periods=4, firms=500, futures=20)

    def table(batches):
        for batch in range(batches):
            run_batch(design, 2, batches, batch, 1, tmp_path / f"{batch}.parquet")
        parts = [pd.read_parquet(tmp_path / f"{batch}.parquet") for batch in range(batches)]
        return coverage_table(pd.concat(parts), design).data

    whole = table(1)
    pd.testing.assert_frame_equal(whole, table(2))
    assert whole["model"].tolist() == ["glm", "boost", "glmm", "joint"]
    assert (whole["breach_rate"] * 40).tolist() == pytest.approx(whole["breaches"].tolist())
