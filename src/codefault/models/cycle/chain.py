"""One compiled chain: the order in which the moves are made."""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from codefault.arrays import FloatArray, IntArray
from codefault.models.cycle.carry import Groups, carry_dynamics, carry_omega
from codefault.models.cycle.moves import (
    OMEGA,
    State,
    move_amplitude,
    move_intercepts,
    move_path,
    move_slope,
    trade_level,
    trade_scale,
    trade_slope,
)
from codefault.models.cycle.priors import Priors
from codefault.models.cycle.sector_moves import (
    move_effects,
    restore_means,
    take_out_means,
)
from codefault.models.cycle.slice import GAUSSIAN, Cells, accept, compiled, gain, inner
from codefault.models.cycle.terms import Terms


class Layer(NamedTuple):
    """Cells in the order of their periods. `order` counts them."""

    cells: Cells
    order: IntArray
    periods: Groups
    link: int


class Layout(NamedTuple):
    """Where each rating's cells lie, and series with a value for each period."""

    by_rating: IntArray
    rating_starts: IntArray
    macro: FloatArray
    centred_macro: FloatArray
    ones: FloatArray


@inner
def _move_shared(
    layer: Layer, state: State, macro: FloatArray, terms: Terms, priors: Priors, widen: float
) -> None:
    """The moves that concern all ratings alike."""
    cells, order, periods, link = layer
    # A literal zero would have each move compiled a second time.
    everyone = (len(state.mu) * 0, len(state.mu))
    if terms.factor:
        # Only a long path has slow waves worth a second pass over the cells.
        for span in range(1, 3 if np.random.random() * 100 < len(macro) else 2):
            length = 1 if span == 1 else int(2 * (len(macro) / 2) ** np.random.random())
            move_path(cells, order, periods, link, state, length, widen)
    if terms.factor and not terms.by_rating:
        move_amplitude(cells, order, link, state, everyone, terms.by_rating, priors)
    if terms.macro and not terms.by_rating:
        move_slope(cells, order, link, state, everyone, macro, priors, widen)
    if link == GAUSSIAN:
        move_intercepts(cells, order, link, state.mu, everyone, priors, widen)


@inner
def _move_ratings(
    layer: Layer, layout: Layout, state: State, terms: Terms, priors: Priors, widen: float
) -> None:
    cells, link, starts, count = layer.cells, layer.link, layout.rating_starts, len(state.mu)
    for rating in range(count):
        members, alone = layout.by_rating[starts[rating] : starts[rating + 1]], (rating, rating + 1)
        move_intercepts(cells, members, link, state.mu, alone, priors, widen)
        if terms.by_rating:
            move_amplitude(cells, members, link, state, alone, terms.by_rating, priors)
            if terms.macro:
                move_slope(cells, members, link, state, alone, layout.macro, priors, widen)
    # Intercepts that the ordering presses together can move only as a block.
    first, last = int(np.random.random() * count), int(np.random.random() * count) + 1
    if last - first > 1:
        members = layout.by_rating[starts[first] : starts[last]]
        move_intercepts(cells, members, link, state.mu, (first, last), priors, widen)


def _compile_chain(fingerprint: int) -> Callable[..., None]:
    """Numba's cache watches only this file, and the values that a function closes over."""

    @compiled
    def run_chain(
        counts: Layer,
        means: Layer,
        layout: Layout,
        state: State,
        vector: FloatArray,
        groups: Groups,
        terms: Terms,
        priors: Priors,
        seed: int,
        warmup: int,
        thin: int,
        draws: FloatArray,
    ) -> None:
        """Fill `draws` with copies of `vector`, of which `state` holds views."""
        assert fingerprint >= 0
        np.random.seed(seed)
        cells, order, link = counts.cells, counts.order, counts.link
        gain(cells, order, link, 0.0)
        accept(cells, order, 0.0)
        centre = layout.macro[0] - layout.centred_macro[0]
        for iteration in range(-warmup, len(draws) * thin):
            # Wide brackets at first let a chain reach a narrow posterior from afar.
            widen = (
                1 + 100 * math.exp(-20 * (iteration + warmup) / warmup) if iteration < 0 else 1.0
            )
            _move_shared(counts, state, layout.macro, terms, priors, widen)
            _move_ratings(counts, layout, state, terms, priors, widen)
            if terms.sectors:
                move_effects(cells, order, link, groups, state.dynamics, priors, widen)
                carry_omega(cells, order, link, groups, state.dynamics, priors)
                take_out_means(means.cells, groups, state.dynamics[OMEGA])
                _move_shared(means, state, layout.macro, terms, priors, widen)
                restore_means(means.cells, groups)
            if terms.factor:
                carry_dynamics(cells, order, link, counts.periods, state, terms.by_rating, priors)
                if terms.macro:
                    trade_slope(state, layout.centred_macro, centre, terms.by_rating, priors)
                trade_scale(cells, order[:0], link, state, terms.by_rating, priors)
                trade_level(state, layout.ones, priors)
            if iteration >= 0 and (iteration + 1) % thin == 0:
                for position in range(len(vector)):
                    draws[iteration // thin, position] = vector[position]

    return run_chain


_SOURCES = ("slice", "moves", "carry", "sector_moves")
run_chain = _compile_chain(
    zlib.crc32(b"".join(Path(__file__).with_stem(name).read_bytes() for name in _SOURCES))
)
