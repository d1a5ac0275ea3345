"""Weighted samples that keep the events and the risky rows, which hold nearly all the information.

A safe row that survives adds almost nothing to a score or its variance, so few of them can stand
for the rest.
"""

import numpy as np

from codefault.arrays import FloatArray, IntArray


def sample_weights(
    events: IntArray, most_rows: int, chances: FloatArray, risk: FloatArray | None = None
) -> FloatArray:
    """The inverse of each row's chance of being sampled, and zero for rows that were not.

    Events are scarce, so other rows go first: given `risk`, mainly safe ones. `chances` holds a
    uniform random number for each row.
    """
    is_event = events == 1
    ones, zeros = int(is_event.sum()), int((~is_event).sum())
    kept_ones = min(ones, max(most_rows // 3, most_rows - zeros))
    kept_zeros = min(zeros, most_rows - kept_ones)
    chance = np.where(is_event, kept_ones / ones, kept_zeros / zeros)
    if risk is not None and kept_zeros < zeros:
        chance[~is_event] *= 0.2 + 0.8 * risk[~is_event] / risk[~is_event].mean()
    chance = np.minimum(chance, 1)
    return (chances < chance) / chance


def sample_size(events: IntArray, others_per_event: int, fewest_others: int) -> int:
    """Room for all events and so many other rows."""
    ones = int(np.count_nonzero(events))
    return ones + max(others_per_event * ones, fewest_others)
