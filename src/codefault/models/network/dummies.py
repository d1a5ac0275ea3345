"""A probit with a dummy for each region and each sector: the network's plainest rival."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.special import log_ndtr

from codefault.arrays import FloatArray, IntArray
from codefault.models.network.cells import Cells
from codefault.models.network.probits import Probit, Scorer
from codefault.models.network.truncated import mills_ratio

# A wide normal prior on each dummy keeps a region or sector without events finite.
PRIOR_SD = 3.0


class DummyProbit(Probit):
    """It is fitted only to be compared on the hold-out rows, and gives no standard errors."""

    name: ClassVar[str] = "dummies"

    def _needed_labels(
        self, regions: ArrayLike | None, sectors: ArrayLike | None
    ) -> tuple[ArrayLike | None, ArrayLike | None]:
        return regions, sectors

    def _fit(self, cells: Cells) -> None:
        region, sector = np.divmod(cells.cell, cells.sectors)
        rows, terms = cells.design.shape
        design = np.hstack([cells.design, np.eye(cells.sectors)[sector]])
        in_region = csr_array((np.ones(rows), (region, np.arange(rows))), (cells.regions, rows))
        prior = np.r_[1e-12 * cells.gram.diagonal(), np.full(cells.sectors, PRIOR_SD**-2)]
        slopes, by_region = np.zeros(design.shape[1]), np.zeros(cells.regions)
        for _ in range(100):
            z = cells.signs * (design @ slopes + by_region[region])
            ratio = mills_ratio(z)
            scores, weights = cells.signs * ratio, ratio * (z + ratio)
            gradient = scores @ design - prior * slopes
            own_gradient = in_region @ scores - by_region / PRIOR_SD**2
            # The regions' block is diagonal, so thousands of them are eliminated cheaply.
            weighted = design * weights[:, None]
            own, cross = in_region @ weights + PRIOR_SD**-2, in_region @ weighted
            reduced = weighted.T @ design + np.diag(prior) - (cross.T / own) @ cross
            step = np.linalg.solve(reduced, gradient - (own_gradient / own) @ cross)
            own_step = (own_gradient - cross @ step) / own
            slopes, by_region = slopes + step, by_region + own_step
            if converged := bool(gradient @ step + own_gradient @ own_step < 1e-7):
                break
        regions = _with_unseen(by_region, np.bincount(region, minlength=cells.regions))
        sectors = _with_unseen(slopes[terms:], np.bincount(sector, minlength=cells.sectors))
        self._scorer = Scorer(slopes[:terms], *map(np.add.outer, regions, sectors))
        self._sampling_covariance = np.full((terms, terms), np.nan)
        self.record = self._new_record(cells, float(log_ndtr(z).sum()), converged)


def _with_unseen(effects: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
    """Means and variances. A new label's effect is like that of a random row's."""
    mean = np.average(effects, weights=rows)
    variance = np.average((effects - mean) ** 2, weights=rows)
    return np.append(effects, mean), np.append(np.zeros(len(effects)), variance)
