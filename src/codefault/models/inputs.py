"""What a caller hands to a model, as checked pandas and NumPy objects. Rows pair by position."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from codefault.arrays import IntArray
from codefault.errors import InputError
from codefault.reading.labels import event_key

_FORMS = "a pandas or Polars frame, a NumPy array, a mapping of columns, or one row as a Series"


@dataclass(frozen=True)
class TrainingData:
    covariates: pd.DataFrame
    events: IntArray
    # By role, such as `firms`; None where the caller gave none.
    labels: dict[str, Any]
    warnings: list[str]


def training_data(covariates: Any, events: Any, **labels: Any) -> TrainingData:
    """The arguments of a `fit`. `labels` are its other values with one entry a row."""
    frame = as_frame(covariates)
    rows = len(frame)
    outcomes = checked_events(events, rows)
    series = {role: v if v is None else row_labels(v, rows, role) for role, v in labels.items()}
    return TrainingData(frame, outcomes, series, misaligned(covariates, events=events, **labels))


def as_frame(covariates: Any, *namings: Sequence[str]) -> pd.DataFrame:
    """Unnamed columns take the first of `namings` that fits, and without any are x0, x1, ..."""
    if isinstance(covariates, pd.DataFrame):
        frame = covariates
    elif isinstance(covariates, pd.Series):
        frame = _of_series(covariates, namings)
    elif hasattr(covariates, "to_pandas"):
        return as_frame(covariates.to_pandas(), *namings)
    elif isinstance(covariates, Mapping | np.ndarray | list | tuple):
        frame = _of_values(covariates, namings)
    else:
        raise InputError(f"The covariates are a {type(covariates).__name__}. Give {_FORMS}.")
    if len(frame.columns) and frame.columns.equals(pd.RangeIndex(len(frame.columns))):
        frame = frame.set_axis(_column_names(len(frame.columns), namings), axis=1)
    return frame


def _of_series(series: pd.Series, namings: Sequence[Sequence[str]]) -> pd.DataFrame:
    """One row if its index names covariates, and otherwise one column."""
    if any(name in series.index for names in namings for name in names):
        return series.to_frame().T.infer_objects()
    return series.to_frame(series.name or 0)


def _of_values(values: Any, namings: Sequence[Sequence[str]]) -> pd.DataFrame:
    try:
        if isinstance(values, Mapping):
            is_row = all(np.ndim(value) == 0 for value in values.values())
            return pd.DataFrame([values] if is_row else dict(values))
        frame = pd.DataFrame(values, copy=False).infer_objects()
    except (TypeError, ValueError) as error:
        raise InputError(f"The covariates are no table ({error}). Give {_FORMS}.") from error
    is_flat = frame.columns.tolist() == [0] and np.ndim(values) == 1
    return frame.T.infer_objects() if is_flat and namings and len(namings[0]) > 1 else frame


def _column_names(width: int, namings: Sequence[Sequence[str]]) -> list[str]:
    if not namings:
        return [f"x{column}" for column in range(width)]
    for names in namings:
        if len(names) == width:
            return list(names)
    raise InputError(
        f"The covariates have {width} unnamed columns, and the model was fitted on "
        f"{len(namings[0])}: {', '.join(namings[0])}. Give those, in that order or by name."
    )


def row_labels(values: Any, rows: int, role: str) -> pd.Series:
    """One value a row, from any one-dimensional container or a table with one column."""
    if hasattr(values, "to_pandas"):
        values = values.to_pandas()
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    try:
        if np.ndim(values) == 2 and np.shape(values)[1] == 1:
            values = np.asarray(values)[:, 0]
        shape = np.shape(values)
    except ValueError:
        shape = ()
    if shape != (rows,):
        found = f"{shape[0]:,} {role}" if len(shape) == 1 else f"`{role}` is not one column"
        raise InputError(f"There are {rows:,} rows and {found}. Give one a row.")
    return pd.Series(values, copy=False)


def checked_events(events: Any, rows: int) -> IntArray:
    """0 and 1, from numbers, booleans, or text that says as much."""
    series = row_labels(events, rows, "events")
    if series.hasnans:
        raise InputError(
            f"The event in row {int(series.isna().argmax()) + 1} is missing. "
            "Events must be 0 or 1: leave out the rows whose outcome is unknown."
        )
    if series.dtype.kind in "biuf":
        values, no, yes = series.to_numpy(), 0, 1
        is_event, is_other = values == yes, values == no
    else:
        codes, labels = pd.factorize(series.astype(str))
        keys = np.array([event_key(label) for label in labels], dtype=object)
        is_event, is_other = (keys == "1")[codes], (keys == "0")[codes]
    if (wrong := ~is_event & ~is_other).any():
        row = int(wrong.argmax())
        raise InputError(
            f"The event in row {row + 1} is '{series.iloc[row]}'. Events must be 0 or 1."
        )
    if is_event.all() or not is_event.any():
        raise InputError(
            f"{int(is_event.sum()):,} of the {rows:,} rows are events. "
            "A model needs rows with and rows without one."
        )
    outcomes: IntArray = is_event.view(np.int8)
    return outcomes


def group_codes(labels: Any, rows: int, role: str, sort: bool) -> tuple[IntArray, Any]:
    """Codes from 0 and the distinct labels, for the firms or the periods of a fit."""
    series = row_labels(labels, rows, role)
    if series.hasnans:
        raise InputError(f"Give `{role}` for each of the {rows:,} rows, with none missing.")
    try:
        codes, distinct = pd.factorize(series, sort=sort)
    except TypeError as error:
        raise InputError(f"`{role}` mixes kinds of values. Give numbers or text.") from error
    return codes, distinct


def misaligned(covariates: Any, **others: Any) -> list[str]:
    """Warn of each pandas object whose index says that it is in another order than the rows."""
    indexed = pd.DataFrame | pd.Series
    if not isinstance(covariates, indexed):
        return []
    found = [
        f"The index of `{role}` differs from that of the covariates, and rows are paired by "
        f"position. Use `{role}.loc[covariates.index]`, or an array if the order is right."
        for role, values in others.items()
        if isinstance(values, indexed) and not _in_step(covariates.index, values.index)
    ]
    for text in found:
        warnings.warn(text, stacklevel=4)
    return found


def _in_step(first: pd.Index, second: pd.Index) -> bool:
    """Equal, or one is in its own order and the other merely counts the rows."""
    counted = pd.RangeIndex(len(first))
    return first.equals(second) or any(
        one.equals(counted) and other.is_monotonic_increasing
        for one, other in ((first, second), (second, first))
    )


def require_counts(**settings: tuple[Any, int]) -> None:
    """Each setting is a value, and the least whole number that it may be."""
    for name, (value, least) in settings.items():
        if not isinstance(value, Integral) or int(value) < least:
            raise InputError(f"`{name}` is {value!r}. Give a whole number from {least} up.")


def wants_indicators(missing: str) -> bool:
    if missing not in ("impute", "indicator"):
        raise InputError(f"`missing` is {missing!r}. Choose 'impute' or 'indicator'.")
    return missing == "indicator"
