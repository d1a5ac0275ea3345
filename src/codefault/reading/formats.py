"""Load a file of any supported format as cells."""

import lzma
import re
import struct
import warnings
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from codefault.config.base import ReadOptions
from codefault.errors import InputError
from codefault.reading.cells import Cells, check_shape
from codefault.reading.statistical_formats import read_r, read_sas, read_stata
from codefault.reading.unpacking import Source, open_source

_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error)


def load_cells(path: Path, options: ReadOptions) -> Cells:
    """Read `path`, whatever its format and packing."""
    try:
        source = open_source(path)
        if source.format == "text":
            from codefault.reading.delimited import read_delimited

            return read_delimited(source, options)
    except PermissionError:
        raise InputError(f"{path}: you have no permission to read this file.") from None
    except _DAMAGE as error:
        raise _damaged(str(path), error) from None
    try:
        return _read_binary(source, options)
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:  # Each format's library has errors of its own for a broken file.
        raise _damaged(source.name, error) from error


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(
        f"{name}: cannot be read; it seems cut off or damaged ({str(error)[:200].strip()}). "
        "Copy or export it again, without a password."
    )


def _read_binary(source: Source, options: ReadOptions) -> Cells:
    if source.format == "parquet":
        return _read_parquet(source)
    if source.format == "excel":
        from codefault.reading.workbooks import read_workbook

        return read_workbook(source, options)
    content = source.read_whole()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if source.format == "r":
            frame = read_r(source.name, content, options)
        elif source.format == "stata":
            frame = read_stata(content)
        else:
            frame = read_sas(source, content, options)
    check_shape(source.name, *frame.shape)
    return cells_of_frame(frame, options.encoding)


def cells_of_frame(frame: pd.DataFrame, encoding: str | None = None) -> Cells:
    """A data frame's columns, each converted only when it is asked for."""
    return Cells(
        names=[str(name) for name in frame.columns],
        rows=np.arange(1, len(frame) + 1, dtype=np.int64),
        column=lambda place: _to_arrow(frame.iloc[:, place], encoding),
    )


def _read_parquet(source: Source) -> Cells:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(source.plain_path or pa.BufferReader(source.read_whole()))
    names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
    check_shape(source.name, file.metadata.num_rows, len(names))

    described = (file.schema_arrow.pandas_metadata or {}).get("columns", [])
    pandas_types = {about["name"]: about["numpy_type"] for about in described}

    def column(place: int) -> pa.ChunkedArray:
        try:
            values = file.read([names[place]], use_threads=False).column(names[place])
        except (OSError, pa.ArrowInvalid) as error:
            raise _damaged(source.name, error) from None
        if kind := re.fullmatch(r"period\[(.+)\]", pandas_types.get(names[place], "")):
            # pandas stores 2009Q3 as a count of quarters since 1970.
            counts = pa.chunked_array([getattr(chunk, "storage", chunk) for chunk in values.chunks])
            ordinals = counts.fill_null(np.iinfo(np.int64).min).to_numpy()
            periods = pd.PeriodIndex.from_ordinals(ordinals, freq=kind[1])
            return pa.chunked_array([pa.array(periods.astype(str), pa.string(), from_pandas=True)])
        return values

    return Cells(names, np.arange(1, file.metadata.num_rows + 1, dtype=np.int64), column)


def _to_arrow(values: pd.Series, encoding: str | None) -> pa.ChunkedArray:
    if values.dtype == object:
        values = values.map(lambda value: _decode(value, encoding), na_action="ignore")
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        # Stata labels some codes and leaves others as numbers.
        array = pa.array(values.astype(object).map(str, na_action="ignore"), from_pandas=True)
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def _decode(value: object, encoding: str | None) -> object:
    if not isinstance(value, bytes):
        return value
    try:
        return value.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        return value.decode("cp1252", "replace")
