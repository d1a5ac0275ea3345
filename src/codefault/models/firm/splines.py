"""Natural cubic splines with a penalty on the second derivative (Wood 2017, section 5.3.1).

The basis sums to zero over the training rows, and is rotated so that its penalty is diagonal.
Its first column is the straight line, which is not penalised. Tensor products of such bases have
diagonal penalties too.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from codefault.arrays import FloatArray
from codefault.models.chunks import row_blocks


@dataclass(frozen=True)
class Spline:
    knots: FloatArray
    # From the weights on the knots' values and second derivatives to the basis' columns.
    transform: FloatArray
    penalty: FloatArray

    @classmethod
    def learn(cls, values: FloatArray, knot_count: int) -> Self | None:
        """Knots at quantiles of the distinct values; None if there are fewer than three."""
        ordered = np.sort(values)
        # Values that differ by rounding alone would give knots with no room between them.
        is_new = np.diff(ordered, prepend=-np.inf) > 1e-12 * np.abs(ordered)
        distinct = ordered[is_new]
        if len(distinct) < 3:
            return None
        ranks = np.linspace(0, len(distinct) - 1, min(knot_count, len(distinct)))
        knots = np.interp(ranks, np.arange(len(distinct)), distinct)

        differences, band = _continuity(knots)
        curvature = np.zeros((len(knots), len(knots)))
        curvature[1:-1] = np.linalg.solve(band, differences)
        cardinal = np.vstack([np.eye(len(knots)), curvature])
        totals = np.zeros(2 * len(knots))
        for block in row_blocks(len(values), 4 * len(knots)):
            totals += _knot_weights(knots, ordered[block]).sum(axis=1)

        line = knots - values.mean()
        line /= np.linalg.norm(line)
        rest = np.linalg.qr(np.column_stack([totals @ cardinal, line]), mode="complete")[0][:, 2:]
        root = np.linalg.solve(np.linalg.cholesky(band), differences) @ rest
        _, singular, rotation = np.linalg.svd(root)
        columns = np.column_stack([line, rest @ rotation[::-1].T])
        penalty = np.concatenate([[0], (singular[::-1] / singular[0]) ** 2])
        return cls(knots, np.ascontiguousarray((cardinal @ columns).T), penalty)

    def basis(self, values: FloatArray) -> FloatArray:
        """One row per basis function. Beyond the outer knots the functions are straight."""
        return self.transform @ _knot_weights(self.knots, values)

    def to_dict(self) -> dict[str, Any]:
        return {"knots": self.knots, "transform": self.transform, "penalty": self.penalty}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        return cls(**{name: np.array(value, dtype=float) for name, value in state.items()})


def _continuity(knots: FloatArray) -> tuple[FloatArray, FloatArray]:
    """D and B in `B @ second derivatives = D @ values`. The penalty is D' B⁻¹ D."""
    widths = np.diff(knots)
    differences = np.diff(np.diff(np.eye(len(knots)), axis=0) / widths[:, None], axis=0)
    beside = np.diag(widths[1:-1] / 6, 1)
    return differences, np.diag((widths[:-1] + widths[1:]) / 3) + beside + beside.T


def _knot_weights(knots: FloatArray, values: FloatArray) -> FloatArray:
    """Each value's weights on the spline's height and second derivative at the knots."""
    count, rows = len(knots), len(values)
    interval = (values >= knots[1:-1, None]).sum(axis=0, dtype=np.uint8).astype(np.intp)
    width = np.diff(knots).take(interval)
    right = (values - knots.take(interval)) / width
    left = 1 - right
    inside = right.clip(0, 1)
    # Inside an interval these are t³ − t; outside they continue along the tangent.
    bend_right = inside * inside * (3 * right - 2 * inside) - right
    inside = 1 - inside
    bend_left = inside * inside * (3 * left - 2 * inside) - left
    width *= width / 6

    weights = np.zeros(2 * count * rows)
    place = interval * rows + np.arange(rows)
    weights[place] = left
    weights[rows:][place] = right
    weights[count * rows :][place] = width * bend_left
    weights[(count + 1) * rows :][place] = width * bend_right
    return weights.reshape(2 * count, rows)
