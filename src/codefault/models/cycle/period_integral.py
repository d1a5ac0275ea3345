"""One period's likelihood with its factor and sector effects integrated out.

Given the factor in the other periods, eta = centre[k] - spread[k] z - omega v[s], where z and the
v[s] are standard normal. The integral over z, and within it over each v[s], is taken by
Gauss-Hermite rules placed at the mode. Arrays end in an axis over the posterior draws.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from codefault.arrays import FloatArray, IntArray
from codefault.data.draws import Draws
from codefault.links import Link


class Integral(NamedTuple):
    """The log-likelihood without binomial coefficients, and two moments of a hidden count."""

    loglik: FloatArray
    mean: FloatArray
    square: FloatArray


class PeriodIntegral:
    def __init__(self, draws: Draws, link: Link, period: int, macro: float) -> None:
        factor, alpha = draws.factor, draws.alpha
        neighbours = [t for t in (period - 1, period + 1) if 0 <= t < factor.shape[1]]
        precision = 1 + alpha**2 * (len(neighbours) - 1)
        expected = alpha * factor[:, neighbours].sum(axis=1) / precision
        self.centre = (draws.mu - draws.beta * macro - draws.loading * expected[:, None]).T.copy()
        self.spread = draws.loading.T.copy() * draws.phi / np.sqrt(precision)
        self.omega, self.link = draws.omega, link
        self.factor_rule = _rule(5 if draws.omega.any() else 11 if draws.phi.any() else 1)
        self.sector_rule = _rule(5 if draws.omega.any() else 1)

    def integrate(
        self, obligors: IntArray, defaults: IntArray, hidden: int | None = None
    ) -> Integral:
        """For cells of sector × rating, less the `hidden` rating, whose total is predicted."""
        seen = np.arange(obligors.shape[1]) != hidden
        trials, events = (a[:, seen, None].astype(float) for a in (obligors, defaults))
        centre, spread = self.centre[seen], self.spread[seen]
        z_mode, z_sd, v_mode, v_sd, tilt = self._mode(trials, events, centre, spread)
        inner_nodes, inner_weights = (part[:, None, None] for part in self.sector_rule)
        heights, means, squares = [], [], []
        for node, weight in zip(*self.factor_rule, strict=True):
            z = z_mode + z_sd * node
            v = v_mode - tilt * (z - z_mode) + v_sd * inner_nodes
            eta = (centre - spread * z) - (self.omega * v)[:, :, None]
            fit = self.link.loglik(events, trials, eta).sum(axis=2)
            by_sector, shares = _normalise(fit - v**2 / 2 + inner_weights + np.log(v_sd))
            heights.append(by_sector.sum(axis=0) - z**2 / 2 + weight + np.log(z_sd))
            if hidden is not None:
                shared = self.centre[hidden] - self.spread[hidden] * z
                chance = self.link.probability(shared - self.omega * v)
                first, second = (shares * chance).sum(axis=0), (shares * chance**2).sum(axis=0)
                size = obligors[:, hidden].astype(float)
                variance = size @ (first - second) + size**2 @ (second - first**2)
                means.append(size @ first)
                squares.append(variance + means[-1] ** 2)
        loglik, shares = _normalise(np.array(heights))
        if hidden is None:
            return Integral(loglik, np.zeros_like(loglik), np.zeros_like(loglik))
        return Integral(loglik, (shares * means).sum(axis=0), (shares * squares).sum(axis=0))

    def _mode(
        self, trials: FloatArray, events: FloatArray, centre: FloatArray, spread: FloatArray
    ) -> tuple[FloatArray, ...]:
        """Newton's method. The sector effects meet only through z, so they are eliminated."""
        z, v = np.zeros(len(self.omega)), np.zeros((len(trials), len(self.omega)))
        for iteration in range(100):
            eta = centre - spread * z - (self.omega * v)[:, None]
            score, weight = self.link.slopes(events, trials, eta)
            v_precision = 1 + self.omega**2 * weight.sum(axis=1)
            v_slope = -v - self.omega * score.sum(axis=1)
            tilt = self.omega * (weight * spread).sum(axis=1) / v_precision
            z_precision = 1 + (weight * spread**2).sum(axis=(0, 1)) - (tilt**2 * v_precision).sum(0)
            z_slope = -z - (score * spread).sum(axis=(0, 1)) - (tilt * v_slope).sum(axis=0)
            z_step = z_slope / z_precision
            v_step = v_slope / v_precision - tilt * z_step
            # A full step overshoots on a flat tail; a shrinking cap also rules out cycles.
            reach = np.abs(z_step) * spread.max(0, initial=0) + np.abs(v_step).max(0) * self.omega
            damping = 1 / np.maximum(1, reach * (1 + iteration / 10))
            z, v = z + damping * z_step, v + damping * v_step
            if (z_slope * z_step + (v_slope**2 / v_precision).sum(axis=0)).max() < 0.01:
                break
        return z, z_precision**-0.5, v, v_precision**-0.5, tilt


def _rule(size: int) -> tuple[FloatArray, FloatArray]:
    """Nodes and log weights for the plain integral of a function, over √(2π)."""
    nodes, weights = hermegauss(size)
    return nodes, np.log(weights / weights.sum()) + nodes**2 / 2


def _normalise(heights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The log of the sum of exponentials along the first axis, and each term's share of it."""
    top = heights.max(axis=0)
    terms = np.exp(heights - top)
    total = terms.sum(axis=0)
    return top + np.log(total), terms / total
