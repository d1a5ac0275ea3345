"""The characteristic function of a pool's loss, given its shift.

Firm i contributes the factor 1 - p + p exp(-i t w). Multiplying these out for every firm, shift and
frequency is too slow, so each firm goes the cheapest way that is still exact to rounding:

- a small angle t w: through the pool's cumulants;
- odds far from 1: through log(1 + x) = x - x^2/2 + ..., whose terms are Fourier transforms;
- otherwise directly. Such firms are few, because each of them damps the function strongly, and
  frequencies at which it has died out are never visited.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from codefault.arrays import FloatArray, IntArray
from codefault.risk.lattice import stencil
from codefault.risk.pool import TERMS, Pool

ComplexArray = NDArray[np.complex128]

NEGLIGIBLE = 25.0
"""Probabilities and amplitudes below exp(-NEGLIGIBLE), about 1e-11, are dropped."""

_EVEN_ODDS = 1.0
_RUN_WIDTH = 1.5
_MOST_CELLS = 2_000_000
_FEW_FIRMS = 12


def fast_length(least: float) -> int:
    """The smallest even length of the form 2^k, 3 * 2^k or 5 * 2^k that is at least `least`."""
    return min(odd << max(1, int(np.ceil(np.log2(max(least, 1) / odd)))) for odd in (1, 3, 5))


@dataclass(frozen=True)
class Circle:
    """Losses wrapped on `period` grid points; `blur` is the sd of the smoothing, 0 if exact."""

    period: int
    blur: float

    @property
    def negligible(self) -> float:
        """Minus the log amplitude to drop; smoothed losses cannot use the last digits."""
        return NEGLIGIBLE - 5 if self.blur else NEGLIGIBLE

    @cached_property
    def angles(self) -> FloatArray:
        """The frequency of each harmonic, from 0 to pi."""
        return np.arange(self.period // 2 + 1) * (2 * np.pi / self.period)

    @cached_property
    def blur_damping(self) -> FloatArray:
        """Minus the log of the smoothing's own characteristic function."""
        return 0.5 * (self.blur * self.angles) ** 2


@dataclass(frozen=True)
class _Mesh:
    """The points on which losses are laid out to be transformed; `order` 1 is without rounding."""

    period: int
    points: int
    order: int

    def place(self, losses: FloatArray) -> tuple[IntArray, FloatArray]:
        if self.order == 1:
            return losses.astype(np.int64)[:, None] % self.points, np.ones((len(losses), 1))
        places, weights = stencil(losses * (self.points / self.period), self.order)
        return places % self.points, weights


class Run:
    """A pool at a few neighbouring shifts, which share one division of its firms.

    `masses` are the shifts' probabilities: an improbable run is worked out to fewer digits.
    """

    def __init__(
        self, pool: Pool, shifts: FloatArray, masses: FloatArray, rows: slice, circle: Circle
    ) -> None:
        self.pool, self.rows, self.circle = pool, rows, circle
        self.shifts = shifts[rows]
        self._reader = pool.reader(self.shifts)
        self.damping = self._least_damping()
        self._cutoff = circle.negligible + np.log(np.clip(masses[rows].sum(), 1e-6, 1))
        self.live = np.flatnonzero(self.damping + circle.blur_damping < self._cutoff)

    def _least_damping(self) -> FloatArray:
        """A lower bound of -log |function|: the sum of p (1 - p) (1 - cos t w)."""
        pool, circle = self.pool, self.circle
        if pool.equal:
            least = (self._reader @ pool.information).min()
            return least * (1 - np.cos(circle.angles * pool.tops[0]))
        farthest = np.maximum(pool.logits + self.shifts[-1], -pool.logits - self.shifts[0])
        odds = np.exp(-farthest)
        variances = odds / (1 + odds) ** 2
        if circle.blur:
            spread = pool.half_unit_spreader.T @ variances
            points = 2 * circle.period
            measure = np.bincount((np.arange(len(spread)) - 2) % points, spread, points)
        else:
            places = pool.losses.astype(np.int64) % circle.period
            measure = np.bincount(places, variances, circle.period)
        return variances.sum() - np.fft.rfft(measure)[: circle.period // 2 + 1].real

    def _divide(self, harmonics: IntArray) -> tuple[int, IntArray, IntArray, IntArray]:
        """The first class of small firms; then the larger firms with low, high and even odds."""
        pool = self.pool
        first_small = int(np.sum(pool.tops * self.circle.angles[harmonics[-1]] > 1))
        logits = pool.logits[: pool.starts[first_small]]
        low = logits + self.shifts[-1] < -_EVEN_ODDS
        high = logits + self.shifts[0] > _EVEN_ODDS
        low &= low.sum() > _FEW_FIRMS
        high &= high.sum() > _FEW_FIRMS
        return first_small, np.flatnonzero(low), np.flatnonzero(high), np.flatnonzero(~(low | high))

    def _mesh(self, harmonics: IntArray) -> _Mesh:
        period = self.circle.period
        if not self.circle.blur:
            return _Mesh(period, period, 1)
        if len(harmonics) == len(self.live):
            return _Mesh(period, fast_length(6 * harmonics[-1] + 8), 6)
        # Interpolation errs most at the last harmonic. That is harmless where the function has
        # died out, but at the seam between two blocks it would ring through the whole tail.
        return _Mesh(period, fast_length(min(16 * harmonics[-1], 6 * self.live[-1]) + 12), 10)

    def _odds_series(
        self, firms: IntArray, sign: int, mesh: _Mesh
    ) -> Iterator[tuple[int, FloatArray, IntArray, IntArray, FloatArray]]:
        """Terms k of the series in odds^sign: its factor per shift, firms, places and weights."""
        edge = self.shifts[-1] if sign > 0 else self.shifts[0]
        odds = np.exp(sign * (self.pool.logits[firms] + edge))
        power, k = odds, 1
        smallest = np.exp(-self._cutoff) / (1 if self.circle.blur else max(len(firms), 1))
        while len(firms):
            places, weights = mesh.place(sign * k * self.pool.losses[firms])
            by_shift = (-1) ** (k + 1) * np.exp(sign * k * (self.shifts - edge))
            yield k, by_shift, firms, places, weights * power[:, None]
            power, k = power * odds, k + 1
            matters = power > smallest
            if not matters.all():
                firms, odds, power = firms[matters], odds[matters], power[matters]

    def _factors(
        self, firm: int, harmonics: IntArray
    ) -> tuple[ComplexArray, FloatArray, ComplexArray]:
        """One firm's factor by shift and harmonic, and its two parts: p and exp(-i t w)."""
        failing = expit(self.pool.logits[firm] + self.shifts)
        turn = np.exp(-1j * self.pool.losses[firm] * self.circle.angles[harmonics])
        # A floating-point half turn keeps an imaginary speck, so no factor is exactly zero.
        factors = np.outer(failing, (turn - 1).view(np.float64)).view(np.complex128)
        factors += 1
        return factors, failing, turn

    def _cumulant_scales(
        self, first_small: int, angles: FloatArray
    ) -> tuple[FloatArray, ComplexArray]:
        """(-i t w)^m split into a part per small class and a part per angle."""
        tops = self.pool.tops[first_small:]
        by_class = np.vander(tops / tops[0], TERMS + 1, increasing=True)
        return by_class, np.vander(-1j * tops[0] * angles, TERMS + 1, increasing=True)

    def values(self, harmonics: IntArray) -> ComplexArray:
        """The function at each shift (rows) and harmonic (columns)."""
        pool = self.pool
        angles = self.circle.angles[harmonics]
        first_small, low, high, even = self._divide(harmonics)
        logarithm = np.zeros((len(self.shifts), len(harmonics)), dtype=np.complex128)
        if first_small < len(pool.tops):
            by_class, by_angle = self._cumulant_scales(first_small, angles)
            series = np.einsum("csm,cm->sm", pool.series[first_small:], by_class)
            logarithm += (self._reader @ series[:, 1:]) @ by_angle[:, 1:].T
        if len(low) or len(high):
            logarithm += self._series_logarithm(low, high, harmonics)
            logarithm -= 1j * pool.losses[high].sum() * angles
        values = np.exp(logarithm, out=logarithm)
        for firm in even:
            values *= self._factors(firm, harmonics)[0]
        return values

    def _series_logarithm(self, low: IntArray, high: IntArray, harmonics: IntArray) -> ComplexArray:
        mesh = self._mesh(harmonics)
        factors, measures = [], []
        for firms, sign in ((low, 1), (high, -1)):
            for k, by_shift, _, places, weights in self._odds_series(firms, sign, mesh):
                factors.append(by_shift / k)
                measures.append(np.bincount(places.ravel(), weights.ravel(), mesh.points))
        mixing, stacked = np.array(factors).T, np.array(measures)
        stacked[:, 0] -= stacked.sum(axis=1)
        if len(mixing) < len(stacked):
            return np.fft.rfft(mixing @ stacked)[:, harmonics]
        transforms = np.ascontiguousarray(np.fft.rfft(stacked)[:, harmonics])
        return (mixing @ transforms.view(np.float64)).view(np.complex128)

    def attribute(
        self, harmonics: IntArray, terms: ComplexArray, by_firm: FloatArray, by_series: FloatArray
    ) -> None:
        """Add to each firm the part of Re(sum of `terms`) that arises when it fails.

        `terms` is `values(harmonics)` times any coefficients. Keeping only the outcomes in which a
        firm fails multiplies it by expit(logit + shift - i t w), which is expanded in the same
        three ways. Small firms' parts go to `by_series`, for `Pool.firm_derivatives`.
        """
        pool = self.pool
        angles = self.circle.angles[harmonics]
        first_small, low, high, even = self._divide(harmonics)
        if first_small < len(pool.tops):
            by_class, by_angle = self._cumulant_scales(first_small, angles)
            by_series[first_small:] += by_class[:, None] * (
                self._reader.T @ (terms @ by_angle).real
            )
        mesh = self._mesh(harmonics)
        by_firm[high] += terms.sum().real
        for group, sign in ((low, 1), (high, -1)):
            for _, by_shift, firms, places, weights in self._odds_series(group, sign, mesh):
                spectrum = np.zeros(mesh.points, dtype=np.complex128)
                spectrum[harmonics] = by_shift @ terms
                by_firm[firms] += sign * np.sum(np.fft.fft(spectrum).real[places] * weights, axis=1)
        for firm in even:
            factors, failing, turn = self._factors(firm, harmonics)
            by_firm[firm] += (failing @ (terms / factors) @ turn).real


def split_into_runs(
    pool: Pool, shifts: FloatArray, masses: FloatArray, circle: Circle
) -> list[Run]:
    """Cover sorted shifts with runs that are narrow in the logit and small in memory."""
    # Where every firm's odds are on one side of even, a run may be as wide as it likes.
    all_low, all_high = -pool.logits.max() - _EVEN_ODDS, _EVEN_ODDS - pool.logits.min()
    runs, start = [], 0
    while start < len(shifts):
        last = np.inf if shifts[start] > all_high else max(all_low, shifts[start] + _RUN_WIDTH)
        stop = int(np.searchsorted(shifts, last, side="right"))
        run = Run(pool, shifts, masses, slice(start, stop), circle)
        if len(run.shifts) * len(run.live) > _MOST_CELLS:
            stop = start + max(1, _MOST_CELLS // len(run.live))
            run = Run(pool, shifts, masses, slice(start, stop), circle)
        runs.append(run)
        start = stop
    return runs
