"""From characteristic functions to probabilities, with the frailty integrated out.

Neighbouring values of the common shift form a window: a stretch of the loss grid that holds all
their probability. One short inverse FFT per window replaces one over the whole grid per value.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from codefault.arrays import FloatArray, IntArray
from codefault.risk.characteristic import (
    NEGLIGIBLE,
    Circle,
    ComplexArray,
    Run,
    fast_length,
    split_into_runs,
)
from codefault.risk.frailty import LOGISTIC_WIDTH, Frailty, SectorShift
from codefault.risk.lattice import BLUR, NORMAL_REACH, hermite_rule, unsmooth_no_loss
from codefault.risk.pool import LOGIT_STEP, Pool

_MARGIN = 14
_WINDOW_GROWTH = 4
_MOST_SECTOR_NODES = 200
_SATURATED = 45.0


@dataclass(frozen=True)
class _Sector:
    """A pool's runs in one window; `mixing` averages their shifts for each common shift."""

    runs: list[Run]
    mixing: FloatArray

    def pieces(self, start: int, stop: int) -> Iterator[tuple[Run, IntArray, ComplexArray]]:
        for run in self.runs:
            harmonics = run.live[np.searchsorted(run.live, start) : np.searchsorted(run.live, stop)]
            if len(harmonics):
                yield run, harmonics, run.values(harmonics)

    def values(self, start: int, stop: int) -> ComplexArray:
        mixed = np.zeros((len(self.mixing), stop - start), dtype=np.complex128)
        for run, harmonics, values in self.pieces(start, stop):
            part = self.mixing[:, run.rows] @ values.view(np.float64)
            first, last = harmonics[[0, -1]] - start
            unbroken = last - first + 1 == len(harmonics)
            columns = slice(first, last + 1) if unbroken else harmonics - start
            mixed[:, columns] += part.view(np.complex128)
        return mixed

    def no_loss_probability(self) -> FloatArray:
        shifts = np.concatenate([run.shifts for run in self.runs])
        return self.mixing @ self.runs[0].pool.no_loss_probability(shifts)


@dataclass(frozen=True)
class _Window:
    places: IntArray
    circle: Circle
    sectors: list[_Sector]
    weights: FloatArray

    def blocks(self) -> Iterator[tuple[int, int, list[ComplexArray], ComplexArray]]:
        """Ranges of harmonics, with each sector's function and their product on them."""
        end = min(max(run.live[-1] for run in sector.runs) for sector in self.sectors) + 1
        if len(self.sectors) == 1:
            values = self.sectors[0].values(0, end)
            yield 0, end, [values], values
            return
        # Sector shifts smooth the loss far more than the runs' bound knows, so the function is
        # followed until it dies out, unless near-equal losses could revive it further on.
        damping = sum(sector.runs[len(sector.runs) // 2].damping for sector in self.sectors)
        peaks = np.maximum.accumulate(np.minimum(damping, NEGLIGIBLE))
        revives = np.any(damping + self.circle.blur_damping < peaks / 2 - 1)
        longest = max(64, 8_000_000 // (len(self.sectors) * len(self.weights)))
        start, stop = 0, min(end, longest, 512 if self.circle.blur else 192)
        while start < end:
            by_sector = [sector.values(start, stop) for sector in self.sectors]
            product = reduce(np.multiply, by_sector)
            yield start, stop, by_sector, product
            amplitude = np.abs(self.weights) @ np.abs(product[:, -max(24, stop // 6) :])
            if not revives and amplitude.max() < np.exp(-self.circle.negligible):
                return
            start, stop = stop, min(end, 3 * stop, stop + longest)


class Inversion:
    """The loss of a book on the grid 0, 1, 2, ...; `losses` are in grid steps.

    `members` has each sector's firms and `shifts` its loading, which is not negative, and its own
    standard deviation. The sectors' offsets are part of the logits.
    """

    def __init__(
        self,
        logits: FloatArray,
        losses: FloatArray,
        frailty: Frailty,
        members: list[IntArray],
        shifts: list[SectorShift],
        exact: bool,
    ) -> None:
        self.blur = 0.0 if exact else BLUR
        self._shifts, self._firms = shifts, len(logits)
        _, loadings, sds = np.array(shifts).T
        reach = _SATURATED + NORMAL_REACH * sds.max()
        # Beyond these shifts no firm fails, or all do.
        limits = np.array([-logits.max() - reach, reach - logits.min()])
        limits /= loadings[loadings > 0].min(initial=1)
        extremes = frailty.means + np.array([[-8.0], [8.0]]) * frailty.sds
        lowest, highest = np.clip([extremes.min() - 1, extremes.max() + 1], *limits)
        self._pools: list[Pool] = []
        self.mean = information = 0.0
        rules = {
            shift: frailty.seen_through(shift).quadrature(LOGISTIC_WIDTH, reach=8.0)
            for shift in set(shifts)
        }
        for rows, shift in zip(members, shifts, strict=True):
            _, loading, sd = shift
            ends = loading * lowest - 8 * sd, loading * highest + 8 * sd
            pool = Pool(rows, logits[rows], losses[rows], *ends)
            self._pools.append(pool)
            reached = (pool.shifts > loading * extremes.min() - NORMAL_REACH * sd - 0.2) & (
                pool.shifts < loading * extremes.max() + NORMAL_REACH * sd + 0.2
            )
            peak = pool.information[reached].max(initial=0)
            information += loading**2 * peak / (1 + peak * sd**2)
            nodes, weights = rules[shift]
            means = pool.reader(np.clip(nodes, *ends)) @ (pool.tops @ pool.series[:, :, 1])
            self.mean += float(weights @ means)
        steepest = loadings.max(initial=1)
        nodes, weights = frailty.quadrature(
            (information + (steepest / LOGISTIC_WIDTH) ** 2) ** -0.5
        )
        self._nodes, codes = np.unique(np.clip(nodes, lowest, highest), return_inverse=True)
        self._weights = np.bincount(codes, weights).astype(np.float64)

        step = LOGIT_STEP / steepest
        common = step * np.arange(np.floor(lowest / step), np.floor(highest / step) + 2)
        least, most = _loss_bounds(self._pools, shifts, common)
        # The factors allow for reading a curved bound off straight lines.
        self._least = 0.997 * np.interp(self._nodes, common, least)
        self._most = np.minimum(1.003 * np.interp(self._nodes, common, most), losses.sum())
        self.largest_loss = float(self._most[-1])

    def _windows(self, above: float = -np.inf) -> Iterator[_Window]:
        margin = _MARGIN if self.blur else 0
        lows = np.floor(self._least).astype(np.int64) - margin
        highs = np.ceil(self._most).astype(np.int64) + margin
        start = int(np.searchsorted(highs, above))
        while start < len(self._nodes):
            allowed = max(64, _WINDOW_GROWTH * (highs[start] - lows[start]))
            stop = int(np.searchsorted(highs, lows[start] + allowed, side="right"))
            if len(self._pools) > 1:
                stop = min(stop, start + _MOST_SECTOR_NODES)
            circle = Circle(fast_length(highs[stop - 1] - lows[start] + 1), self.blur)
            nodes, weights = self._nodes[start:stop], self._weights[start:stop]
            if len(self._pools) > 1:
                sectors = [
                    self._sector(pool, shift.loading * nodes, shift.sd, weights, circle)
                    for pool, shift in zip(self._pools, self._shifts, strict=True)
                ]
            else:
                sectors = [
                    _Sector(
                        split_into_runs(self._pools[0], nodes, np.abs(weights), circle),
                        weights[None],
                    )
                ]
                weights = np.ones(1)
            yield _Window(np.arange(lows[start], highs[stop - 1] + 1), circle, sectors, weights)
            start = stop

    def _sector(
        self, pool: Pool, nodes: FloatArray, sd: float, weights: FloatArray, circle: Circle
    ) -> _Sector:
        """Quadrature over one sector's own shift, around each common shift."""
        if sd == 0:
            return _Sector(
                split_into_runs(pool, nodes, np.abs(weights), circle), np.eye(len(nodes))
            )
        lowest, highest = nodes[0] - NORMAL_REACH * sd, nodes[-1] + NORMAL_REACH * sd
        near = (pool.shifts > lowest - 0.2) & (pool.shifts < highest + 0.2)
        precision = pool.information[near].max() + LOGISTIC_WIDTH**-2
        step = (precision + sd**-2) ** -0.5
        # Each Gauss-Hermite point divides the error by about 1 + 2 / ratio.
        ratio = precision * sd**2
        offsets, masses = hermite_rule(min(20, 2 + int(NEGLIGIBLE / np.log1p(2 / ratio))))
        if ratio < 1 and (highest - lowest) / step > len(nodes) * len(offsets):
            shifts = (nodes[:, None] + sd * offsets).ravel()
            order = np.argsort(shifts, kind="stable")
            shifts, mixing = shifts[order], np.kron(np.eye(len(nodes)), masses)[:, order]
        else:
            shifts = np.linspace(lowest, highest, int((highest - lowest) / step) + 2)
            mixing = np.exp(-0.5 * np.minimum(((shifts - nodes[:, None]) / sd) ** 2, 200))
            mixing /= mixing.sum(axis=1, keepdims=True)
        return _Sector(split_into_runs(pool, shifts, np.abs(weights) @ mixing, circle), mixing)

    def probabilities(self) -> FloatArray:
        """The probability of each grid point from 0 up."""
        result = np.zeros(int(np.ceil(self.largest_loss)) + 1 + 2 * _MARGIN)
        no_loss = 0.0
        for window in self._windows():
            period = window.circle.period
            spectrum = np.zeros(period // 2 + 1, dtype=np.complex128)
            for start, stop, _, product in window.blocks():
                spectrum[start:stop] = window.weights @ product
            wrapped = np.fft.irfft(spectrum * np.exp(-window.circle.blur_damping), period)
            result[window.places + _MARGIN] += wrapped[window.places % period]
            if self.blur and window.places[0] <= 0:
                by_sector = [sector.no_loss_probability() for sector in window.sectors]
                no_loss += window.weights @ np.prod(by_sector, axis=0)
        if not self.blur:
            return result[_MARGIN:-_MARGIN]
        return unsmooth_no_loss(result, no_loss, _MARGIN)

    def tail_failures(self, threshold: int, share: float) -> FloatArray:
        """P(firm fails, loss > threshold) + share * P(firm fails, loss = threshold), by firm."""
        by_firm = [np.zeros(len(pool.rows)) for pool in self._pools]
        by_series = [np.zeros(pool.series.shape) for pool in self._pools]
        for window in self._windows(above=threshold):
            period, places = window.circle.period, np.maximum(window.places, 0)
            tail = np.zeros(period)
            tail[window.places % period] = (places > threshold) + share * (places == threshold)
            coefficients = np.fft.rfft(tail).conj() * np.exp(-window.circle.blur_damping) / period
            coefficients[1:-1] *= 2
            for start, stop, by_sector, _ in window.blocks():
                before = window.weights[:, None] * coefficients[start:stop]
                after = np.cumprod([np.ones_like(before), *by_sector[:0:-1]], axis=0)[::-1]
                for index, sector in enumerate(window.sectors):
                    others = before * after[index]
                    for run, harmonics, values in sector.pieces(start, stop):
                        values *= sector.mixing[:, run.rows].T @ others[:, harmonics - start]
                        run.attribute(harmonics, values, by_firm[index], by_series[index])
                    before = before * by_sector[index]
        result = np.empty(self._firms)
        for pool, direct, series in zip(self._pools, by_firm, by_series, strict=True):
            result[pool.rows] = direct + pool.firm_derivatives(series)
        return result


def _loss_bounds(
    pools: list[Pool], shifts: list[SectorShift], common: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Chernoff bounds, at each common shift, outside which the loss has negligible probability.

    By convexity a size class's generating function is at most that of a binomial with the same
    mean whose every loss is the class's largest.
    """
    raw_tops = np.concatenate([pool.tops for pool in pools])
    sizes = np.concatenate([pool.sizes for pool in pools])
    tops, codes = np.unique(_round_up(raw_tops), return_inverse=True)
    counts = np.bincount(codes, sizes)
    slowest = 3 / np.sqrt(counts @ tops**2)
    rates = slowest * 1.5 ** np.arange(np.log(300 / tops.max() / slowest) / np.log(1.5))
    bounds = []
    for sign in (-1, 1):
        means = np.concatenate(
            [
                pool.class_means(shift.loading * common + sign * NORMAL_REACH * shift.sd)
                for pool, shift in zip(pools, shifts, strict=True)
            ]
        )
        totals = np.zeros((len(tops), len(common)))
        np.add.at(totals, codes, means * raw_tops[:, None])
        chances = np.clip(totals / (counts * tops)[:, None], 1e-300, 1 - 1e-15)[:, :, None]
        growth = np.exp(sign * rates * tops[:, None, None])
        generating = np.tensordot(counts, np.log(1 - chances + chances * growth), axes=1)
        bounds.append(sign * np.min((generating + NEGLIGIBLE) / rates, axis=1))
    least = np.minimum.accumulate(np.maximum(bounds[0], 0)[::-1])[::-1]
    return least, np.maximum.accumulate(bounds[1])


def _round_up(tops: FloatArray) -> FloatArray:
    """Class tops raised to quarter octaves of the largest, so that sectors share classes."""
    return tops.max() * 2 ** (-np.floor(4 * np.log2(tops.max() / tops)) / 4)
