"""Cross-validation folds that keep each firm's rows together."""

import numpy as np
from numpy.typing import ArrayLike

from codefault.arrays import IntArray
from codefault.errors import InputError
from codefault.models.base import group_codes


def firm_folds(firms: ArrayLike | None, events: IntArray, folds: int, seed: int) -> IntArray:
    """Each row's fold. Firms with an event are dealt evenly; without `firms`, a row is a firm."""
    rows = len(events)
    codes = np.arange(rows) if firms is None else group_codes(firms, rows, "firms", sort=False)[0]
    has_event = np.bincount(codes, weights=events) > 0
    if folds < 2 or has_event.sum() < folds:
        raise InputError(
            f"{folds}-fold cross-validation needs two or more folds and a firm with an event in "
            f"each, and {has_event.sum()} firms have one. Give more history or set fewer `folds`."
        )
    shuffled = np.random.default_rng(seed).permutation(len(has_event))
    dealt = shuffled[np.argsort(~has_event[shuffled], kind="stable")]
    fold_of_firm = np.empty(len(dealt), np.int32)
    fold_of_firm[dealt] = np.arange(len(dealt)) % folds
    return fold_of_firm[codes]
