"""Read a column that says whether something happened."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codefault.arrays import BoolArray
from codefault.errors import InputError
from codefault.reading.columns import Columns
from codefault.reading.labels import as_text, encode_labels, event_key, name_key

Mark = str | int | float | bool
EventValue = Mark | Sequence[Mark] | None
_UNKNOWN = ("na", "nan", "null")


def read_flags(
    table: Columns, column: str, labels: pd.Categorical, value: EventValue, role: str = "event"
) -> NDArray[np.int8]:
    """1 where `labels` hold `value` or one of a list, 0 where not, and -1 where they are missing.

    Without a value, the labels must be 0/1, yes/no or true/false. Where a file has both codes
    and labels for them, either may be meant.
    """
    try:
        return _read(table, column, labels, value, role)
    except InputError as refusal:
        if column not in table or (other := table.other_form(column)) is None:
            raise
        others = encode_labels(as_text(other), match_case=False)[0]
        others[labels.codes < 0] = np.nan
        try:
            return _read(table, column, others, value, role)
        except InputError:
            raise refusal from None


def _read(
    table: Columns, column: str, labels: pd.Categorical, value: EventValue, role: str
) -> NDArray[np.int8]:
    marks = as_marks(value)
    named = {name_key(mark) for mark in marks}
    unknown = [label for label in labels.categories if label.lower() in set(_UNKNOWN) - named]
    labels = labels.remove_categories(unknown) if unknown else labels
    names = list(labels.categories)
    keys = np.array([event_key(label) for label in names], dtype=object)
    listed = quoted(names[:8]) + (", ..." if len(names) > 8 else "")
    cure = f"`{role}_value` to the value, or the list of values, that marks an {role}."
    if value is None:
        is_answer = np.isin(keys, ["0", "1"])
        table.refuse(
            np.append(~is_answer, False)[labels.codes],
            f"'{column}' is not 0/1, yes/no or true/false; it holds {listed}. "
            f"Correct those cells, or set {cure}",
        )
        flags = np.where(is_answer, keys == "1", -1)
        return np.append(flags, -1).astype(np.int8)[labels.codes]
    found = np.array([_matches(mark, names, keys) for mark in marks], dtype=bool)
    if not found.any():
        raise InputError(
            f"{table.name}: has no {role}s: '{column}' is never {quoted(marks, ' or ')}; it holds "
            f"{listed}. Set {cure}"
        )
    if absent := [mark for mark, held in zip(marks, found, strict=True) if not held.any()]:
        table.note(
            f"Warning: `{role}_value` lists {quoted(absent)}, which '{column}' never holds; it "
            f"holds {listed}."
        )
    marked = np.asarray(found.any(axis=0))
    if len(set(keys[~marked])) > 1 and role == "event":
        # Whoever lists several values has seen the others, unless one only rephrases a listed one.
        others = [
            name_key(name) for name, is_event in zip(names, marked, strict=True) if not is_event
        ]
        doubtful = len(marks) == 1 or any(len(m) > 3 and m in o for m in named for o in others)
        table.note(
            f"{'Warning: ' * doubtful}'{column}' holds {listed}; all but {quoted(marks)} count as "
            "no event."
        )
    return np.append(marked, -1).astype(np.int8)[labels.codes]


def as_marks(value: EventValue) -> list[Mark]:
    """The values that mark an event; 1 if none is named."""
    if value is None:
        return [1]
    return [value] if isinstance(value, str) or not isinstance(value, Sequence) else list(value)


def quoted(values: Sequence[object], separator: str = ", ") -> str:
    """Values for a message."""
    return separator.join(f"'{value}'" for value in values)


def _matches(mark: Mark, names: list[str], keys: NDArray[np.object_]) -> BoolArray:
    """Among status codes, F for foreclosed is not N for normal, though both can mean no."""
    written = np.array([name_key(name) == name_key(mark) for name in names], dtype=bool)
    is_status = name_key(mark) in ("f", "t", "n") or not set(keys) <= {"0", "1"}
    is_word = name_key(mark).isalpha()
    if written.any() and is_word and is_status:
        return written
    alike = np.asarray(keys == event_key(mark), dtype=bool)
    numbered = alike & np.array([not name.isalpha() for name in names], dtype=bool)
    return numbered if numbered.any() and not is_word and is_status else alike
