"""The loss distribution against enumeration, recursion, closed forms and simulation."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, gammaln, logit

from codefault.errors import InputError
from codefault.risk.frailty import Frailty
from codefault.risk.loss import loss_distribution


def normal_rule(mean, sd, points=161):
    standard = np.linspace(-8, 8, points)
    weights = np.exp(-0.5 * standard**2)
    return mean + sd * standard, weights / weights.sum()


def recursion(logits, losses, shifts):
    """P(loss = k) at each shift, adding one firm at a time."""
    table = np.zeros((len(shifts), int(losses.sum()) + 1))
    table[:, 0] = 1
    for score, loss in zip(logits, losses.astype(int), strict=True):
        chance = expit(score + shifts)[:, None]
        table = table * (1 - chance) + np.roll(table, loss, axis=1) * chance
    return table


def largest_gap(found, expected):
    """Largest difference between two distribution functions on 0, 1, 2, ..."""
    dense = np.zeros(len(expected))
    dense[np.rint(found.values).astype(int)] = found.probabilities
    return np.abs(np.cumsum(dense - expected)).max()


def enumerate_outcomes(logits, sigma, sectors=None, sector_sd=0.0):
    """Every pattern of failures, and its probability."""
    outcomes = np.array(list(itertools.product([0.0, 1.0], repeat=len(logits))))
    sectors = np.zeros(len(logits)) if sectors is None else sectors
    common, weights = normal_rule(0, sigma, 61)
    own, own_weights = normal_rule(0, sector_sd, 41 if sector_sd else 1)
    given = np.ones((len(outcomes), len(common)))
    for sector in np.unique(sectors):
        inside = sectors == sector
        scores = logits[inside][:, None, None] + common[:, None] + own
        log = np.tensordot(outcomes[:, inside], scores, 1) - np.logaddexp(0, scores).sum(axis=0)
        given *= np.exp(log) @ own_weights
    return outcomes, given @ weights


def tail_of(outcomes, chances, losses, level):
    """VaR, and each firm's mean loss in the worst 1 - level of outcomes."""
    totals = np.round(outcomes @ losses, 9)
    order = np.argsort(totals)
    var = totals[order][np.searchsorted(np.cumsum(chances[order]), level)]
    share = (1 - level - chances[totals > var].sum()) / chances[totals == var].sum()
    weights = chances * ((totals > var) + share * (totals == var))
    return var, weights @ outcomes * losses / (1 - level)


@pytest.mark.parametrize(
    ("firms", "lowest", "independent", "dependent"),
    [(501, 0.010, 16, 17), (10001, 0.015, 281, 348)],
)
def test_two_banks_of_appendix_c(firms, lowest, independent, dependent):
    logits, frailty = logit(np.linspace(lowest, lowest + 0.02, firms)), Frailty.normal(0.2)
    assert loss_distribution(logit(frailty.marginal_pd(logits))).quantile(0.95) == independent
    assert loss_distribution(logits, frailty=frailty).quantile(0.95) == dependent


@pytest.mark.parametrize("seed", range(24))
def test_random_books_on_a_grid_match_the_recursion(seed):
    rng = np.random.default_rng(seed)
    firms = int(rng.choice([1, 7, 60, 300]))
    logits = rng.normal(rng.choice([-7, -3, 0, 3]), rng.choice([0, 1, 3]), firms)
    losses = rng.integers(1, rng.choice([2, 4, 9]), firms).astype(float)
    losses[0] *= rng.choice([1, 40])
    sigma = rng.choice([0, 0.01, 0.3, 1.2])
    shifts, weights = normal_rule(0, sigma, 301 if sigma > 1 else 101)
    expected = weights @ recursion(logits, losses, shifts)
    found = loss_distribution(logits, losses, Frailty.normal(sigma))
    assert found.error == 0
    assert largest_gap(found, expected) < 1e-8
    assert found.mean == pytest.approx(expected @ np.arange(len(expected)), rel=1e-7)


@pytest.mark.parametrize("sigma", [0.2, 1.0])
def test_130000_firms_match_a_finely_integrated_binomial(sigma):
    firms, score = 130_000, -3.5
    found = loss_distribution(np.full(firms, score), frailty=Frailty.normal(sigma))
    shifts, weights = normal_rule(score, sigma, 20_001)
    for level in (0.001, 0.3, 0.5, 0.95, 0.999):
        count = found.quantile(level)
        ways = gammaln(firms + 1) - gammaln(count + 1) - gammaln(firms - count + 1)
        expected = weights @ np.exp(ways + count * shifts - firms * np.logaddexp(0, shifts))
        assert found.probabilities[found.values == count] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("typical_sd", [0.0, 0.02, 0.5])
def test_thousands_of_components_are_the_mean_of_their_distributions(typical_sd):
    rng = np.random.default_rng(1)
    logits = rng.normal(-3, 1, 2000)
    means, sds = rng.normal(0, 0.3, 30), typical_sd * rng.lognormal(0, 0.8, 30)
    expected = np.zeros(2001)
    for mean, sd in zip(means, sds, strict=True):
        part = loss_distribution(logits, frailty=Frailty([mean], [sd]))
        expected[part.values.astype(int)] += part.probabilities / 30
    found = loss_distribution(logits, frailty=Frailty(np.tile(means, 100), np.tile(sds, 100)))
    assert largest_gap(found, expected) < 1e-7


@pytest.mark.parametrize(("sigma", "sector_sd"), [(0.4, 0.3), (0.0, 0.8), (0.5, 0.002)])
@pytest.mark.parametrize("sizes", [(1,), (1, 2, 5), (20, 20, 20, 21)])
def test_sector_shifts_match_nested_quadrature(sigma, sector_sd, sizes):
    rng = np.random.default_rng(2)
    firms = 450 if len(sizes) == 1 else 60
    logits, sectors = rng.normal(-2, 1, firms), rng.integers(0, 3, firms)
    losses = rng.choice(sizes, firms).astype(float)
    points = int(losses.sum()) + 1
    expected = np.zeros(points)
    own, own_weights = normal_rule(0, sector_sd, 101 if sector_sd > 0.5 else 41)
    for common, weight in zip(*normal_rule(0, sigma, 71 if sigma else 1), strict=True):
        total = np.ones(1)
        for sector in range(3):
            inside = sectors == sector
            table = recursion(logits[inside], losses[inside], common * (sigma > 0) + own)
            total = np.convolve(total, own_weights @ table)
        expected += weight * total
    found = loss_distribution(logits, losses, Frailty([0], [sigma], sector_sd), sectors)
    assert largest_gap(found, expected) < 1e-7


@pytest.mark.parametrize("seed", range(16))
def test_var_shortfall_and_contributions_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    logits = rng.normal(rng.choice([-5, -2, 1]), 1.5, 9)
    on_grid, sector_sd = seed % 2, 0.4 * (seed % 4 > 1)
    losses = 450.0 * rng.integers(1, 30, 9) if on_grid else rng.lognormal(0, 1.5, 9)
    sectors = np.arange(9) % 3
    outcomes, chances = enumerate_outcomes(logits, 0.5, sectors, sector_sd)
    found = loss_distribution(logits, losses, Frailty([0], [0.5], sector_sd), sectors)
    assert (found.error == 0) == bool(on_grid)
    assert found.error <= 0.005 * found.quantile(0.999)
    for level in (0.9, 0.999):
        var, parts = tail_of(outcomes, chances, losses, level)
        slack = found.error + 1e-6 * parts.sum()
        assert found.quantile(level) == pytest.approx(var, abs=slack)
        assert found.expected_shortfall(level) == pytest.approx(parts.sum(), abs=slack)
        allowed = slack if on_grid else 0.01 * parts.sum()
        assert found.contributions(level) == pytest.approx(parts, abs=allowed)


@pytest.mark.parametrize("centre", [-4.0, 0.0, 3.0])
def test_contributions_in_a_larger_book_match_leaving_the_firm_out(centre):
    rng = np.random.default_rng(3)
    logits, losses = rng.normal(centre, 1.5, 600), rng.integers(1, 4, 600).astype(float)
    losses[:2] = 60, 25
    found = loss_distribution(logits, losses, Frailty.normal(0.3))
    var, parts = found.quantile(0.99), found.contributions(0.99)
    above = found.probabilities[found.values > var].sum()
    share = (0.01 - above) / found.probabilities[found.values == var][0]
    shifts, weights = normal_rule(0, 0.3, 81)
    for firm in (0, 1, np.argmin(logits), np.argmax(logits)):
        rest = recursion(np.delete(logits, firm), np.delete(losses, firm), shifts)
        total = np.arange(rest.shape[1]) + losses[firm]
        in_tail = rest @ ((total > var) + share * (total == var))
        expected = losses[firm] * weights @ (expit(logits[firm] + shifts) * in_tail) / 0.01
        assert parts[firm] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("sigma", [0.0, 0.3, 1.0])
def test_concentrated_book_off_the_grid_is_within_its_stated_error(sigma):
    rng = np.random.default_rng(4)
    logits, losses = rng.normal(-4.5, 1, 5000), np.ceil(rng.lognormal(1, 1, 5000))
    losses[:25] = np.rint(rng.dirichlet(np.full(25, 3)) * losses[25:].sum() * 28 / 72)
    exact = loss_distribution(logits, losses, Frailty.normal(sigma))
    nudged = losses * (1 + 1e-7 * rng.random(5000))
    found = loss_distribution(logits, nudged, Frailty.normal(sigma))
    assert exact.error == 0 < found.error < 0.005 * found.quantile(0.999)
    for level in (0.05, 0.95, 0.999):
        assert abs(found.quantile(level) - exact.quantile(level)) <= found.error
        assert found.expected_shortfall(level) == pytest.approx(
            exact.expected_shortfall(level), rel=1e-4
        )
    assert found.contributions(0.999) == pytest.approx(exact.contributions(0.999), rel=2e-3)


def test_sectors_and_a_mixture_off_the_grid_match_simulation():
    rng = np.random.default_rng(5)
    logits, losses = rng.normal(-3, 1, 800), rng.lognormal(0, 1.3, 800)
    sectors = pd.Categorical(rng.choice(list("abcde"), 800))
    frailty = Frailty(rng.normal(0, 0.2, 2000), rng.uniform(0.1, 0.5, 2000), 0.3)
    draws = 20_000
    component = rng.integers(0, 2000, draws)
    common = rng.normal(frailty.means[component], frailty.sds[component])
    shifts = common[:, None] + rng.normal(0, 0.3, (draws, 5))
    totals = (rng.random((draws, 800)) < expit(logits + shifts[:, sectors.codes])) @ losses
    found = loss_distribution(logits, losses, frailty, sectors)
    assert found.mean == pytest.approx(frailty.marginal_pd(logits) @ losses, rel=1e-8)
    for level in (0.05, 0.5, 0.95, 0.99):
        covered = np.mean(totals <= found.quantile(level))
        assert abs(covered - level) < 4 * np.sqrt(level * (1 - level) / draws)


def test_no_numerical_noise_in_the_far_tail_of_a_lumpy_book_with_sectors():
    rng = np.random.default_rng(7)
    logits, losses = np.full(400, -6.0), rng.lognormal(0, 2.5, 400)
    frailty = Frailty([0], [0], 0.5)
    found = loss_distribution(logits, losses, frailty, np.arange(400) % 2)
    mean = Frailty.normal(0.5).marginal_pd(logits)[0] * losses.sum()
    assert found.values @ found.probabilities == pytest.approx(mean, abs=found.error / 20)


def test_certain_impossible_and_costless_failures():
    found = loss_distribution([np.inf, -np.inf, 0.0, 0.0], [7.3, 100.0, 0.0, 2.0])
    assert found.values == pytest.approx([7.3, 9.3])
    assert found.probabilities == pytest.approx([0.5, 0.5])
    assert found.quantile(0.5) == 7.3
    assert found.contributions(0.9) == pytest.approx([7.3, 0, 0, 2])
    assert loss_distribution([]).expected_shortfall(0.99) == 0


def test_var_is_zero_when_a_loss_is_rarer_than_the_level():
    losses = np.array([np.pi, np.e, 1.0])
    found = loss_distribution(np.full(3, logit(1e-4)), losses)
    assert found.quantile(0.999) == 0
    assert found.contributions(0.999) == pytest.approx(0.1 * losses, rel=1e-4)


def test_a_huge_safe_loan_does_not_coarsen_the_var():
    rng = np.random.default_rng(6)
    logits, losses = np.full(300, -3.0), rng.lognormal(0, 1, 300)
    found = loss_distribution(np.append(logits, -12), np.append(losses, 9000.0))
    assert found.error < 0.005 * found.quantile(0.999)
    rest = loss_distribution(logits, losses)
    assert found.quantile(0.99) == pytest.approx(rest.quantile(0.99), rel=0.002)


@pytest.mark.parametrize(
    "arguments", [([np.nan],), ([0.0], [-1.0]), ([0.0], [np.inf]), ([0.0], [1.0, 2.0])]
)
def test_bad_firms_are_refused(arguments):
    with pytest.raises(InputError):
        loss_distribution(*arguments)


@pytest.mark.parametrize("own", [0.0, 0.3])
@pytest.mark.parametrize("first_loading", [0.3, 0.0])
def test_sectors_follow_their_own_offset_loading_and_spread(own, first_loading):
    rng = np.random.default_rng(4)
    logits, losses = rng.normal(-3, 1, 150), rng.integers(1, 6, 150).astype(float)
    sectors = rng.choice(["Retail", "building", "unknown"], 150)
    named = {"retail": (0.4, first_loading, 0.0), "Building ": (-0.2, 2.5, 2 * own)}
    frailty = Frailty.from_dict(Frailty([0.1], [0.5], own, named).to_dict())
    common, weights = normal_rule(0.1, 0.5, 201)
    spectrum = np.ones((len(common), 257), dtype=complex)
    shifts = [*named.values(), (0, 1, own)]
    for name, (offset, loading, sd) in zip(np.unique(sectors), shifts, strict=True):
        extra, masses = normal_rule(0, sd, 71 if sd else 1)
        inside, moves = sectors == name, (offset + loading * common[:, None] + extra).ravel()
        table = recursion(logits[inside], losses[inside], moves).reshape(201, len(extra), -1)
        spectrum *= np.fft.rfft(masses @ table, 512)
    expected = np.fft.irfft(weights @ spectrum)

    found = loss_distribution(logits, losses, frailty, sectors)
    assert largest_gap(found, expected) < 1e-7
    pds = frailty.marginal_pd(logits, sectors)
    assert found.mean == pytest.approx(expected @ np.arange(512)) == pds @ losses
    assert frailty.conditional_logits(pds, sectors) == pytest.approx(logits)
    assert frailty.fixed_at(0.9).sector("RETAIL").offset == 0.4
