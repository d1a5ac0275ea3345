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
from codefault.reading.frames import plain, to_arrow
from codefault.reading.statistical_formats import read_labelled, read_r
from codefault.reading.unpacking import Source, open_source

_INDEX = "__index_level_"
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
        return _read_parquet(source, options)
    if source.format == "excel":
        from codefault.reading.workbooks import read_workbook

        return read_workbook(source, options)
    content = source.read_whole()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if source.format == "r":
            return read_r(source.name, content, options)
        return read_labelled(source, content, options)


def _read_parquet(source: Source, options: ReadOptions) -> Cells:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(source.plain_path or pa.BufferReader(source.read_whole()))
    count, about = file.metadata.num_rows, file.schema_arrow.pandas_metadata or {}
    # An index that pandas did not name comes first and stays unnamed, as it does in a CSV file.
    fields = sorted(file.schema_arrow.names, key=lambda name: not name.startswith(_INDEX))
    check_shape(source.name, count, len(fields))
    pandas_types = {item.get("field_name"): item["numpy_type"] for item in about.get("columns", [])}
    # An evenly spaced index, such as years, is stored only as its start and step.
    ranges = {
        str(index["name"]): index["start"] + index["step"] * np.arange(count)
        for index in about.get("index_columns", [])
        if isinstance(index, dict) and index["name"] not in (None, *fields)
        if len(range(index["start"], index["stop"], index["step"])) == count
    }
    fields += ranges

    def column(place: int) -> pa.ChunkedArray:
        name = fields[place]
        if name in ranges:
            return pa.chunked_array([ranges[name]])
        try:
            values = plain(file.read([name], use_threads=False).column(name), options.encoding)
        except (OSError, pa.ArrowInvalid) as error:
            raise _damaged(source.name, error) from None
        if kind := re.fullmatch(r"period\[(.+)\]", pandas_types.get(name, "")):
            # pandas stores 2009Q3 as a count of quarters since 1970.
            ordinals = values.fill_null(np.iinfo(np.int64).min).to_numpy()
            return to_arrow(pd.Series(pd.PeriodIndex.from_ordinals(ordinals, freq=kind[1])))
        return values

    names = ["" if name.startswith(_INDEX) else name for name in fields]
    notes = [
        f"'{field.name}' holds durations, which were read as days."
        for field in file.schema_arrow
        if pa.types.is_duration(field.type)
    ]
    return Cells(names, np.arange(1, count + 1, dtype=np.int64), column, notes=notes)
