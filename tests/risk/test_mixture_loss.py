"""Copulas and other dependences against published books, enumeration and simulation."""

import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit, ndtr, ndtri

from codefault.errors import InputError
from codefault.risk.factors.copula import Copula
from codefault.risk.factors.shifts import ShiftedLogits
from codefault.risk.frailty import Frailty
from codefault.risk.loss import loss_distribution

FACTOR = np.linspace(-7, 7, 281)
FACTOR_WEIGHTS = np.exp(-0.5 * FACTOR**2) / np.exp(-0.5 * FACTOR**2).sum()


def test_the_homogeneous_book_of_mcneil_frey_and_embrechts():
    # Quantitative Risk Management, Example 11.9, which prints 0.00112.
    loss = loss_distribution(Copula(np.full(100, 0.05), 0.05))
    assert loss.probability_of_at_least(20) == pytest.approx(0.00112117, rel=1e-5)
    assert (loss.error, loss.draws, loss.standard_errors(0.99)) == (0, 0, (0, 0))


@pytest.mark.parametrize(
    ("level", "var", "es", "parts"),
    [
        (0.999, 3964, 5190.58, [0.08422, 0.84701, 4.34474, 8.97267, 58.25156, 114.03344]),
        (0.9999, 6844, 8347.64, [0.13967, 1.40318, 7.16088, 14.69294, 90.20514, 168.43206]),
    ],
)
@pytest.mark.parametrize("jitter", [0, 1e-7])
def test_a_concentrated_book_against_direct_convolution(level, var, es, parts, jitter):
    counts = [10_000, 1000, 200, 100, 20, 5]
    losses = np.repeat([1.0, 10, 50, 100, 500, 800], counts)
    losses *= 1 + jitter * np.random.default_rng(1).random(len(losses))
    loss = loss_distribution(Copula(np.full(len(losses), 0.00332), 0.2), losses)
    tolerance = 5e-4 if jitter else 1e-4
    assert (loss.error > 0) == (jitter > 0)
    assert loss.quantile(level) == pytest.approx(var, rel=tolerance)
    assert loss.expected_shortfall(level) == pytest.approx(es, rel=tolerance)
    assert loss.contributions(level) == pytest.approx(np.repeat(parts, counts), rel=tolerance)


def test_two_sectors_under_the_t_copula_against_ccruncher():
    # Torrent's test05: values and standard errors of a simulation.
    pds = np.repeat([0.05, 0.1, 0.2] * 2, [167, 166, 167, 167, 167, 166])
    sectors = np.repeat(["a", "b"], 500)
    copula = Copula(pds, np.repeat([0.16, 0.1225], 500), sectors, 0.25, degrees_of_freedom=15)
    loss = loss_distribution(copula)
    for level, var, var_error, es, es_error in [
        (0.95, 252, 1.09, 304.63, 0.49),
        (0.99, 338, 2.22, 383.82, 0.96),
        (0.999, 442, 5.44, 480.98, 2.71),
    ]:
        assert abs(loss.quantile(level) - var) <= 2 * var_error
        assert abs(loss.expected_shortfall(level) - es) <= 2 * es_error
    assert loss.contributions(0.99).sum() == pytest.approx(loss.expected_shortfall(0.99))


def tail_of(failures, chances, losses, level):
    totals = np.round(failures @ losses, 9)
    order = np.argsort(totals)
    var = totals[order][np.searchsorted(np.cumsum(chances[order]), level)]
    share = (1 - level - chances[totals > var].sum()) / chances[totals == var].sum()
    weights = chances * ((totals > var) + share * (totals == var))
    return var, weights @ failures * losses / (1 - level)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("scale", [0.03, 1, 4])
def test_a_small_book_of_borrowers_with_several_loans_against_enumeration(whole, scale):
    rng = np.random.default_rng(2)
    borrowers = rng.permutation([0, 0, 0, 1, 1, 2, 3, 4, 4, 5, 6, 7])
    pds = scale * rng.choice([0.004, 0.02, 0.125, 0.2], 12)
    correlations = rng.uniform(0.05, 0.5, 8)[borrowers]
    losses = rng.lognormal(3, 1.2, 12)
    losses = np.ceil(losses) if whole else losses
    given = ndtr((ndtri(pds) + np.outer(FACTOR, np.sqrt(correlations))) / np.sqrt(1 - correlations))
    options = []
    for borrower in range(8):
        mine = borrowers == borrower
        examples = [np.argmax(mine & (pds == each)) for each in np.unique(pds[mine])]
        edges = np.diff(given[:, examples], axis=1, prepend=0, append=1).T
        patterns = [mine & (pds >= each) for each in [*pds[examples], 2]]
        options.append(list(zip(patterns, edges, strict=True)))
    outcomes = [list(zip(*each, strict=True)) for each in itertools.product(*options)]
    failures = np.array([np.sum(patterns, axis=0) for patterns, _ in outcomes])
    chances = np.array([np.prod(edges, axis=0) @ FACTOR_WEIGHTS for _, edges in outcomes])

    levels = [0.95, 0.999]
    loss = loss_distribution(Copula(pds, correlations), losses, borrowers=borrowers, levels=levels)
    assert (loss.error == 0) == whole
    assert loss.mean == pytest.approx(chances @ failures @ losses)
    for level in levels:
        var, parts = tail_of(failures, chances, losses, level)
        assert loss.quantile(level) == pytest.approx(var, abs=loss.error + 1e-9)
        assert loss.expected_shortfall(level) == pytest.approx(parts.sum(), abs=loss.error + 1e-4)
        assert loss.contributions(level) == pytest.approx(parts, abs=parts.sum() * 2e-3)


@pytest.mark.parametrize(
    ("firms", "mean_logit", "spread", "sector_sd"),
    [
        (40, -4, 2.0, 0),
        (3000, -8, 1.5, 0),
        (3000, 0, 1.0, 0),
        (30_000, -4, 1.8, 0),
        (800, -4, 1, 0.4),
    ],
)
def test_a_frailty_gives_the_same_loss_by_either_route(firms, mean_logit, spread, sector_sd):
    rng = np.random.default_rng(3)
    logits, losses = rng.normal(mean_logit, 1, firms), rng.lognormal(0, spread, firms)
    sectors = rng.integers(0, 3, firms)
    frailty = Frailty(
        [-0.1, 0.2], [0.3, 0.6], sector_sd, {0: (0.2, 1.5, sector_sd)} if sector_sd else None
    )
    expected = loss_distribution(logits, losses, frailty, sectors)
    found = loss_distribution(ShiftedLogits(logits, frailty, sectors), losses)
    for level in (0.95, 0.999):
        var_error, es_error = found.standard_errors(level)
        room = expected.error / 3
        assert abs(found.quantile(level) - expected.quantile(level)) < room + 4 * var_error
        gap = found.expected_shortfall(level) - expected.expected_shortfall(level)
        assert abs(gap) < room / 3 + 4 * es_error
    parts = expected.contributions(0.999)
    gaps = np.abs(found.contributions(0.999) - parts)
    assert gaps.sum() < (0.01 if sector_sd else 0.002) * parts.sum()


def test_amortising_loans_with_a_negative_loading_against_simulation():
    rng = np.random.default_rng(5)
    firms, legs, runs = 200, 4, 50_000
    logits = rng.normal(-4, 0.7, (firms, 1)) + np.log(np.arange(1, legs + 1))
    losses = np.repeat(rng.lognormal(0, 1, firms), legs)
    sectors = np.arange(firms) % 4 == 0
    frailty = Frailty([0.0], [0.6], sectors={True: (0.1, -0.5, 0.3)})
    loss = loss_distribution(
        logits.ravel(),
        losses,
        frailty,
        np.repeat(sectors, legs),
        borrowers=np.repeat(np.arange(firms), legs),
        draws=512,
    )
    common, own = rng.normal(size=(2, runs, 1))
    shifts = np.where(sectors, 0.1 - 0.3 * common + 0.3 * own, 0.6 * common)
    draws = rng.logistic(size=(runs, firms)) - shifts
    by_leg = np.column_stack([(draws < logits[:, leg]) @ losses[::legs] for leg in range(legs)])
    totals = by_leg.sum(axis=1)
    for level in (0.5, 0.9, 0.99):
        below = np.mean(totals <= loss.quantile(level))
        assert abs(below - level) < 4 * np.sqrt(level * (1 - level) / runs)
    worst = by_leg[totals > np.quantile(totals, 0.95)].mean(axis=0)
    assert loss.contributions(0.95).reshape(firms, legs).sum(axis=0) == pytest.approx(worst, 0.015)


@pytest.mark.parametrize("by_pd", [True, False])
def test_interpolated_loans_keep_their_own_correlations(by_pd):
    rng = np.random.default_rng(7)
    pds, losses = expit(rng.normal(-5, 1.5, 6000)), rng.lognormal(0, 1, 6000)
    copula = Copula(pds, 0.12 + 0.12 * np.exp(-50 * pds) if by_pd else rng.uniform(0.1, 0.3, 6000))
    each = SimpleNamespace(dimension=1, pd=pds, families=None, conditional_pd=copula.conditional_pd)
    found, expected = (loss_distribution(model, losses) for model in (copula, each))
    assert found.quantile(0.999) == pytest.approx(expected.quantile(0.999), rel=5e-4)
    assert found.contributions(0.999) == pytest.approx(expected.contributions(0.999), rel=0.01)


def test_loans_of_one_borrower_and_pd_are_one_loan():
    logits, losses = logit([0.01, 0.03, 0.01, 0.02]), np.array([1.0, 2, 3, 5])
    split = loss_distribution(logits, losses, Frailty.normal(0.5), borrowers=list("abac"))
    whole = loss_distribution(logits[[0, 1, 3]], [4, 2, 5], Frailty.normal(0.5))
    assert split.probabilities == pytest.approx(whole.probabilities)
    shares = whole.contributions(0.99)[[0, 1, 0, 2]] * [0.25, 1, 0.75, 1]
    assert split.contributions(0.99) == pytest.approx(shares)


def test_draws_are_seeded_and_their_standard_errors_are_honest():
    rng = np.random.default_rng(6)
    pds, losses = expit(rng.normal(-4, 1, 3000)), rng.uniform(1, 2, 3000)
    copula = Copula(pds.round(2), 0.3, rng.integers(0, 8, 3000), 0.2)
    runs = [loss_distribution(copula, losses, seed=seed, draws=256) for seed in [0, *range(16)]]
    assert np.array_equal(runs[0].probabilities, runs[1].probabilities)
    figures = [(run.quantile(0.999), run.expected_shortfall(0.999)) for run in runs[1:]]
    stated = np.mean([run.standard_errors(0.999) for run in runs[1:]], axis=0)
    assert np.std(figures, axis=0, ddof=1) == pytest.approx(stated, rel=0.5)


def test_sure_and_impossible_defaults_and_a_var_of_zero():
    loss = loss_distribution(Copula([1, 0, 1e-4, 2e-4], 0.2), [5, 7, np.pi, np.e])
    assert loss.quantile(0.999) == 5
    assert loss.contributions(0.999) == pytest.approx([5, 0, np.pi / 10, np.e / 5], rel=1e-3)
    assert loss_distribution(Copula([1, 0], 0.2)).quantile(0.5) == 1


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 0.2, 0], [0.3, 1, 0], [0, 0, 1]], "row 'a', column 'b' is 0.2, but 0.3"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "not positive semi-definite"),
        ([[1, 0, 0], [0, 0.2, 0], [0, 0, 1]], "diagonal must be 1"),
        (100 * np.eye(3), "divide them by 100"),
        (pd.DataFrame([[0, 1], [1, 0]], ["A", "b"], ["b", "a"]), "lacks the book's sector 'c'"),
        (np.eye(2), "for 3 sectors"),
    ],
)
def test_what_is_no_correlation_matrix_is_refused(matrix, cause):
    with pytest.raises(InputError, match=cause):
        Copula([0.01] * 3, 0.2, ["a", "b", "c"], matrix)
