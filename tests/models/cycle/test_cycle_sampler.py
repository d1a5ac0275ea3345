"""The sampler against calibration, exact integration and JAGS."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

from codefault.config.base import MacroSettings
from codefault.data.count_files import read_counts
from codefault.data.counts import Counts
from codefault.links import Link
from codefault.models.cycle.calibration import calibration_ranks, uniformity
from codefault.models.cycle.convergence import summarise
from codefault.models.cycle.model import CycleModel
from codefault.models.cycle.priors import weak_priors
from codefault.simulate.counts import autoregression

# JAGS 4.3.1 on the S&P counts with January's CFNAI, 400,000 draws: N(0, 100²) on one intercept and
# on the others' distances from it, alpha uniform, Gamma(1e-6, 1e-6) on 1/phi². benchmarks/cycle.py
# has the model as CENTRED. The values are the 5%, 50% and 95% quantiles.
JAGS = {
    1: {
        "alpha": (-0.1355, 0.3822, 0.8493),
        "mu[A]": (-8.9572, -8.0147, -7.2404),
        "mu[BBB]": (-6.8831, -6.273, -5.7307),
        "mu[BB]": (-5.3061, -4.7815, -4.3222),
        "mu[B]": (-3.5735, -3.0768, -2.6579),
        "mu[CCC]": (-1.9661, -1.4572, -1.0224),
        "phi": (0.3709, 0.5319, 0.7884),
        "asset_correlation": (0.0481, 0.0996, 0.2897),
    },
    2: {
        "alpha": (-0.1488, 0.373, 0.8501),
        "beta": (-0.2144, 0.0953, 0.4074),
        "mu[A]": (-8.9792, -8.0272, -7.2398),
        "mu[BBB]": (-6.9146, -6.2835, -5.7321),
        "mu[BB]": (-5.3351, -4.7909, -4.3221),
        "mu[B]": (-3.605, -3.087, -2.6582),
        "mu[CCC]": (-1.9968, -1.4679, -1.0226),
        "phi": (0.3813, 0.551, 0.8243),
        "asset_correlation": (0.0505, 0.1057, 0.3088),
    },
}


@pytest.mark.parametrize(
    ("model", "link"), [(0, "probit"), (1, "probit"), (2, "logit"), (3, "logit"), (4, "logit")]
)
def test_the_truth_ranks_uniformly_among_the_draws(model, link):
    tests = uniformity(calibration_ranks(model, Link(link), replications=60, seed=1))
    assert tests["p_value"].min() > 0.002 / len(tests)
    assert tests["mean_rank"].sub(0.5).abs().max() < 4 * np.sqrt(1 / 12 / 60)


@pytest.mark.parametrize(("alpha", "apart"), [(0.0, 0.0), (0.9, 0.0), (0.5, 0.3)])
def test_convergence_measures_match_arviz(alpha, apart):
    rng = np.random.default_rng(1)
    chains = np.exp([autoregression(2001, alpha, rng) + apart * chain for chain in range(4)])
    ours = summarise({"x": chains}).iloc[0]
    assert ours["rhat"] == pytest.approx(array_stats.rhat(chains))
    assert ours["ess_bulk"] == pytest.approx(array_stats.ess(chains), rel=0.02)
    tail = array_stats.ess(chains, method="tail", prob=(0.05, 0.95))
    assert ours["ess_tail"] == pytest.approx(tail, rel=0.02)


def test_calibration_exposes_a_wrong_prior():
    wrong = weak_priors(Link("logit"))._replace(scale_outer=8.0)
    tests = uniformity(calibration_ranks(1, Link("logit"), 60, seed=1, assumed=wrong))
    assert tests["p_value"].min() < 0.002 / len(tests)


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_ordered_intercepts_match_exact_integration(link):
    """The counts contradict the order, so the constraint shapes the posterior."""
    counts = Counts(
        obligors=np.tile([100, 100], (3, 1, 1)),
        defaults=np.tile([3, 2], (3, 1, 1)),
        periods=["1", "2", "3"],
        ratings=["good", "bad"],
    )
    fitted = CycleModel(0, link, "paper").fit(counts)
    grid = np.linspace(-7, 0, 1401)
    chance = (stats.logistic if link == "logit" else stats.norm).cdf(grid)
    joint = np.triu(np.outer(stats.binom.pmf(9, 300, chance), stats.binom.pmf(6, 300, chance)), 1)
    exact = [grid @ joint.sum(axis) / joint.sum() for axis in (1, 0)]
    summary = fitted.summary()
    assert (np.diff(fitted.posterior.mu) > 0).all()
    assert (abs(summary["mean"] - exact) < 4 * summary["sd"] / np.sqrt(summary["ess_bulk"])).all()


@pytest.mark.parametrize("model", [1, 2])
def test_real_counts_agree_with_jags(model, public_data):
    macro = MacroSettings(data=str(public_data / "CFNAI.csv"))
    counts = read_counts(public_data / "sp_defaults.csv", macro=macro)
    summary = CycleModel(model, priors="paper", draws=5000).fit(counts).summary()
    summary = summary.set_index("parameter")
    for name, (lower, median, upper) in JAGS[model].items():
        assert abs(summary.loc[name, "median"] - median) < 0.025 * (upper - lower), name
        ends = summary.loc[name, ["q05", "q95"]].tolist()
        assert ends == pytest.approx([lower, upper], abs=0.08 * (upper - lower)), name
    assert summary["rhat"].max() < 1.01
