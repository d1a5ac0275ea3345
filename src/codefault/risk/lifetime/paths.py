"""The common shift of the logit through several periods, as a function of standard normals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh_tridiagonal
from scipy.special import expit, logit

from codefault.arrays import FloatArray

_NODES = 128
_LOGIT_STEP = 0.25


class ShiftPaths(Protocol):
    @property
    def dimension(self) -> int: ...

    def shifts(self, normals: FloatArray) -> FloatArray:
        """From (draws, dimension) to (draws, periods, sectors). A high first normal is bad."""
        ...


@dataclass(frozen=True)
class AutoregressivePaths:
    """A common shift, and one for each sector: stationary, normal and equally persistent."""

    periods: int
    sigma: float
    persistence: float
    sector_sigma: float = 0.0
    sectors: int = 1

    @cached_property
    def _scales(self) -> FloatArray:
        """Each sector's weights on the independent series: (series, sectors)."""
        common = np.full((1, self.sectors), self.sigma)
        if self.sector_sigma:
            return np.vstack([common, self.sector_sigma * np.eye(self.sectors)])
        return common if self.sigma else common[:0]

    @cached_property
    def _components(self) -> FloatArray:
        """One series as (components, periods). The first alone moves the sum over the periods."""
        ahead = np.arange(self.periods)
        variances, vectors = np.linalg.eigh(self.persistence ** abs(ahead - ahead[:, None]))
        kept = np.flatnonzero(variances > 1e-10)[::-1]
        root = (vectors[:, kept] * np.sqrt(variances[kept])).T
        turned: FloatArray = np.linalg.qr(root.sum(axis=1)[:, None], mode="complete").Q.T @ root
        turned[0] *= np.sign(turned[0].sum())
        return turned

    @property
    def dimension(self) -> int:
        return len(self._components) * len(self._scales)

    def shifts(self, normals: FloatArray) -> FloatArray:
        components, scales = self._components, self._scales
        return components.T @ normals.reshape(len(normals), len(components), len(scales)) @ scales

    def conditional_logits(self, pd: FloatArray) -> FloatArray:
        """The logits (loans, periods) under which the hazard, over all paths, stays at `pd`.

        They rise with the period, since those who survive have on average seen good times.
        """
        plain = logit(pd)
        result = np.repeat(plain[:, None], self.periods, axis=1)
        if self.dimension and (finite := np.isfinite(plain)).any():
            within = np.clip(plain[finite], -40, 15)
            first, last = np.floor(np.array([within.min(), within.max()]) / _LOGIT_STEP)
            grid = _LOGIT_STEP * np.arange(first - 2, last + 4)
            result[finite] += CubicSpline(grid, self._solve(grid) - grid[:, None])(within)
        return result

    def _solve(self, targets: FloatArray) -> FloatArray:
        """Filter the survivors' shift on Gauss-Hermite nodes, and match one period at a time."""
        nodes, basis = eigh_tridiagonal(np.zeros(_NODES), np.sqrt(np.arange(1, _NODES)))
        basis = basis * np.sign(basis[0])
        root_weights, shifts = basis[0], np.hypot(self.sigma, self.sector_sigma) * nodes
        # Mehler's formula: a period scales the j-th Hermite polynomial by persistence ** j.
        transition = basis.T * self.persistence ** np.arange(_NODES) @ basis
        alive, found = np.tile(root_weights, (len(targets), 1)), targets.copy()
        result = np.empty((len(targets), self.periods))
        for period in range(self.periods):
            alive /= (alive @ root_weights)[:, None]
            for _ in range(60):
                hazard, spared = expit(found[:, None] + shifts), expit(-found[:, None] - shifts)
                failing, staying = (alive * hazard) @ root_weights, (alive * spared) @ root_weights
                slope = (alive * hazard * spared) @ root_weights / (failing * staying)
                step = (np.log(failing / staying) - targets) / slope
                if np.abs(step).max() < 1e-10:
                    break
                found -= np.clip(step, -3, 3)
            result[:, period] = found
            alive = np.maximum((alive * spared) @ transition, 1e-200)
        return result
