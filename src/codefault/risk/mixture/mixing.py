"""Choosing the grid and the nodes for a book, and drawing until its VaR is precise."""

from functools import partial

import numpy as np

from codefault.arrays import FloatArray
from codefault.risk.borrowers import Borrowers
from codefault.risk.distribution import (
    ERROR_STEPS,
    TARGET_ERROR,
    LossDistribution,
    Stakes,
    allowed_error,
)
from codefault.risk.lattice import common_step
from codefault.risk.mixture.dependence import Dependence
from codefault.risk.mixture.grid import Grid
from codefault.risk.mixture.knots import Knots
from codefault.risk.mixture.nodes import USUAL_DRAWS, Draws, Nodes, lattice_nodes, resolving_nodes

FEWEST_DRAWS, MOST_DRAWS = 1024, 32_768
TARGET_STANDARD_ERROR = 0.002
"""Draws are doubled until the top level's VaR has at most this relative standard error, and each
other level's twice as much."""

_MOST_POINTS = 2**20
# Work in points of a circle or in legs, times nodes. Either costs some 30 nanoseconds.
_CHEAP, _AFFORDABLE, _MOST_WORK = 4e6, 6e7, 4e8


def mixed_loss(
    dependence: Dependence,
    stakes: Stakes,
    levels: list[float],
    seed: int,
    draws: int | None,
) -> LossDistribution:
    borrowers = stakes.borrowers
    knots = Knots(dependence, borrowers.rows)
    mean = stakes.floor + float(dependence.pd[borrowers.rows] @ borrowers.losses)
    if knots.dimension <= 1:
        nodes = resolving_nodes(knots)
        pilot = lattice_nodes(knots.dimension, 0.2)
        grid, _ = _choose_grid(stakes, knots, pilot, len(nodes.weights), levels)
        return _distribution(stakes, grid, mean, [nodes], [grid.probabilities(nodes)])

    sequence = Draws(dependence, borrowers.rows, borrowers.losses, levels[-1], seed)
    parts = sequence.more(draws or FEWEST_DRAWS)
    grid, work = _choose_grid(stakes, knots, parts[0], draws or USUAL_DRAWS, levels)
    replicates = [grid.probabilities(nodes) for nodes in parts]
    while True:
        result = _distribution(stakes, grid, mean, parts, replicates)
        is_cheap = result.draws < USUAL_DRAWS and result.draws * work < _AFFORDABLE / 4
        is_spent = result.draws >= MOST_DRAWS or 2 * result.draws * work > _MOST_WORK
        if draws or is_spent or (not is_cheap and _is_precise(result, levels)):
            return result
        more = sequence.more(result.draws)
        replicates = [
            _stacked([so_far, grid.probabilities(nodes)]).sum(axis=0)
            for so_far, nodes in zip(replicates, more, strict=True)
        ]
        parts = parts + more


def _is_precise(loss: LossDistribution, levels: list[float]) -> bool:
    for level in levels:
        share = TARGET_STANDARD_ERROR * (1 if level == levels[-1] else 2)
        if loss.standard_errors(level)[0] > max(share * loss.quantile(level), loss.error / 10):
            return False
    return True


def _stacked(rows: list[FloatArray]) -> FloatArray:
    longest = max(map(len, rows))
    return np.array([np.pad(row, (0, longest - len(row))) for row in rows])


def _distribution(
    stakes: Stakes, grid: Grid, mean: float, parts: list[Nodes], replicates: list[FloatArray]
) -> LossDistribution:
    at_least = np.cumsum(_stacked(replicates)[:, ::-1], axis=1)
    # Interpolation leaves ripples beside a lump. Cutting off only their negative half would add
    # probability to the tail, so it is the distribution function that is made monotone.
    mixed = np.maximum.accumulate(at_least.sum(axis=0) / at_least[:, -1].sum())
    probabilities = np.diff(np.clip(mixed, 0, 1), prepend=0)[::-1]
    drawn = len(replicates) > 1
    return stakes.on_grid(
        probabilities,
        grid.step,
        exact=not grid.blur,
        mean=mean,
        tail_failures=partial(grid.tail_failures, parts),
        draws=sum(len(nodes.weights) for nodes in parts) if drawn else 0,
        replicates=(at_least / at_least[:, -1:])[:, -2::-1] if drawn else None,
    )


def _choose_grid(
    stakes: Stakes, knots: Knots, pilot: Nodes, nodes: int, levels: list[float]
) -> tuple[Grid, float]:
    """The grid for this many nodes, and the work that each then takes."""
    borrowers = stakes.borrowers
    step = borrowers.losses.sum() / 2000
    for _ in range(4):
        grid = Grid(borrowers, knots, step, exact=False)
        rough = _distribution(stakes, grid, 0.0, [pilot], [grid.probabilities(pilot)])
        width, highest = grid.extent(pilot)
        finest = max(width * nodes / _AFFORDABLE, highest / _MOST_POINTS, step * 1e-4)
        allowed = min(allowed_error(rough, levels), TARGET_ERROR * (highest + stakes.floor))
        wanted = max(0.85 * allowed / ERROR_STEPS, finest)
        if step <= 30 * wanted:
            break
        step = 15 * wanted
    if len(borrowers.rows) * nodes < _CHEAP:
        wanted = float(np.clip(max(width * nodes / _CHEAP, finest), wanted / 4, wanted))

    unit = common_step(borrowers.losses)
    if unit is not None and unit >= finest and _few_with_several_legs(borrowers):
        grid = Grid(borrowers, knots, unit, exact=True)
        work = max(width / unit, grid.legs)
        if unit >= ERROR_STEPS * wanted or work * nodes <= _AFFORDABLE / 2:
            return grid, work
    grid = Grid(borrowers, knots, wanted, exact=False)
    return grid, max(width / wanted, grid.legs)


def _few_with_several_legs(borrowers: Borrowers) -> bool:
    """On an exact grid, each of them has to be multiplied out."""
    return int(np.count_nonzero(~borrowers.first)) <= 500
