"""Random choices of firms and rows that do not depend on the order of the rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError
from codefault.models.inputs import group_codes, row_labels


def firm_folds(
    firms: ArrayLike | None,
    events: IntArray,
    folds: int,
    seed: int,
    covariates: pd.DataFrame | None = None,
) -> IntArray:
    """Each row's fold. Firms with an event are dealt evenly.

    Without `firms` a row is a firm, which is known by its `covariates`, or else by its place.
    """
    rows = len(events)
    if firms is not None:
        group_codes(firms, rows, "firms", sort=False)
        codes = _ranks(row_labels(firms, rows, "firms"))
    elif covariates is not None:
        codes = _row_ranks(covariates, events, None, None)
    else:
        codes = np.arange(rows)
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


def row_chances(
    covariates: pd.DataFrame,
    events: IntArray,
    firms: ArrayLike | None,
    periods: ArrayLike | None,
    seed: int,
) -> FloatArray:
    """A uniform random number for each row, which follows the row wherever it stands."""
    chances = np.random.default_rng([seed, 1]).random(len(events))
    return chances[_row_ranks(covariates, events, firms, periods)]


def _row_ranks(
    covariates: pd.DataFrame, events: IntArray, firms: ArrayLike | None, periods: ArrayLike | None
) -> IntArray:
    """Each row's place when sorted by firm, period and contents. Only equal rows can swap."""
    rows = len(events)

    def keys() -> Iterator[pd.Series]:
        for role, labels in (("firms", firms), ("periods", periods)):
            if labels is not None:
                yield row_labels(labels, rows, role)
        yield pd.Series(events)
        yield from (covariates[name] for name in sorted(covariates.columns, key=str))

    # `first` is the first place of each row's group of ties, which every further key splits.
    first, tied = np.zeros(rows, np.int64), np.arange(rows)
    for key in keys():
        before = first[tied]
        combined = before * rows + _ranks(key if len(tied) == rows else key.iloc[tied])
        order = np.argsort(combined)
        tied, before, combined = tied[order], before[order], combined[order]
        first[tied] = before + _run_starts(combined) - _run_starts(before)
        equal = combined[1:] == combined[:-1]
        tied = np.sort(tied[np.append(equal, False) | np.append(False, equal)])
        if not tied.size:
            return first
    tied = tied[np.argsort(first[tied], kind="stable")]
    first[tied] += np.arange(len(tied)) - _run_starts(first[tied])
    return first


def _run_starts(ordered: IntArray) -> IntArray:
    """For each of some sorted values, the place of the first that equals it."""
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    return np.maximum.accumulate(np.where(is_new, np.arange(len(ordered)), 0))


def _ranks(values: pd.Series) -> IntArray:
    """Codes from 0 in sorted order. Text sorts whatever its case, and digits as their number."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    keys: Any = distinct
    if distinct.dtype.kind not in "biufmM":
        if pd.api.types.infer_dtype(distinct) == "decimal":
            keys = distinct.astype(float)
        else:
            text = distinct.astype(str).fillna("").str.strip().str.lower()
            keys = text.str.pad(int(np.max(text.str.len())))
    places: IntArray = pd.factorize(keys, sort=True, use_na_sentinel=False)[0]
    return places[codes]
