"""A book on a grid of losses, and its distribution mixed over nodes of the shared terms."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.risk.borrowers import Borrowers
from codefault.risk.characteristic import ComplexArray
from codefault.risk.lattice import BLUR, unsmooth_no_loss
from codefault.risk.mixture import kernels
from codefault.risk.mixture.knots import Knots
from codefault.risk.mixture.nodes import Nodes

_SMALL = 4.0
"""Grid steps up to which a loss enters through its cumulants."""

_MARGIN = 48


class _Draw(NamedTuple):
    """One node. Its loss lies from grid point `start` to before `stop`."""

    weight: float
    knots: FloatArray
    cumulants: tuple[float, float, float]
    no_loss: float
    start: int
    stop: int

    @property
    def period(self) -> int:
        return 1 << max(3, (self.stop - self.start - 1).bit_length())


class Grid:
    """The loss in multiples of `step`: as it is if `exact`, and else smoothed by `BLUR` steps."""

    def __init__(self, borrowers: Borrowers, knots: Knots, step: float, exact: bool) -> None:
        self.knots, self.step, self.blur = knots, step, 0.0 if exact else BLUR
        self._losses = losses = (
            np.rint(borrowers.losses / step) if exact else borrowers.losses / step
        )
        owners = np.cumsum(borrowers.first) - 1
        tops = np.bincount(owners, losses)[owners]
        single = np.bincount(owners)[owners] == 1
        small = tops <= (0 if exact else _SMALL)
        self._pooled = single & small
        pooled = np.array([knots.gather(self._pooled * losses**power) for power in range(4)])

        # Borrowers with one leg that agree in PD and loss are worked out once.
        self._rest = rest = np.flatnonzero(~self._pooled)
        alike = knots.kinds[rest] * len(rest) + pd.factorize(losses[rest])[0]
        keys = np.where(single[rest], alike, -1 - rest)
        _, examples, codes, counts = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        order = np.lexsort((rest[examples], tops[rest[examples]]))
        legs, self._places = rest[examples][order], np.argsort(order)[codes]
        first = borrowers.first[legs]
        self._owners = np.cumsum(first) - 1
        heads, sizes = legs[first], counts[order][first].astype(np.float64)

        octaves = np.where(small[heads], -1, np.floor(np.log2(tops[heads].clip(min=1))))
        classes = np.unique(np.append(-1, octaves), return_inverse=True)[1][1:]
        largest = np.full(classes.max(initial=0) + 1, 1.0 if exact else _SMALL)
        np.maximum.at(largest, classes, tops[heads])
        totals = np.bincount(classes, sizes * tops[heads], len(largest)).astype(np.float64)
        totals[0] += pooled[1].sum()
        rates = 8 / 1.5 ** np.arange(48)
        scaled = np.minimum(np.outer(largest, rates), 400)
        self._book = kernels.Layout(
            blur=self.blur,
            pooled=pooled,
            starts=np.append(np.flatnonzero(first), len(legs)),
            counts=sizes,
            classes=classes,
            low=knots.low[legs],
            high=knots.high[legs],
            weight=knots.weight[legs],
            losses=pd.Series(losses[legs]).groupby(self._owners).cumsum().to_numpy(copy=True),
            totals=totals,
            rates=rates,
            growth=(np.expm1(scaled) - scaled) / largest[:, None] ** 2,
        )
        self._outcomes, self._moments = np.empty(len(legs)), np.empty((len(heads), 3))
        self._direct = np.empty(len(heads), dtype=bool)

    @property
    def legs(self) -> int:
        """How many legs each draw has to visit one by one."""
        return len(self._outcomes)

    def _draws(self, nodes: Nodes) -> Iterator[_Draw]:
        """Each node in turn; until the next, the work arrays describe it."""
        margin = _MARGIN if self.blur else 0
        rows = (row for block in self.knots.blocks(nodes.normals) for row in block)
        for weight, knots in zip(nodes.weights, rows, strict=True):
            first, second, third, none, lower, upper = kernels.survey(
                self._book, knots, self._outcomes, self._moments
            )
            cumulants = first, second + self.blur**2, third
            ends = int(lower) - margin, int(upper + 0.5) + margin + 1
            yield _Draw(weight, knots, cumulants, none, *ends)

    def _spectrum(self, draw: _Draw) -> tuple[ComplexArray, int]:
        circle, (first, second, third) = np.zeros(draw.period), draw.cumulants
        first += kernels.lay_out(
            self._book, self._outcomes, self._moments, second, circle, self._direct
        )
        spectrum = np.fft.rfft(circle)
        live = kernels.exponentiate(
            self._book, self._outcomes, self._direct, (first, second, third), spectrum
        )
        return spectrum, live

    def extent(self, nodes: Nodes) -> tuple[float, float]:
        """The mean width of the nodes' distributions, and the largest loss in any, in money."""
        starts, stops = np.array([(draw.start, draw.stop) for draw in self._draws(nodes)]).T
        margin = _MARGIN if self.blur else 0
        return self.step * (np.mean(stops - starts) - 2 * margin), self.step * (
            stops.max() - margin
        )

    def probabilities(self, nodes: Nodes) -> FloatArray:
        """The weighted sum of the nodes' probabilities of each grid point from 0 up."""
        result, no_loss = np.zeros(4 * _MARGIN), 0.0
        for draw in self._draws(nodes):
            if draw.stop + _MARGIN > len(result):
                result = np.append(result, np.zeros(draw.stop + _MARGIN - len(result)))
            wrapped = np.roll(np.fft.irfft(self._spectrum(draw)[0]), -draw.start)
            window = result[draw.start + _MARGIN : draw.stop + _MARGIN]
            window += draw.weight * wrapped[: len(window)]
            no_loss += draw.weight * draw.no_loss
        return unsmooth_no_loss(result, no_loss, _MARGIN) if self.blur else result[_MARGIN:]

    def tail_failures(self, parts: list[Nodes], threshold: int, share: float) -> FloatArray:
        """P(leg fails, loss > threshold) + share * P(leg fails, loss = threshold), by leg."""
        by_knot, by_outcome = np.zeros((3, len(self.knots))), np.zeros(self.legs)
        always = np.zeros(len(self.knots))
        total = sum(nodes.weights.sum() for nodes in parts)
        for draw in (draw for nodes in parts for draw in self._draws(nodes)):
            if draw.start > threshold:
                always += draw.weight / total * draw.knots
            elif draw.stop > threshold:
                self._attribute(draw, draw.weight / total, threshold, share, by_knot, by_outcome)
        powers = (self.knots.read(by_knot[m]) * self._losses**m for m in range(3))
        result = np.where(self._pooled, sum(powers), 0.0)
        # A leg fails in its own outcome and in those of its borrower's later legs.
        by_leg = pd.Series(by_outcome[::-1]).groupby(self._owners[::-1]).cumsum().to_numpy()[::-1]
        result[self._rest] = by_leg[self._places]
        return result + self.knots.read(always)

    def _attribute(
        self,
        draw: _Draw,
        weight: float,
        threshold: int,
        share: float,
        by_knot: FloatArray,
        by_outcome: FloatArray,
    ) -> None:
        spectrum, live = self._spectrum(draw)
        inside = np.zeros(draw.period)
        inside[threshold - draw.start :] = weight
        inside[threshold - draw.start] *= share
        product = np.fft.rfft(np.roll(inside, draw.start))[:live] * spectrum[:live].conj()
        terms = product.conj() / draw.period
        terms[1 : draw.period // 2] *= 2
        tail = np.fft.irfft(product, draw.period)
        state = self._outcomes, self._moments, self._direct
        kernels.attribute(self._book, draw.knots, *state, terms, tail, by_knot, by_outcome)
