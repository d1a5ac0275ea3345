"""A frailty's shifts of the logit, as a function of standard normals."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr, ndtri

from codefault.arrays import FloatArray, IntArray
from codefault.risk.frailty import Frailty, SectorShift
from codefault.risk.sectors import sector_codes

_TABLE_POINTS = 513


class ShiftedLogits:
    """One normal for the common shift, if it is random, and one for each sector's own."""

    def __init__(self, logits: FloatArray, frailty: Frailty, sectors: ArrayLike | None) -> None:
        self._logits, self.pd = logits, frailty.marginal_pd(logits, sectors)
        self.families: IntArray = np.zeros(len(logits), dtype=np.int64)
        shifts = [frailty.sector()]
        if sectors is not None and (frailty.sectors or frailty.sector_sd):
            self.families, names = sector_codes(sectors, len(logits))
            shifts = [frailty.sector(name) for name in names]
        if len(shifts) == 1:
            frailty, shifts = frailty.seen_through(shifts[0]), [SectorShift()]
        self._offsets, self._loadings, self._sds = np.array(shifts).T
        self._own, self._is_random = np.flatnonzero(self._sds), frailty.sd > 0
        self.dimension = self._is_random + len(self._own)
        self._normals, self._common = _quantile_table(frailty)

    def conditional_pd(self, normals: FloatArray, legs: IntArray) -> FloatArray:
        first = normals[:, 0] if self._is_random else np.zeros(len(normals))
        common = np.interp(first, self._normals, self._common)
        shifts = self._offsets + np.outer(common, self._loadings)
        shifts[:, self._own] += normals[:, int(self._is_random) :] * self._sds[self._own]
        return np.asarray(expit(self._logits[legs] + shifts[:, self.families[legs]]))


def _quantile_table(frailty: Frailty) -> tuple[FloatArray, FloatArray]:
    """Standard normals, and the common shift's quantiles at the same probabilities."""
    if len(frailty.means) == 1 or frailty.sd == 0:
        ends = np.array([-40.0, 40.0])
        return ends, frailty.mean + frailty.sd * ends
    sds = np.maximum(frailty.sds, 1e-100)
    ends = np.array([(frailty.means - 8 * sds).min(), (frailty.means + 8 * sds).max()])
    # Closest in the middle, since a few wide components can put the ends very far out.
    first, last = np.arcsinh((ends - frailty.mean) / frailty.sd)
    steps = np.linspace(first, last, _TABLE_POINTS)
    shifts = frailty.mean + frailty.sd * np.sinh(steps)
    below = np.array([ndtr((shift - frailty.means) / sds).mean() for shift in shifts])
    return ndtri(np.clip(below, 1e-15, 1 - 1e-15)), shifts
