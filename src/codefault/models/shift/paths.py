"""Paths of the shift over several periods, as a smooth function of standard normals."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from codefault.arrays import FloatArray
from codefault.risk.frailty import Frailty
from codefault.risk.lattice import hermite_rule

_GRID = np.sinh(np.linspace(-4, 4, 321))


class ShiftPaths:
    """Each period's shift has exactly the law of its `Frailty`.

    The periods are joined by the copula of a normal with their `covariance`, whose scale is itself
    uncertain, with `scale_sd` on the log scale. So wild periods come together. Of a sector's own
    variance, `effect_sd` squared is new in each period and the rest lasts.

    The first normal makes all periods bad together. Then come the path's other directions, its
    scale, the sectors' lasting parts, and their effects in each period.
    """

    def __init__(
        self,
        frailties: Sequence[Frailty],
        covariance: FloatArray,
        scale_sd: float,
        sectors: Sequence[object],
        effect_sd: float,
    ) -> None:
        self._root, self._scale_sd, self._effect_sd = _root(covariance), scale_sd, effect_sd
        self._tables = [_quantile_table(frailty, scale_sd) for frailty in frailties]
        own = np.array([[frailty.sector(name) for name in sectors] for frailty in frailties])
        self._offsets, self._loadings, sds = np.moveaxis(own, 2, 0)
        self._lasting = np.sqrt(np.maximum(sds**2 - effect_sd**2, 0))
        periods = len(frailties)
        self.dimension = (periods + 1) * (1 + len(sectors) * bool(sds.any()))

    def shifts(self, normals: FloatArray) -> FloatArray:
        """By draw, period and sector, from a row of `dimension` normals for each draw."""
        periods, sectors = self._offsets.shape
        latent = (
            normals[:, :periods] @ self._root.T * np.exp(self._scale_sd * normals[:, [periods]])
        )
        common = np.column_stack(
            [np.interp(own, *table) for own, table in zip(latent.T, self._tables, strict=True)]
        )
        shifts: FloatArray = self._offsets + self._loadings * common[..., None]
        if self.dimension > periods + 1:
            own = normals[:, periods + 1 :].reshape(len(normals), periods + 1, sectors)
            shifts += self._lasting * own[:, :1] + self._effect_sd * own[:, 1:]
        return shifts


def _root(covariance: FloatArray) -> FloatArray:
    """Of the correlation matrix: the direction of the sum first, then the rest by their size."""
    sds = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(sds, sds)
    together = correlation.sum(axis=1) / np.sqrt(correlation.sum())
    sizes, directions = np.linalg.eigh(correlation - np.outer(together, together))
    rest = directions * np.where(directions[0] < 0, -1, 1) * np.sqrt(sizes.clip(0))
    return np.column_stack([together, rest[:, :0:-1]])


def _quantile_table(frailty: Frailty, scale_sd: float) -> tuple[FloatArray, FloatArray]:
    """Values of the latent variable, and the common shifts that are as likely to be exceeded."""
    shifts = frailty.mean + frailty.sd * _GRID
    nodes, weights = hermite_rule()
    distances = (shifts[:, None] - frailty.means) / np.maximum(frailty.sds, 1e-9)
    scores = _normal_scores(distances, np.full(len(frailty.means), 1 / len(frailty.means)))
    latent = _normal_scores(_GRID[:, None] * np.exp(-scale_sd * nodes), weights)
    return _GRID, np.interp(latent, scores, shifts)


def _normal_scores(distances: FloatArray, weights: FloatArray) -> FloatArray:
    """Of a normal mixture's distribution function, exact in both tails."""
    tail = ndtr(-np.abs(distances))
    below = np.where(distances < 0, tail, 1 - tail) @ weights
    above = np.where(distances < 0, 1 - tail, tail) @ weights
    return np.asarray(np.sign(above - below) * ndtri(np.minimum(below, above).clip(1e-300)))
