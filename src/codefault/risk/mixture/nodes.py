"""Where the shared terms are evaluated: on a lattice if there is one, and else at draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from codefault.arrays import FloatArray, IntArray
from codefault.risk.lattice import NORMAL_REACH
from codefault.risk.mixture.dependence import Dependence
from codefault.risk.mixture.knots import Knots

REPLICATES = 16
"""Independent scramblings of the Sobol sequence, whose scatter gives the standard errors."""

USUAL_DRAWS = 4096
_MOST_NODES = 4096
_MOST_CANDIDATES = 32
_RANKING_WORK = 12_000
"""PDs that may be worked out in choosing one draw: about what the draw itself then costs."""


@dataclass(frozen=True)
class Nodes:
    """Values of the normals (rows), and weights that add up to about 1."""

    normals: FloatArray
    weights: FloatArray


def lattice_nodes(dimension: int, step: float) -> Nodes:
    """The trapezoid rule for one normal, or the single node of none."""
    if dimension == 0:
        return Nodes(np.zeros((1, 0)), np.ones(1))
    half = int(np.ceil(NORMAL_REACH / step))
    points = step * np.arange(-half, half + 1)
    weights = np.exp(-0.5 * points**2)
    return Nodes(points[:, None], weights / weights.sum())


def even_nodes(dimension: int, seed: int) -> Nodes:
    """Nodes for a mean, which needs no help in the tail."""
    if dimension <= 1:
        return lattice_nodes(dimension, 0.1)
    uniforms = _sobol(dimension, seed, REPLICATES).random(4096)
    return Nodes(_normals(uniforms), np.full(len(uniforms), 1 / len(uniforms)))


def _sobol(dimension: int, seed: int, stream: int) -> Any:
    # Imported here, since it takes longer to load than most books take to measure.
    from scipy.stats import qmc

    return qmc.Sobol(dimension, rng=np.random.default_rng([seed, stream]))


def _normals(uniforms: FloatArray) -> FloatArray:
    return np.asarray(ndtri(np.clip(uniforms, 1e-12, 1 - 1e-12)))


def resolving_nodes(knots: Knots) -> Nodes:
    """A lattice finer than any outcome's probability varies, by the book's Fisher information."""
    if knots.dimension == 0:
        return lattice_nodes(0, 1.0)
    probe, counts = 0.1, knots.gather(np.ones(len(knots.low)))
    information, last = 0.0, np.empty((0, len(knots)))
    for block in knots.blocks(lattice_nodes(1, probe).normals):
        angles = np.vstack([last, np.arcsin(np.sqrt(np.clip(block, 0, 1)))])
        slopes = 2 * np.diff(angles, axis=0) / probe
        information, last = np.max(slopes**2 @ counts, initial=information), angles[-1:]
    return lattice_nodes(1, max((information + 25) ** -0.5, 2 * NORMAL_REACH / _MOST_NODES))


class Draws:
    """Scrambled Sobol points, of which most give a loss in the tail.

    Candidates lie far out along the direction in which the loss grows fastest. Along it they come
    from a mixture that holds the true normal as a part, so that no weight exceeds 3 even where the
    tail arises elsewhere. They are then ranked by a rough loss, which is cheap, and thinned evenly
    in the logarithm of that rank. Neither step biases the result.
    """

    def __init__(
        self, dependence: Dependence, rows: IntArray, losses: FloatArray, level: float, seed: int
    ) -> None:
        self._knots = knots = Knots(dependence, rows, rough=True)
        self._powers = knots.gather(losses), knots.gather(losses**2)
        radius = max(float(ndtri(level)), 3.0)
        self._rarest = float(ndtr(-radius)) / 10
        affordable = _RANKING_WORK / (len(knots) + 4 * knots.dimension)
        self._candidates = 1 << int(np.log2(np.clip(affordable, 1, _MOST_CANDIDATES)))
        direction = self._bad_direction(radius)
        # A reflection that takes the first axis to that direction and moves the others least.
        self._sign = 1.0 if direction[0] >= 0 else -1.0
        mirror = direction + self._sign * np.eye(len(direction))[0]
        self._mirror = mirror / np.linalg.norm(mirror)
        self._shares, self._centres, self._sds = np.array(
            [[0.35, 0.25, 0.4], [0.0, 1.9, radius], [1.0, 0.7, 0.7]]
        )
        self._grid = np.linspace(-7, radius + 4.5, 8001)
        self._cdf = ndtr((self._grid[:, None] - self._centres) / self._sds) @ self._shares
        self._sequences = [_sobol(knots.dimension, seed, each) for each in range(REPLICATES)]
        self._rng = np.random.default_rng([seed, REPLICATES + 1])

    def _rough_loss(self, normals: FloatArray) -> FloatArray:
        """The mean loss plus a standard deviation, in each draw."""
        first, second = self._powers
        blocks = self._knots.blocks(normals)
        return np.concatenate([p @ first + np.sqrt(np.abs((p - p * p) @ second)) for p in blocks])

    def _bad_direction(self, radius: float) -> FloatArray:
        steps = 0.5 * np.eye(self._knots.dimension)
        direction, point = 2 * steps[0], np.zeros(len(steps))
        for _ in range(3):
            gradient = self._rough_loss(point + steps) - self._rough_loss(point - steps)
            if not (length := np.linalg.norm(gradient)) > 0:
                break
            direction = gradient / length
            point = radius * direction
        return direction

    def more(self, draws: int) -> list[Nodes]:
        """The next points of each replicate; `draws` in all, rounded up to a power of 2."""
        each = 1 << max(2, int(np.ceil(np.log2(draws / REPLICATES))))
        placed = (self._place(points.random(each * self._candidates)) for points in self._sequences)
        return [self._thin(nodes, each) if self._candidates > 1 else nodes for nodes in placed]

    def _thin(self, nodes: Nodes, size: int) -> Nodes:
        """A systematic sample of this size, in which no candidate can be twice."""
        order = np.argsort(-self._rough_loss(nodes.normals), kind="stable")
        weights = nodes.weights[order]
        worse, better = np.cumsum(weights), np.cumsum(weights[::-1])[::-1]
        # The good tail gets a little too, or the distribution's lower end would be ragged.
        wanted = weights * ((worse + self._rarest) ** -0.85 + 0.15 * (better + 0.002) ** -0.85)
        sure = np.zeros(len(order), dtype=bool)
        while True:
            chances = np.where(sure, 1, wanted * (size - sure.sum()) / wanted[~sure].sum())
            if chances.max() <= 1:
                break
            sure = chances >= 1
        chosen = np.diff(np.floor(np.cumsum(chances) + self._rng.random()), prepend=0) > 0
        return Nodes(nodes.normals[order[chosen]], weights[chosen] / chances[chosen])

    def _place(self, uniforms: FloatArray) -> Nodes:
        normals = _normals(uniforms)
        along = np.interp(uniforms[:, 0], self._cdf, self._grid)
        parts = np.exp(-0.5 * ((along[:, None] - self._centres) / self._sds) ** 2) / self._sds
        weights = np.exp(-0.5 * along**2) / (parts @ self._shares) / len(along)
        normals[:, 0] = -self._sign * along
        normals -= 2 * np.outer(normals @ self._mirror, self._mirror)
        return Nodes(normals, weights)
