"""Starting points that save Newton's method passes over the data."""

from dataclasses import replace

import numpy as np

from codefault.arrays import FloatArray, IntArray
from codefault.models.chunks import ordered_map
from codefault.models.firm.design import Rows
from codefault.models.firm.newton import Retune, Solution, logistic, maximise, solve

_START_ROWS = 5_000


def starting_point(
    rows: Rows,
    events: IntArray,
    penalty: FloatArray | None = None,
    chances: FloatArray | None = None,
    retune: Retune | None = None,
) -> FloatArray:
    """The overall log-odds; for many rows, a fit to a weighted sample."""
    start: FloatArray = np.zeros(rows.design.size)
    start[0] = np.log(events.mean() / (1 - events.mean()))
    size = max(_START_ROWS, 20 * len(start), rows.count // 16)
    if rows.count < 2 * size:
        return start
    chosen, weights = thinned(events, size, chances)
    sample, outcomes = rows.take(chosen), events[chosen]
    ridge = _ridge(rows) + (0 if penalty is None else penalty)
    # A fit to every fifth row of a large sample does the first, long steps.
    if len(chosen) > 5 * max(_START_ROWS, 20 * len(start)) and chances is not None:
        few, more = thinned(outcomes, len(chosen) // 5, chances[chosen])
        part = sample.take(few)
        start = maximise(
            part, outcomes[few], start, ridge, weights=weights[few] * more, rough=True
        ).coefficients
    found = maximise(sample, outcomes, start, ridge, weights=weights, rough=True)
    return found.coefficients if retune is None else _corrected(found, rows, events, retune)


def _corrected(found: Solution, rows: Rows, events: IntArray, retune: Retune) -> FloatArray:
    """A step with all rows' score and the sample's curvature, which is the costly part."""
    point, score = found.coefficients, _score(rows, events, found.coefficients)[0]
    information = found.moments.information + np.diag(_ridge(rows))
    gradient = score - found.penalty * point
    # A longer step than sampling explains comes from a row unlike any in the sample.
    if gradient @ solve(information + np.diag(found.penalty), gradient, found.movable) > 20 * len(
        point
    ):
        return point
    moments = replace(found.moments, score=score, information=information)
    penalty = retune(moments, point, found.movable)
    return point + solve(information + np.diag(penalty), score - penalty * point, found.movable)


def _ridge(rows: Rows) -> FloatArray:
    """A sample may be separated where the data are not; a light ridge keeps its fit finite."""
    return np.append(0, 0.1 * rows.scales[1:] ** 2)


def widened(
    rows: Rows, events: IntArray, point: FloatArray, covariance: FloatArray, column: int
) -> FloatArray:
    """Newton's step from a fit that lacked one column, given its covariance, zero in that one."""
    score, cross = _score(rows, events, point, column)
    explained = covariance @ cross
    unexplained = cross[column] - cross @ explained
    if not unexplained > 1e-9 * cross[column]:
        return point
    explained[column] = -1
    step: FloatArray = -explained * score[column] / unexplained
    return point + step if abs(step[column]) * rows.scales[column] < 1 else point


def _score(rows: Rows, events: IntArray, point: FloatArray, column: int = 0) -> FloatArray:
    """The score, and one column of the information matrix."""

    def of_block(block: slice) -> FloatArray:
        matrix = rows.matrix(block)
        logits = point @ matrix + (0 if rows.offset is None else rows.offset[block])
        probability, variance, _ = logistic(logits)
        return np.array(
            [matrix @ (events[block] - probability), matrix @ (variance * matrix[column])]
        )

    return np.sum(list(ordered_map(of_block, rows.blocks)), axis=0)


def thinned(
    events: IntArray, size: int, chances: FloatArray | None = None
) -> tuple[IntArray, FloatArray]:
    """About `size` rows, a third of them events if there are enough; and weights.

    They are those with the lowest `chances`, or else evenly spaced.
    """
    ones, zeros = np.flatnonzero(events), np.flatnonzero(events == 0)
    kept_ones = min(len(ones), max(size // 3, size - len(zeros)))
    kept_zeros = min(len(zeros), size - kept_ones)
    picks = [
        rows[np.linspace(0, len(rows) - 1, kept).astype(int)]
        if chances is None
        else rows[np.argpartition(chances[rows], kept - 1)[:kept]]
        for rows, kept in ((ones, kept_ones), (zeros, kept_zeros))
    ]
    chosen = np.sort(np.concatenate(picks))
    return chosen, np.where(events[chosen], len(ones) / kept_ones, len(zeros) / kept_zeros)
