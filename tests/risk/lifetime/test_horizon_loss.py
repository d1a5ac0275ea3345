"""The loss over several periods, against simulating every loan through every period."""

import numpy as np
import pytest
from scipy.special import expit

from codefault.risk.lifetime.horizon import Hazards, Legs, PathDependence
from codefault.risk.lifetime.paths import AutoregressivePaths
from codefault.risk.lifetime.schedule import Schedule
from codefault.risk.loss import loss_distribution


def autoregression(rng, shape, persistence):
    """Of unit variance, along the second axis."""
    series = rng.standard_normal(shape)
    for k in range(1, shape[1]):
        series[:, k] = persistence * series[:, k - 1] + np.sqrt(1 - persistence**2) * series[:, k]
    return series


@pytest.mark.parametrize(("persistence", "sigma"), [(1.0, 0.5), (0.7, 1.5), (0.0, 0.5)])
def test_own_pds_stay_a_constant_hazard_under_any_persistence(persistence, sigma):
    pd = np.array([0.0, 0.002, 0.03, 0.4, 1.0])
    logits = AutoregressivePaths(6, sigma, persistence).conditional_logits(pd)
    shifts = sigma * autoregression(np.random.default_rng(1), (200_000, 6), persistence)
    failed = 1 - np.cumprod(expit(-logits[:, None] - shifts), axis=2)
    error = failed.std(axis=1) / np.sqrt(len(shifts))
    gap = failed.mean(axis=1) - (1 - (1 - pd[:, None]) ** np.arange(1, 7))
    assert (np.abs(gap) <= 4 * error).all()


@pytest.mark.parametrize("persistence", [0.0, 0.6, 1.0])
def test_paths_have_the_covariance_asked_for_and_the_first_normal_is_bad(persistence):
    paths = AutoregressivePaths(3, 0.3, persistence, sector_sigma=0.2, sectors=2)
    root = paths.shifts(np.eye(paths.dimension)).reshape(paths.dimension, -1)
    in_time = persistence ** abs(np.arange(3) - np.arange(3)[:, None])
    assert root.T @ root == pytest.approx(np.kron(in_time, 0.09 + 0.04 * np.eye(2)))
    assert (root[0] > 0).all()


def test_legs_add_up_to_the_balance_in_the_period_of_failure():
    schedule = Schedule(np.array([2, 6, 0]), np.full(3, 0.1), "annuity", 4)
    legs, owed = Legs.of(np.array([10.0, 20.0, 30.0]), schedule, 4), schedule.owed(4)
    for period in range(4):
        lost = np.bincount(legs.loan, legs.losses * (legs.last >= period))
        assert lost == pytest.approx([10, 20, 30] * owed[:, period])


def book(count, repayment):
    rng = np.random.default_rng(2)
    failure = rng.normal(-3.8, 0.7, (count, 1)) + rng.normal(0, 0.25, (count, 1)) * np.arange(4)
    hazards = Hazards(failure, rng.normal(-2, 0.5, (count, 4)), rng.integers(0, 2, count))
    schedule = Schedule(rng.integers(1, 9, count), np.full(count, 0.08), repayment, 4)
    return hazards, schedule, rng.lognormal(0, 1, count)


def marginal(legs, hazards, paths, draws=2000):
    normals = np.random.default_rng(3).standard_normal((draws // 2, paths.dimension))
    given = PathDependence(legs, hazards, paths, np.empty(0))
    return given.conditional_pd(np.vstack([normals, -normals]), np.arange(len(legs.loan))).mean(0)


@pytest.mark.parametrize("repayment", ["bullet", "annuity"])
def test_var_shortfall_and_contributions_agree_with_brute_force(repayment):
    hazards, schedule, losses = book(60, repayment)
    paths, legs = AutoregressivePaths(4, 0.6, 0.7, 0.3, 2), Legs.of(losses, schedule, 4)
    dependence = PathDependence(legs, hazards, paths, marginal(legs, hazards, paths, 20_000))
    ours = loss_distribution(
        dependence, legs.losses, borrowers=legs.loan, levels=[0.99], draws=1024
    )

    rng, draws = np.random.default_rng(4), 100_000
    shifts = 0.6 * autoregression(rng, (draws, 4, 1), 0.7)
    shifts = shifts + 0.3 * autoregression(rng, (draws, 4, 2), 0.7)
    lost, present = np.zeros((draws, 60)), np.ones((draws, 60), dtype=bool)
    for k in range(4):
        hazard = expit(hazards.failure[:, k] + shifts[:, k, hazards.sector])
        fails = present & (rng.random(lost.shape) < hazard)
        lost += fails * losses * schedule.owed(4)[:, k]
        present &= ~fails & (rng.random(lost.shape) >= expit(hazards.exit[:, k]))
    total = lost.sum(axis=1)

    assert ours.mean == pytest.approx(total.mean(), rel=0.01)
    for level in (0.95, 0.99):
        breaches = (total > ours.quantile(level)).mean()
        assert breaches == pytest.approx(1 - level, abs=4 * np.sqrt((1 - level) / draws))
    tail = lost[np.argsort(total)[-draws // 100 :]]
    assert ours.expected_shortfall(0.99) == pytest.approx(tail.sum(axis=1).mean(), rel=0.02)
    parts = np.bincount(legs.loan, ours.contributions(0.99))
    assert (np.abs(parts - tail.mean(axis=0)) < 4.5 * tail.std(axis=0) / len(tail) ** 0.5).all()


def test_condensing_a_large_books_small_loans_leaves_the_var_where_it_was():
    hazards, schedule, losses = book(5000, "annuity")
    paths, legs = AutoregressivePaths(4, 0.4, 0.5, 0.2, 2), Legs.of(losses, schedule, 4)
    every_period = Legs.of(losses, Schedule(np.full(5000, 4), np.zeros(5000), "linear"), 4)
    failing = np.diff(marginal(every_period, hazards, paths, 400).reshape(-1, 4), prepend=0)
    few = legs.condensed(failing, alone=np.ones(5000, dtype=bool))
    assert len(few.loan) < 0.4 * len(legs.loan)
    plain, quick = (
        loss_distribution(
            PathDependence(each, hazards, paths, each.cumulative(failing), families),
            each.losses,
            borrowers=each.loan,
            draws=1024,
        )
        for each, families in [(legs, None), (few, few.families(failing, hazards.sector))]
    )
    assert quick.mean == pytest.approx(plain.mean)
    assert quick.quantile(0.999) == pytest.approx(plain.quantile(0.999), rel=0.005)
