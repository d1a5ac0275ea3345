"""Columns that have types of their own, as plain numbers, dates and text."""

import uuid
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from codefault.reading.cells import Cells

_PER_DAY = {"s": 86_400, "ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}


def cells_of_frame(frame: pd.DataFrame, encoding: str | None = None) -> Cells:
    """A data frame's columns and named index levels, each converted only when it is asked for."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if levels:
        frame = frame.reset_index(levels)
    return Cells(
        names=[str(name) for name in frame.columns],
        rows=np.arange(1, len(frame) + 1, dtype=np.int64),
        column=lambda place: to_arrow(frame.iloc[:, place], encoding),
    )


def to_arrow(values: pd.Series, encoding: str | None = None) -> pa.ChunkedArray:
    """A frame's column in one of the plain types."""
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.astype(str).where(values.notna())
    if values.dtype == object:
        values = values.map(lambda value: _decode(value, encoding), na_action="ignore")
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        # Numbers and words in one column.
        array = pa.array(values.astype(object).map(str, na_action="ignore"), from_pandas=True)
    return plain(array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array]))


def plain(values: pa.ChunkedArray, encoding: str | None = None) -> pa.ChunkedArray:
    """Decimals as numbers, durations as days, and UUIDs and other bytes as text."""
    kind = values.type
    if isinstance(kind, pa.BaseExtensionType):
        stored = pa.chunked_array([chunk.storage for chunk in values.chunks], kind.storage_type)
        return plain(stored, encoding)
    if pa.types.is_decimal(kind):
        # By way of text, 0.1 becomes the very float that a text file's 0.1 does.
        text = values.cast(pa.string())
        numbers = text.cast(pa.float64())
        if (pc.max(pc.abs(numbers)).as_py() or 0) < 2**53:
            return numbers
        # Long account numbers would lose their last digits.
        return pc.replace_substring_regex(text, r"\.0+$|^(0)E-\d+$", r"\1")
    if pa.types.is_duration(kind):
        return pc.divide(
            values.cast(pa.int64()).cast(pa.float64(), safe=False), _PER_DAY[kind.unit]
        )
    if pa.types.is_float16(kind):
        return values.cast(pa.float32())
    if pa.types.is_string_view(kind) or pa.types.is_null(kind):
        return values.cast(pa.string())
    binary = (pa.types.is_binary, pa.types.is_large_binary, pa.types.is_binary_view)
    if pa.types.is_fixed_size_binary(kind) or any(is_kind(kind) for is_kind in binary):
        encoded = values.cast(pa.large_binary()).combine_chunks().dictionary_encode()
        distinct = encoded.dictionary.to_pylist()
        is_uuid = all(len(item) == 16 for item in distinct) and not b"".join(distinct).isascii()
        texts = [str(uuid.UUID(bytes=b)) if is_uuid else _decode(b, encoding) for b in distinct]
        return pa.chunked_array([pa.array(texts, pa.string()).take(encoded.indices)])
    return values


def _decode(value: Any, encoding: str | None) -> Any:
    if isinstance(value, uuid.UUID):
        return str(value)
    if not isinstance(value, bytes):
        return value
    try:
        return value.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Latin-1 has a character for every byte, so ids that differ stay apart.
        decoded = value.decode("cp1252", "replace")
        return value.decode("latin-1") if "\ufffd" in decoded else decoded
