import numpy as np
import pytest
from scipy import stats

from codefault.risk.evidence.units import Interval, auc_gain, mean_over_periods, share_of_periods
from codefault.risk.scores import auc, auc_interval
from codefault.simulate.counts import autoregression


def covers_zero(intervals):
    return np.mean([interval.lower < 0 < interval.upper for interval in intervals])


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [((2, 3), "holds"), ((-1, 0.9), "fails"), ((0, 2), "undecided"), ((), "undecided")],
)
def test_a_verdict_needs_the_whole_interval_on_one_side(limits, verdict):
    assert Interval(2.5, *limits).verdict(1) == verdict


def test_without_persistence_the_intervals_are_the_textbook_ones():
    values = np.array([1.0, -2, 3, -1, 4, 0, 2, -3])
    found = mean_over_periods([np.nan, *values])
    assert found[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert share_of_periods(values > 0)[1:] == pytest.approx(stats.binomtest(4, 8).proportion_ci())
    assert share_of_periods([False] * 40).verdict(0.1) == "fails"
    assert np.isnan(mean_over_periods([1.0, 1.1]).lower)


@pytest.mark.parametrize(
    ("periods", "persistence", "least"), [(10, 0, 0.94), (10, 0.65, 0.85), (20, 0.65, 0.9)]
)
def test_the_mean_over_periods_covers_also_where_they_persist(periods, persistence, least):
    rng = np.random.default_rng(0)
    paths = (autoregression(periods, persistence, rng) for _ in range(4000))
    assert least < covers_zero(map(mean_over_periods, paths)) < 0.98


def test_a_gain_over_guessing_has_delong_s_standard_error():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=3000).round(1)
    events = scores + rng.normal(size=3000) > 1
    gain = auc_gain(events, scores, np.zeros(3000))
    assert gain.estimate == pytest.approx(auc(events, scores) - 0.5)
    error = auc_interval(events, scores).std_error
    assert (gain.upper - gain.estimate) / 1.96 == pytest.approx(error, rel=0.01)


def test_a_gain_covers_only_if_regions_are_the_units():
    """Each of two equally good scores knows one of a region's two shocks."""
    rng, by_region, by_row = np.random.default_rng(0), [], []
    for _ in range(300):
        sizes = rng.lognormal(0, 1.2, 50)
        regions = rng.choice(50, 2000, p=sizes / sizes.sum())
        first, second = rng.normal(size=(2, 2000)) + rng.normal(0, 0.7, (2, 50))[:, regions]
        events = first + second + rng.normal(size=2000) > 1
        by_region.append(auc_gain(events, first, second, regions))
        by_row.append(auc_gain(events, first, second))
    assert 0.92 < covers_zero(by_region) < 0.99
    assert covers_zero(by_row) < 0.85
    assert np.isnan(auc_gain(events, first, second, regions % 2).lower)
