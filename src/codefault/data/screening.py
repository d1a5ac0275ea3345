"""Warnings about covariates that should probably not be in a model."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codefault.arrays import FloatArray, IntArray
from codefault.reading.dates import ORDERS, parse_dates
from codefault.reading.evaluation import Values
from codefault.reading.labels import MISSING_LEVEL

LEAK_AUC = 0.98
_MIN_ROWS = 30
_SCREENED_PER_OUTCOME = 20_000
_ID_NAME = re.compile(
    r"(?i:(^|[\W_])(id|key|cvr|gvkey|permno|cik|duns|lei|isin|cusip)$)|[a-z]I[Dd]$"
)


def screen_sample(frame: pd.DataFrame, covariates: list[str]) -> list[str]:
    """A warning for each covariate that names the rows or gives their outcome away."""
    firms = frame["_id"].cat.codes.to_numpy(np.int64) if "_id" in frame else None
    leaks = LeakScreen(frame["_event"].to_numpy()) if "_event" in frame else None
    warnings = []
    for name in covariates:
        array = frame[name].array
        values = array if isinstance(array, pd.Categorical) else frame[name].to_numpy()
        if is_id_like(name, values, firms):
            warnings.append(
                f"Warning: '{name}' looks like an identifier, which says nothing about new firms. "
                "If it is one, leave it out of `covariates`."
            )
        if leaks and (warning := leaks.warning(name, values)):
            warnings.append(warning)
    return warnings


def has_id_name(name: str) -> bool:
    """Whether a column is named as identifiers are."""
    return bool(_ID_NAME.search(name))


def is_id_like(name: str, values: Values, firms: IntArray | None) -> bool:
    """Whether a column seems to name rows or firms, not to describe them."""
    if len(values) < _MIN_ROWS:
        return False
    if isinstance(values, pd.Categorical):
        units = len(values) if firms is None else len(pd.unique(firms))
        levels = len(pd.unique(values.codes))
        named = has_id_name(name) and levels > 0.1 * units
        return levels >= _MIN_ROWS and (levels > 0.9 * units or named)
    if (np.floor(values[:1000]) != values[:1000]).any() or (np.floor(values) != values).any():
        return False
    distinct = len(pd.unique(values))
    dense = np.ptp(values) < 2 * distinct
    per_firm = firms is not None and distinct == firms.max() + 1
    return distinct >= _MIN_ROWS and (
        has_id_name(name) or bool(dense and (distinct == len(values) or per_firm))
    )


def is_dated(values: pd.Categorical) -> bool:
    """Whether the categories are dates, which never recur in the periods to be forecast."""
    labels = [label for label in values.categories[:50] if label not in (MISSING_LEVEL, "NA")]
    if not labels or not all(re.search(r"\d[-/. ]\w+[-/. ]\d", label) for label in labels):
        return False
    return any(not np.isnat(parse_dates(labels, order)).any() for order in ORDERS)


class LeakScreen:
    """Finds covariates that alone almost predict the event, on evenly spaced rows."""

    def __init__(self, events: NDArray[np.int8]) -> None:
        groups = [np.flatnonzero(events == outcome) for outcome in (1, 0)]
        self._event_rows, self._other_rows = (
            rows[:: len(rows) // _SCREENED_PER_OUTCOME + 1] for rows in groups
        )

    def warning(self, name: str, values: Values) -> str | None:
        """A sentence if the covariate, or its being missing, gives the event away."""
        if min(len(self._event_rows), len(self._other_rows)) < 5:
            return None
        events, others = values[self._event_rows], values[self._other_rows]
        if isinstance(events, pd.Categorical) and isinstance(others, pd.Categorical):
            auc = _category_auc(
                events.codes.astype(np.int64) + 1, others.codes.astype(np.int64) + 1
            )
        else:
            events, others = np.asarray(events), np.asarray(others)
            by_absence = _auc(1.0 * np.isnan(events), 1.0 * np.isnan(others))
            by_value = _auc(events[~np.isnan(events)], others[~np.isnan(others)])
            auc = 0.5 + max(abs(by_absence - 0.5), abs(by_value - 0.5))
        if auc < LEAK_AUC:
            return None
        return (
            f"Warning: '{name}' alone almost predicts the event (AUC {auc:.3f}). If it is only "
            "known after the event, leave it out of `covariates`."
        )


def _auc(events: FloatArray, others: FloatArray) -> float:
    if min(len(events), len(others)) < 5:
        return 0.5
    others = np.sort(others)
    below = np.searchsorted(others, events, "left") + np.searchsorted(others, events, "right")
    return float(below.mean() / (2 * len(others)))


def _category_auc(events: IntArray, others: IntArray) -> float:
    """Levels are scored on every other row and judged on the rest, or rare ones would all fit."""
    size = max(events.max(), others.max()) + 1
    hits, misses = (np.bincount(codes[::2], minlength=size) for codes in (events, others))
    score = (hits + 0.5) / (hits + misses + 1)
    return _auc(score[events[1::2]], score[others[1::2]])
