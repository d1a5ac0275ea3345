"""Warnings about covariates that should probably not be in a model."""

import re

import numpy as np
import pandas as pd

from codefault.arrays import IntArray
from codefault.data.preparation.leaks import LeakScreen
from codefault.reading.dates import ORDERS, parse_dates
from codefault.reading.evaluation import Values
from codefault.reading.labels import MISSING_LEVEL

_MIN_ROWS = 30
_MIN_CODED = 5
_MISSING_CODE = re.compile(r"-?9{2,}\.0|-9\.0")
_DATE_FORM = re.compile(
    r"\d[-/. ]\w+[-/. ]\d|^\d\d?[A-Za-z]{3}\d+$"
    r"|^([A-Za-z]{3,9}[-/ ]\d{2,4}|\d{4}[-/]\d\d|\d\d?[-/]\d{4})$"
)
_ID_NAME = re.compile(
    r"(?i:(^|[\W_])(id|key|cvr|gvkey|permno|cik|duns|lei|isin|cusip)$)|[a-z]I[Dd]$"
)


def screen_sample(
    frame: pd.DataFrame, covariates: list[str], exits_until: int | None = None
) -> list[str]:
    """A warning for each covariate that names the rows, hides gaps or gives their outcome away."""
    if "_age" in frame:
        # A loan's columns are the same in all its periods, so its last row says it all. Open loans
        # may fail yet, and stand in only where too few have ended well.
        ended = (frame["_event"] == 1) | (frame["_exit"] == 1)
        is_open = (frame["_period"] == exits_until) & (frame["_exit"].sum() < _MIN_ROWS)
        frame = frame[ended | is_open]
    firms = frame["_id"].cat.codes.to_numpy(np.int64) if "_id" in frame else None
    columns: dict[str, Values] = {}
    for name in covariates:
        array = frame[name].array
        columns[name] = array if isinstance(array, pd.Categorical) else frame[name].to_numpy()
    warnings = [
        f"Warning: '{name}' looks like an identifier, which says nothing about new firms. "
        "If it is one, leave it out of `covariates`."
        for name, values in columns.items()
        if is_id_like(name, values, firms)
    ]
    warnings += [
        f"Warning: '{name}' is {code} on {np.sum(values == code):,} rows, far from its other "
        f"values. If that means missing, set `read: {{missing_values: {{{name}: [{code}]}}}}`."
        for name, values in columns.items()
        if (code := missing_code(values))
    ]
    if "_event" not in frame:
        return warnings
    events = frame["_event"].to_numpy()
    if "_exit" in frame and "_age" not in frame:
        exits = np.where(frame["_period"] <= exits_until, frame["_exit"], -1)
        leaks = LeakScreen(events, firms, exits)
    else:
        leaks = LeakScreen(events)
    return warnings + [
        f"Warning: '{name}' {reason}. If it is only known after the event, leave it out of "
        "`covariates`."
        for name, reason in leaks.reasons(columns).items()
    ]


def missing_code(values: Values) -> int | None:
    """A number such as 9999 that recurs, further from the other values than these are wide."""
    if isinstance(values, pd.Categorical) or not len(values):
        return None
    for end in (np.fmax.reduce(values), np.fmin.reduce(values)):
        if _MISSING_CODE.fullmatch(f"{end:.1f}") and np.sum(values == end) >= _MIN_CODED:
            others = values[(values != end) & ~np.isnan(values)]
            if others.size and 0 < np.ptp(others) < np.abs(others - end).min():
                return int(end)
    return None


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
    if not labels or not all(map(_DATE_FORM.search, labels)):
        return False
    return any(not np.isnat(parse_dates(labels, order)).any() for order in ORDERS)
