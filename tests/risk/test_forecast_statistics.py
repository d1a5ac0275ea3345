"""Scores, Kupiec's test and the validation statistics, against definitions and planted truth."""

import math

import numpy as np
import pytest
from scipy.special import bdtrc, expit

from codefault.risk.backtest import kupiec
from codefault.risk.calibration import (
    assign_grades,
    grade_tests,
    jeffreys_interval,
    jeffreys_p,
    population_stability,
)
from codefault.risk.frailty import Frailty
from codefault.risk.scores import auc, auc_interval, brier_score, log_score, quantile_loss


@pytest.mark.parametrize(("breaches", "statistic"), [(17, 49.666), (12, 25.901), (10, 18.005)])
def test_kupiec_statistics_of_table_1(breaches, statistic):
    test = kupiec(breaches, 40, 0.95)
    assert round(test.statistic, 3) == statistic
    assert test.asymptotic_p == pytest.approx(math.erfc(math.sqrt(test.statistic / 2)))
    assert test.exact_p == pytest.approx(bdtrc(breaches - 1, 40, 0.05))
    assert test.exact_p_strict == pytest.approx(bdtrc(breaches, 40, 0.05))


def test_kupiec_counts_too_few_breaches_as_well():
    test = kupiec(0, 40, 0.95)
    assert test.statistic == pytest.approx(-80 * math.log(0.95))
    assert test.exact_p == pytest.approx(0.95**40 + bdtrc(5, 40, 0.05))
    assert kupiec(2, 40, 0.95).exact_p == pytest.approx(1)


def test_auc_and_its_variance_match_all_pairs():
    rng = np.random.default_rng(1)
    scores = rng.normal(size=300).round(1)
    events = rng.random(300) < expit(scores - 1)
    wins = (np.sign(scores[events][:, None] - scores[~events]) + 1) / 2
    variance = sum(wins.mean(axis=k).var(ddof=1) / wins.shape[1 - k] for k in (0, 1))
    found = auc_interval(events, scores)
    assert (found.auc, found.std_error**2) == pytest.approx((wins.mean(), variance))
    assert np.isnan(auc([0, 0], [0.1, 0.2]))


def test_auc_interval_covers_the_true_auc():
    rng = np.random.default_rng(2)
    events, truth = np.arange(600) < 40, (1 + math.erf(1.5 / 2)) / 2
    found = [auc_interval(events, rng.normal(1.5 * events)) for _ in range(1000)]
    assert 0.93 < np.mean([each.lower < truth < each.upper for each in found]) < 0.97


def test_scores_in_closed_form():
    assert log_score([1, 0, 0], [0.5, 0.2, 0.0]) == pytest.approx(-math.log(0.5 * 0.8) / 3)
    assert brier_score([1, 0], [0.5, 0.2]) == pytest.approx((0.25 + 0.04) / 2)
    assert quantile_loss([3, 0], [1, 1], 0.95) == pytest.approx((2 * 0.95 + 0.05) / 2)


def test_jeffreys_matches_r():
    # pbeta(0.02, 7.5, 193.5); qbeta(c(0.025, 0.975), 7.5, 193.5)
    assert jeffreys_p(7, 200, 0.02) == pytest.approx(0.07419175987)
    assert jeffreys_interval(7, 200) == pytest.approx((0.01578926308, 0.06748218099))


def test_only_the_correlated_test_keeps_its_size_under_frailty():
    rng = np.random.default_rng(3)
    frailty, logits = Frailty.normal(0.4), np.linspace(-3.5, -2.5, 3000)
    pds = frailty.marginal_pd(logits)
    counts = np.sort(
        [(rng.random(3000) < expit(logits + z)).sum() for z in rng.normal(0, 0.4, 4000)]
    )
    bad_year = np.arange(3000) < counts[3800]
    test = grade_tests(bad_year, pds, [], frailty).iloc[0]
    assert test["correlated_p"] == pytest.approx(0.05, abs=0.012)
    assert test["jeffreys_p"] < 1e-6


def test_without_frailty_the_exact_test_is_binomial():
    pds, events = np.repeat([0.004, 0.05], 200), np.arange(400) >= 385
    tests = grade_tests(events, pds, [0.01, 0.02], Frailty.none())
    assert tests[["grade", "n", "events"]].to_numpy().tolist() == [[1, 200, 0], [3, 200, 15]]
    assert list(tests["correlated_p"]) == pytest.approx([1, bdtrc(14, 200, 0.05)])
    assert list(assign_grades([0.0, 0.01, 1.0], [0.01, 0.02])) == [1, 2, 3]


def test_population_stability():
    expected = 0.3 * math.log(0.8 / 0.5) - 0.3 * math.log(0.2 / 0.5)
    assert population_stability([50, 50, 0], [160, 40, 0]) == pytest.approx(expected)
    assert np.isfinite(population_stability([10, 0], [5, 5]))
