"""Moving weights and values between scattered points and an evenly spaced lattice."""

from fractions import Fraction
from functools import cache

import numpy as np

from codefault.arrays import FloatArray, IntArray

NORMAL_REACH = 6.5
"""Standard deviations beyond which a normal density is dropped (mass 4e-11 on each side)."""

BLUR = 2.0
"""Grid steps of normal smoothing off the grid: the least that leaves nothing at frequency pi."""

MOST_GRID_POINTS = 2**19


@cache
def _lagrange_coefficients(order: int) -> FloatArray:
    knots = np.arange(order) - (order - 1) / 2
    rows = [
        np.poly(np.delete(knots, k)) / np.prod(knots[k] - np.delete(knots, k)) for k in range(order)
    ]
    return np.array(rows)[:, ::-1].T.copy()


def stencil(positions: FloatArray, order: int = 8) -> tuple[IntArray, FloatArray]:
    """The `order` integers around each position, and their Lagrange interpolation weights.

    Read one way the weights interpolate a smooth function; read the other way they replace many
    points by a few lattice points over which any smooth function has the same sum.
    """
    below = np.floor(positions)
    offsets = positions - below - 0.5
    powers = np.ones((order, len(positions)))
    for degree in range(1, order):
        np.multiply(powers[degree - 1], offsets, out=powers[degree])
    points = below.astype(np.int64)[:, None] + np.arange(1 - order // 2, 1 + order // 2)
    return points, powers.T @ _lagrange_coefficients(order)


def gather_weights(points: IntArray, weights: FloatArray) -> tuple[IntArray, FloatArray]:
    """Add up the weights that fall on the same lattice point."""
    first = points.min()
    if points.max() - first > 4 * points.size:
        distinct, codes = np.unique(points.ravel(), return_inverse=True)
        return distinct, np.bincount(codes, weights.ravel()).astype(np.float64)
    totals = np.bincount((points - first).ravel(), weights.ravel()).astype(np.float64)
    used = np.flatnonzero(totals)
    return used + first, totals[used]


def sample_normals(
    means: FloatArray, sds: FloatArray, weights: FloatArray, step: float, reach: float
) -> tuple[FloatArray, FloatArray]:
    """Trapezoid nodes and weights of a mixture of normals, none of them narrower than `step`."""
    half = int(np.ceil(reach * sds.max() / step))
    points = np.rint(means / step).astype(np.int64)[:, None] + np.arange(-half, half + 1)
    density = np.exp(-0.5 * ((points * step - means[:, None]) / sds[:, None]) ** 2)
    density *= (weights / density.sum(axis=1))[:, None]
    distinct, totals = gather_weights(points, density)
    return distinct * step, totals


@cache
def hermite_rule(points: int = 20) -> tuple[FloatArray, FloatArray]:
    """Gauss-Hermite rule for a standard normal; 20 points resolve a bump as wide as it."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    return nodes, weights / weights.sum()


def common_step(losses: FloatArray) -> float | None:
    """The largest step of which every loss is a multiple, unless it is uselessly small."""
    smallest, largest = float(losses.min()), float(losses.max())
    step = smallest
    while largest / step <= MOST_GRID_POINTS:
        misses = np.abs(losses - step * np.rint(losses / step))
        worst = int(np.argmax(misses / losses))
        if misses[worst] <= 1e-12 * losses[worst]:
            return step
        ratio = Fraction(losses[worst] / step).limit_denominator(MOST_GRID_POINTS)
        if ratio.denominator == 1:
            return None
        step /= ratio.denominator
    return None


def unsmooth_no_loss(probabilities: FloatArray, no_loss: float, margin: int) -> FloatArray:
    """Probabilities from `margin` steps below 0, with those of no loss at all gathered on 0.

    So a VaR of zero comes out as zero.
    """
    bump = np.exp(-0.5 * (np.arange(-margin, margin + 1) / BLUR) ** 2)
    probabilities[: len(bump)] -= no_loss * bump / bump.sum()
    probabilities[margin] += no_loss + probabilities[:margin].sum()
    return probabilities[margin:]
