"""Code the event of each row, including labels that mark a firm's whole history."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codefault.config.base import SampleSettings
from codefault.data.variables import Variables
from codefault.errors import InputError
from codefault.reading.labels import event_key


def code_events(variables: Variables, settings: SampleSettings) -> NDArray[np.int8]:
    """1, 0, or -1 where the outcome is missing, for all the file's rows."""
    column = variables.resolve(variables.roles["event"])
    if variables.is_derived(column):
        events = _derived_events(variables, column, settings)
    else:
        events = variables.table.events(column, settings.event_value, missing=True)
    if settings.event_on == "last_row":
        return _on_last_row(variables, column, events)
    if variables.firms is not None and variables.periods is not None:
        _refuse_firm_labels(variables, column, events, settings)
    return events


def _derived_events(
    variables: Variables, column: str, settings: SampleSettings
) -> NDArray[np.int8]:
    labels = variables.labels(column)
    keys = np.array([event_key(label) for label in labels.categories], dtype=object)
    if settings.event_value is None:
        variables.table.refuse(
            np.append(~np.isin(keys, ["0", "1"]), False)[labels.codes],
            f"the derived event '{column}' is neither 0 nor 1. Derive it as a condition, "
            "or set `event_value`.",
        )
    wanted = event_key(1 if settings.event_value is None else settings.event_value)
    return np.append(keys == wanted, -1).astype(np.int8)[labels.codes]


def _on_last_row(variables: Variables, column: str, events: NDArray[np.int8]) -> NDArray[np.int8]:
    """Settled on the whole file, or a filter would move a failure to an earlier period."""
    firms, periods = variables.history("`event_on: last_row`")
    is_last = periods == pd.Series(periods).groupby(firms).transform("max").to_numpy()
    marked = events == 1
    variables.table.refuse(
        is_last & (events == 0) & np.isin(firms, firms[marked]),
        f"'{column}' marks an event on an earlier row of this firm but not on its last, so it "
        "does not label whole firms. Set `event_on: row`, or correct the label.",
    )
    variables.note(
        f"'{column}' marks {marked.sum():,} rows of {len(np.unique(firms[marked])):,} firms; "
        "only each firm's last row in the file counts as its event."
    )
    return np.where(marked & ~is_last, 0, events).astype(np.int8)


def _refuse_firm_labels(
    variables: Variables, column: str, events: NDArray[np.int8], settings: SampleSettings
) -> None:
    assert variables.firms is not None and variables.periods is not None
    firms, marked = variables.firms.codes, events == 1
    failing = np.unique(firms[marked])
    rows = int(marked.sum())
    # Repeated firm-periods are a fault of their own, with another cure.
    firm_periods = len(
        np.unique(firms[marked].astype(np.int64) * 2**24 + variables.periods.index[marked])
    )
    if firm_periods == len(failing) or not (events == 0).any():
        return
    value = 1 if settings.event_value is None else settings.event_value
    changing = len(np.intersect1d(failing, firms[events == 0]))
    if not changing:
        raise InputError(
            f"{variables.table.name}: '{column}' is '{value}' on {rows:,} rows but only "
            f"{len(failing):,} firms, and never changes within a firm. It seems to mark firms "
            "that fail eventually. Set `event_on: last_row` to count each failure once."
        )
    if changing < 0.1 * len(failing) and rows > 2 * len(failing):
        variables.note(
            f"Warning: '{column}' is '{value}' on {rows:,} rows of {len(failing):,} firms and "
            f"changes within only {changing:,} of them. If it marks firms that fail eventually, "
            "set `event_on: last_row`."
        )
