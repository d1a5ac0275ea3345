"""What every estimator takes and gives: firms in region-by-sector cells, and an estimate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from codefault.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Cells:
    """Firms in any order. Cells may be uneven or empty; the design starts with the intercept."""

    design: FloatArray
    signs: FloatArray  # +1 for an event, -1 otherwise
    cell: IntArray  # region * sectors + sector
    regions: int
    sectors: int

    @cached_property
    def counts(self) -> FloatArray:
        """Firms by region and sector."""
        return self.total(np.ones(len(self.signs)))

    @cached_property
    def gram(self) -> FloatArray:
        """X'X."""
        return self.design.T @ self.design

    @cached_property
    def count_patterns(self) -> tuple[FloatArray, IntArray]:
        """The distinct rows of `counts`, and each region's: equal regions share their algebra."""
        patterns, index = np.unique(self.counts, axis=0, return_inverse=True)
        return patterns, index.ravel()

    def total(self, values: FloatArray) -> FloatArray:
        """Sum one value a firm into a region-by-sector table."""
        sums = np.bincount(self.cell, values, self.regions * self.sectors)
        return np.asarray(sums, dtype=float).reshape(self.regions, self.sectors)

    def column_totals(self, columns: FloatArray) -> FloatArray:
        """`total` of each column, stacked on a last axis."""
        return np.stack([self.total(column) for column in columns.T], axis=-1)

    def spread(self, table: FloatArray) -> FloatArray:
        """Give each firm its cell's entry of a region-by-sector table."""
        return table.ravel().take(self.cell)

    def subset(self, rows: BoolArray) -> "Cells":
        """Some of the firms, in the same grid of cells."""
        design = np.asfortranarray(self.design[rows])
        return Cells(design, self.signs[rows], self.cell[rows], self.regions, self.sectors)


@dataclass(frozen=True)
class Estimate:
    """Parameters at one penalty, and the cell effects that they imply."""

    coefficients: FloatArray
    covariance: FloatArray
    precision: FloatArray  # a pseudo-inverse where the covariance is singular
    effects: FloatArray  # region by sector
    effect_variances: FloatArray  # zero for estimators that treat the effects as known
    iterations: int
    converged: bool
    latent: FloatArray | None = None  # E(y*) of each firm, from the mean-field estimators

    @property
    def links(self) -> BoolArray:
        """Whether each pair of sectors is linked, in the order of the upper triangle."""
        return np.asarray(self.precision[np.triu_indices(len(self.precision), 1)] != 0)
