"""Figures that need only the conditional PDs: those of an infinitely fine book."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from codefault.arrays import FloatArray
from codefault.risk.mixture.dependence import Dependence, Held
from codefault.risk.mixture.knots import Knots
from codefault.risk.mixture.nodes import USUAL_DRAWS, Draws, even_nodes, lattice_nodes


def vasicek_pd(pd: FloatArray, correlation: FloatArray, level: float) -> FloatArray:
    """PDs under the Gaussian copula with its factor at a quantile (Vasicek, 2002)."""
    index = (ndtri(pd) + np.sqrt(correlation) * ndtri(level)) / np.sqrt(1 - correlation)
    return np.asarray(ndtr(index))


def limit_var(
    dependence: Dependence,
    losses: FloatArray,
    levels: Sequence[float],
    seed: int,
    draws: int | None = None,
) -> list[float]:
    """Quantiles of the mean loss given all shared terms."""
    rows = np.flatnonzero((dependence.pd > 0) & (dependence.pd < 1) & (losses > 0))
    floor = float(losses[dependence.pd >= 1].sum())
    if not len(rows):
        return [floor] * len(levels)
    knots = Knots(dependence, rows)
    if knots.dimension <= 1:
        parts = [lattice_nodes(knots.dimension, 0.004)]
    else:
        parts = Draws(dependence, rows, losses[rows], max(levels), seed).more(draws or USUAL_DRAWS)
    totals = knots.gather(losses[rows])
    blocks = knots.blocks(np.vstack([nodes.normals for nodes in parts]))
    means = np.concatenate([block @ totals for block in blocks])
    order = np.argsort(-means, kind="stable")
    weights = np.concatenate([nodes.weights for nodes in parts])[order]
    above = (np.cumsum(weights) - weights / 2) / weights.sum()
    return [floor + float(np.interp(1 - level, above, means[order])) for level in levels]


def held_at(dependence: Dependence, normal: float, seed: int) -> Held:
    """The dependence given its common factor."""
    held = Held(dependence, normal, dependence.pd)
    rows = np.flatnonzero((held.pd > 0) & (held.pd < 1))
    chances = held.pd.copy()
    if len(rows):
        knots, nodes = Knots(held, rows), even_nodes(held.dimension, seed)
        means, done = np.zeros(len(knots)), 0
        for block in knots.blocks(nodes.normals):
            means += nodes.weights[done : done + len(block)] @ block
            done += len(block)
        chances[rows] = knots.read(means)
    return Held(dependence, normal, chances)
