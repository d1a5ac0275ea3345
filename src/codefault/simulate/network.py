"""The designs of Tosetti & Vinciotti's simulation study (section 4)."""

from dataclasses import dataclass

import numpy as np

from codefault.arrays import BoolArray, FloatArray, IntArray

SLOPE = 1.0
# Firms a region, and sectors: Table 3's designs, and those of Figures 1 to 3.
SLOPE_DESIGNS = ((50, 10), (50, 25), (100, 10), (100, 25), (250, 10), (250, 25))
PATH_DESIGNS = ((50, 25), (100, 25), (250, 25), (250, 5), (250, 50), (250, 125))
PATH_REGIONS = 50


@dataclass(frozen=True)
class Draw:
    """One sample of firms."""

    covariate: FloatArray
    events: BoolArray


@dataclass(frozen=True)
class Replication:
    """A training and a test sample that share their cells' effects, and the truth behind them."""

    training: Draw
    test: Draw
    cell: IntArray  # region * sectors + sector
    covariance: FloatArray
    links: BoolArray  # in the order of the upper triangle


def random_network(size: int, rng: np.random.Generator) -> tuple[FloatArray, BoolArray]:
    """A correlation matrix with a sparse inverse, and its links.

    The paper gives only the link probability, 3 / size. The rest is the recipe of R's
    `huge.generator`, which the authors' program calls.
    """
    pairs = np.triu_indices(size, 1)
    links = rng.random(len(pairs[0])) < 3 / size
    precision = np.zeros((size, size))
    precision[pairs] = 0.3 * links
    precision += precision.T
    np.fill_diagonal(precision, abs(np.linalg.eigvalsh(precision)[0]) + 0.2)
    covariance = np.linalg.inv(precision)
    scale = np.sqrt(covariance.diagonal())
    return covariance / np.outer(scale, scale), links


def simulate_replication(
    firms: int, sectors: int, regions: int, rng: np.random.Generator
) -> Replication:
    """`firms` a region, shared among the sectors as evenly as they can be."""
    covariance, links = random_network(sectors, rng)
    effects = rng.standard_normal((regions, sectors)) @ np.linalg.cholesky(covariance).T
    covariate_root = np.linalg.cholesky(random_network(firms, rng)[0])
    cell = np.add.outer(np.arange(regions) * sectors, np.arange(firms) * sectors // firms).ravel()

    def draw() -> Draw:
        covariate = (rng.standard_normal((regions, firms)) @ covariate_root.T).ravel()
        latent = SLOPE * covariate + effects.ravel()[cell] + rng.standard_normal(len(cell))
        return Draw(covariate, latent >= 0)

    return Replication(draw(), draw(), cell, covariance, links)
