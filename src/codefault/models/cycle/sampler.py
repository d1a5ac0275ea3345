"""Posterior draws for binomial cells that share an AR(1) factor."""

from dataclasses import dataclass

import numpy as np

from codefault.arrays import FloatArray, IntArray
from codefault.data.draws import Draws
from codefault.links import Link
from codefault.models.cycle.carry import GROUP, Groups
from codefault.models.cycle.chain import Layer, Layout, run_chain
from codefault.models.cycle.moves import OMEGA, State
from codefault.models.cycle.priors import Priors
from codefault.models.cycle.slice import CELL, GAUSSIAN, LOGIT, PROBIT
from codefault.models.cycle.terms import Terms


@dataclass(frozen=True)
class Observations:
    """Cells, sorted by period and then by sector; positions count from zero.

    `macro` has a value for every period, also for those without a cell. Under the logit link,
    trials need not be whole, so a few cells with offsets can stand for many unlike firms.
    """

    period: IntArray
    sector: IntArray
    rating: IntArray
    trials: FloatArray
    events: FloatArray
    offset: FloatArray
    macro: FloatArray
    ratings: int


def sample(
    data: Observations,
    terms: Terms,
    link: Link,
    priors: Priors,
    seed: np.random.SeedSequence,
    chains: int,
    draws: int,
    thin: int = 1,
) -> Draws:
    """Run chains from scattered starts, keeping every `thin`-th iteration after a warm-up."""
    periods, ratings = len(data.macro), data.ratings
    layout = _layout(data)
    edges = np.cumsum([ratings, ratings, ratings, 3])
    kept = np.empty((chains, draws, edges[-1] + periods))
    warmup = max(150, draws * thin // 10)
    rng = np.random.default_rng(seed)
    for chain in range(chains):
        vector = np.zeros(kept.shape[2])
        state = State(*np.split(vector, edges))
        groups = _groups(data)
        _scatter(state, data, terms, link, rng)
        groups["effect"] = rng.normal(0, state.dynamics[OMEGA], len(groups))
        counts = _counts_layer(data, link)
        counts.cells["eta"] = (
            data.offset
            + state.mu[data.rating]
            - state.loading[data.rating] * state.factor[data.period]
            - np.repeat(groups["effect"], groups["stop"] - groups["start"])
        )
        means = _layer(np.arange(periods), periods, GAUSSIAN)
        schedule = int(rng.integers(2**32)), warmup, thin
        run_chain(
            counts, means, layout, state, vector, groups, terms, priors, *schedule, kept[chain]
        )
    mu, beta, loading, dynamics, factor = np.split(kept, edges, axis=2)
    phi, alpha, omega = np.moveaxis(dynamics, 2, 0)
    return Draws(mu, beta, loading, phi, alpha, omega, factor)


def _layout(data: Observations) -> Layout:
    by_rating = np.argsort(data.rating, kind="stable")
    rating_starts = np.searchsorted(data.rating[by_rating], np.arange(data.ratings + 1))
    macro = np.array(data.macro, dtype=float)
    centred, ones = macro - macro.mean(), np.ones(len(macro))
    return Layout(by_rating, rating_starts, macro, centred, ones)


def _groups(data: Observations) -> Groups:
    opens = (np.diff(data.period, prepend=-1) != 0) | (np.diff(data.sector, prepend=-1) != 0)
    groups = np.zeros(opens.sum(), GROUP)
    groups["start"], groups["period"] = np.flatnonzero(opens), data.period[opens]
    groups["stop"] = np.append(groups["start"][1:], len(opens))
    return groups


def _layer(period: IntArray, periods: int, link: int) -> Layer:
    cells, groups = np.zeros(len(period), CELL), np.zeros(periods, GROUP)
    starts = np.searchsorted(period, np.arange(periods + 1))
    cells["period"], groups["start"], groups["stop"] = period, starts[:-1], starts[1:]
    return Layer(cells, np.arange(len(cells)), groups, link)


def _counts_layer(data: Observations, link: Link) -> Layer:
    layer = _layer(data.period, len(data.macro), LOGIT if link.name == "logit" else PROBIT)
    for name in ("rating", "trials", "events"):
        layer.cells[name] = getattr(data, name)
    rate = np.clip(data.events / data.trials, 1e-9, 1 - 1e-9)
    _, information = link.slopes(rate * data.trials, data.trials, link.predictor(rate))
    layer.cells["information"] = information
    return layer


def _scatter(
    state: State, data: Observations, terms: Terms, link: Link, rng: np.random.Generator
) -> None:
    """Start near the pooled default rates, with more spread than a posterior usually has."""

    def total(values: FloatArray) -> FloatArray:
        return np.bincount(data.rating, values, data.ratings).astype(float)

    trials = total(data.trials) + 1
    observed = np.minimum(total(data.events) + 0.5, trials - 0.5) / trials
    expected = (total(data.trials * link.probability(data.offset)) + 0.5) / trials
    level = link.predictor(observed) - link.predictor(expected)
    state.mu[:] = np.sort(level + rng.normal(0, 0.5, data.ratings))
    state.loading[:] = rng.uniform(0.1, 1, data.ratings) if terms.by_rating else 1
    phi = 1.0 if terms.by_rating else rng.uniform(0.1, 1) * terms.factor
    omega = rng.uniform(0.1, 1) * terms.sectors
    state.dynamics[:] = phi, rng.uniform(0, 0.9) * terms.factor, omega
    state.factor[:] = rng.normal(0, phi, len(state.factor))
