"""The unobserved shift that all firms share in one period."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtr, ndtri

from codefault.arrays import BoolArray, FloatArray, as_floats
from codefault.errors import InputError
from codefault.risk.lattice import (
    NORMAL_REACH,
    gather_weights,
    hermite_rule,
    sample_normals,
    stencil,
)
from codefault.risk.sectors import sector_codes, sector_key

LOGISTIC_WIDTH = 0.4
"""A trapezoid step at which the logistic curve is integrated to about 1e-10."""

_LOGIT_STEP = 0.125
_LARGEST_LOGIT = 100.0


class SectorShift(NamedTuple):
    """A sector's shift is offset + loading * the common shift + its own N(0, sd^2)."""

    offset: float = 0.0
    loading: float = 1.0
    sd: float = 0.0


class Frailty:
    """A period's common shift of the logit: an equal-weight mixture of normals.

    A GLMM has one component, a Bayesian model one per posterior draw, and a component with
    sd 0 is a fixed shift. Each sector adds its own independent N(0, sector_sd^2) shift,
    unless `sectors` gives it a `SectorShift`.
    """

    def __init__(
        self,
        means: ArrayLike,
        sds: ArrayLike,
        sector_sd: float = 0.0,
        sectors: Mapping[Any, Sequence[float]] | None = None,
    ) -> None:
        self.means: FloatArray = as_floats(means, "means").flatten()
        self.sds: FloatArray = as_floats(sds, "sds").flatten()
        self.sector_sd = float(sector_sd)
        self.sectors = {
            str(name): SectorShift(*map(float, shift)) for name, shift in (sectors or {}).items()
        }
        self._by_key = {sector_key(name): shift for name, shift in self.sectors.items()}
        for name, shift in self.sectors.items():
            if not np.isfinite(shift).all() or shift.sd < 0:
                raise InputError(
                    f"The sector '{name}' needs a finite offset and loading, and a finite "
                    "standard deviation of 0 or more."
                )
        if len(self.means) != len(self.sds) or not len(self.means):
            raise InputError(
                f"A frailty has {len(self.means)} means and {len(self.sds)} standard deviations. "
                "Give one of each for every component."
            )
        spreads = np.append(self.sds, self.sector_sd)
        if not (
            np.isfinite(self.means).all() and np.isfinite(spreads).all() and spreads.min() >= 0
        ):
            raise InputError(
                "A frailty needs finite means, and finite standard deviations of 0 or more."
            )

    @classmethod
    def none(cls) -> Frailty:
        """No common shift: firms fail independently."""
        return cls([0.0], [0.0])

    @classmethod
    def normal(cls, sigma: float) -> Frailty:
        """The GLMM's N(0, sigma^2) shift."""
        return cls([0.0], [sigma])

    def __repr__(self) -> str:
        return (
            f"Frailty(components={len(self.means)}, mean={self.mean:.4g}, sd={self.sd:.4g}, "
            f"sector_sd={self.sector_sd:.4g})"
        )

    @property
    def mean(self) -> float:
        """Mean of the common shift."""
        return float(self.means.mean())

    @property
    def sd(self) -> float:
        """Standard deviation of the common shift, without the sectors' own."""
        return float(np.sqrt(self.means.var() + np.mean(self.sds**2)))

    @property
    def is_random(self) -> bool:
        """Whether any shift is uncertain, so that firms fail together."""
        return self.sd > 0 or self.sector_sd > 0 or any(s.sd for s in self.sectors.values())

    def sector(self, name: object = None) -> SectorShift:
        """How a sector follows the common shift; an unknown one follows it in full."""
        usual = SectorShift(0.0, 1.0, self.sector_sd)
        if name is None:
            return usual
        return self.sectors.get(str(name)) or self._by_key.get(sector_key(name), usual)

    def quantile(self, q: float) -> float:
        """Quantile of the common shift; a high one is a bad period."""
        if not 0 < q < 1:
            raise InputError(f"A quantile of the frailty lies between 0 and 1, not at {q}.")
        own = self.means + self.sds * ndtri(q)
        low, high = float(own.min()), float(own.max())
        sds = np.maximum(self.sds, 1e-100)
        while high - low > 1e-13 * max(1.0, abs(high)):
            middle = (low + high) / 2
            if ndtr((middle - self.means) / sds).mean() < q:
                low = middle
            else:
                high = middle
        return high

    def fixed_at(self, q: float) -> Frailty:
        """The common shift held at one of its quantiles; sector shifts stay random."""
        return Frailty([self.quantile(q)], [0.0], self.sector_sd, self.sectors)

    def for_one_sector(self, name: object = None) -> Frailty:
        """The whole shift that one firm, or one sector, is exposed to."""
        return self.seen_through(self.sector(name))

    def seen_through(self, shift: SectorShift) -> Frailty:
        """The whole shift of a sector that follows the common one in this way."""
        means = shift.offset + shift.loading * self.means
        return Frailty(means, np.hypot(shift.loading * self.sds, shift.sd))

    def _by_sector(self, sectors: ArrayLike, firms: int) -> Iterator[tuple[BoolArray, Frailty]]:
        codes, names = sector_codes(sectors, firms)
        shifts = [self.sector(name) for name in names]
        for shift in dict.fromkeys(shifts):
            yield np.array([own == shift for own in shifts])[codes], self.seen_through(shift)

    def marginal_pd(self, logits: ArrayLike, sectors: ArrayLike | None = None) -> FloatArray:
        """Default probabilities with the common and the sector shift integrated out."""
        return expit(self.marginal_logits(logits, sectors))

    def marginal_logits(self, logits: ArrayLike, sectors: ArrayLike | None = None) -> FloatArray:
        """The logit of `marginal_pd`, which keeps its precision near 0 and 1."""
        given = as_floats(logits, "logits")
        if self.sectors and sectors is not None:
            marginal = np.empty(given.shape)
            for rows, own in self._by_sector(sectors, len(given)):
                marginal[rows] = own.marginal_logits(given[rows])
            return marginal
        if self.sd == 0 and self.sector_sd == 0:
            return given + self.mean
        result = given.flatten()
        finite = np.isfinite(result)
        if finite.any():
            clipped = np.clip(result[finite], -_LARGEST_LOGIT, _LARGEST_LOGIT)
            points, weights = stencil(clipped / _LOGIT_STEP)
            first = points.min()
            shifts, masses = self.for_one_sector().quadrature(LOGISTIC_WIDTH, reach=9.0)
            shifted = np.arange(first, points.max() + 1)[:, None] * _LOGIT_STEP + shifts
            table = np.log(expit(shifted) @ masses) - np.log(expit(-shifted) @ masses)
            result[finite] = np.einsum("ij,ij->i", table[points - first], weights)
        return result.reshape(given.shape)

    def conditional_logits(self, pd: ArrayLike, sectors: ArrayLike | None = None) -> FloatArray:
        """The logits whose `marginal_pd` is `pd`."""
        chances = np.atleast_1d(as_floats(pd, "pd"))
        target = logit(chances)
        if self.sectors and sectors is not None:
            for rows, own in self._by_sector(sectors, len(target)):
                target[rows] = own.conditional_logits(chances[rows])
            return target
        finite = np.isfinite(target)
        grid = np.arange(-_LARGEST_LOGIT, _LARGEST_LOGIT, _LOGIT_STEP)
        curve = self.marginal_logits(grid)
        wanted = np.clip(target[finite], curve[0], curve[-1])
        slopes = np.interp(wanted, curve, np.gradient(curve, grid))
        found = np.interp(wanted, curve, grid)
        for _ in range(3):
            found -= (self.marginal_logits(found) - wanted) / slopes
        target[finite] = found
        return target

    def quadrature(
        self, width: float, reach: float = NORMAL_REACH
    ) -> tuple[FloatArray, FloatArray]:
        """Sorted nodes and weights for the common shift, for integrands no narrower than `width`.

        The trapezoid rule converges geometrically once its step is below the width of both the
        integrand and the density. A fixed Gauss-Hermite rule does not: in a large book the
        conditional loss distribution is far narrower than the gaps between its nodes.
        """
        share = 1 / len(self.means)
        # A few narrow components take a rule each; many are cheaper on a finer lattice.
        narrow = self.sds < (width if len(self.sds) <= 50 else width / 3)
        parts = []
        if narrow.any():
            parts.append(_narrow_rule(self.means[narrow], self.sds[narrow], share, width))
        if not narrow.all():
            parts.append(_wide_rule(self.means[~narrow], self.sds[~narrow], share, width, reach))
        nodes, weights = (np.concatenate(part) for part in zip(*parts, strict=True))
        order = np.argsort(nodes, kind="stable")
        nodes, weights = nodes[order], weights[order]
        sizes, negligible = np.abs(weights), ndtr(-reach)
        keep = (np.cumsum(sizes) > negligible) & (np.cumsum(sizes[::-1])[::-1] > negligible)
        return nodes[keep], weights[keep] / weights[keep].sum()

    def to_dict(self) -> dict[str, Any]:
        """Plain values, for JSON."""
        stored: dict[str, Any] = {
            "means": self.means.tolist(),
            "sds": self.sds.tolist(),
            "sector_sd": self.sector_sd,
        }
        if self.sectors:
            stored["sectors"] = {name: list(shift) for name, shift in self.sectors.items()}
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Frailty:
        """The inverse of `to_dict`."""
        return cls(
            stored["means"], stored["sds"], stored.get("sector_sd", 0.0), stored.get("sectors")
        )


def _narrow_rule(
    means: FloatArray, sds: FloatArray, share: float, width: float
) -> tuple[FloatArray, FloatArray]:
    """Components narrower than the integrand: Gauss-Hermite each, pooled if there are many."""
    step = width / 4
    nodes, weights = hermite_rule() if sds.any() else (np.zeros(1), np.ones(1))
    atoms = (means[:, None] + sds[:, None] * nodes).ravel()
    masses = np.tile(weights * share, len(means))
    if len(atoms) <= 20 + np.ptp(atoms) / step:
        return atoms, masses
    points, spread = stencil(atoms / step, order=12)
    distinct, totals = gather_weights(points, spread * masses[:, None])
    return distinct * step, totals


def _wide_rule(
    means: FloatArray, sds: FloatArray, share: float, width: float, reach: float
) -> tuple[FloatArray, FloatArray]:
    """The other components, on one lattice."""
    step = float((width**-2 + sds.min() ** -2) ** -0.5)
    octaves = np.floor(np.log2(sds / sds.min()))
    points, masses = [], []
    for octave in np.unique(octaves):
        centres, spreads = means[octaves == octave], sds[octaves == octave]
        weights = np.full(len(centres), share)
        if len(centres) > 50 and spreads.min() > 4 * step:
            # N(m, s^2) = N(m, s^2 - b^2) * N(0, b^2), so thousands of components reduce to a
            # few dozen of one width b before they meet the fine lattice.
            base = spreads.min() / np.sqrt(2)
            rest = np.sqrt(spreads**2 - base**2)
            centres, weights = sample_normals(centres, rest, weights, spreads.min() / 2.2, reach)
            spreads = np.full(len(centres), base)
        nodes, weights = sample_normals(centres, spreads, weights, step, reach)
        points.append(np.rint(nodes / step).astype(np.int64))
        masses.append(weights)
    distinct, totals = gather_weights(np.concatenate(points), np.concatenate(masses))
    return distinct * step, totals
