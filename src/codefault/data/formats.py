"""Load a file of any supported format as cells."""

import io
import lzma
import struct
import warnings
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from codefault.config.base import ReadOptions
from codefault.data.cells import Cells, check_shape
from codefault.data.unpacking import Source, open_source
from codefault.errors import InputError

_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error)


def load_cells(path: Path, options: ReadOptions) -> Cells:
    """Read `path`, whatever its format and packing."""
    try:
        source = open_source(path)
        if source.format == "text":
            from codefault.data.delimited import read_delimited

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
        from codefault.data.workbooks import read_workbook

        return read_workbook(source, options)
    content = source.read_whole()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if source.format == "r":
            frame = _read_r(source.name, content, options)
        elif source.format == "stata":
            frame = _read_stata(content)
        else:
            frame = _read_sas(source, content, options)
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

    def column(place: int) -> pa.ChunkedArray:
        try:
            return file.read([names[place]], use_threads=False).column(names[place])
        except (OSError, pa.ArrowInvalid) as error:
            raise _damaged(source.name, error) from None

    return Cells(names, np.arange(1, file.metadata.num_rows + 1, dtype=np.int64), column)


def _read_stata(content: bytes) -> pd.DataFrame:
    try:
        return pd.read_stata(io.BytesIO(content))
    except ValueError:
        # Stata lets two codes share a label and pandas does not; the codes then stand.
        return pd.read_stata(io.BytesIO(content), convert_categoricals=False)


def _read_sas(source: Source, content: bytes, options: ReadOptions) -> pd.DataFrame:
    if source.format == "sas7bdat":
        encoding = options.encoding or "infer"
        with pd.read_sas(
            io.BytesIO(content), format="sas7bdat", encoding=encoding, iterator=True
        ) as reader:
            promised = reader.row_count  # type: ignore[attr-defined]
            check_shape(source.name, promised, 1)
            frame = reader.read()
        if len(frame) != promised:
            raise EOFError(f"{len(frame):,} of {promised:,} rows are there")
        return frame
    if len(content) % 80:
        raise EOFError("a transport file consists of whole 80-byte records")
    frame = pd.read_sas(io.BytesIO(content), format="xport", encoding=None)
    # pandas turns the transport format's zero into its smallest number, 16 ** -65.
    return frame.replace(16.0**-65, 0.0)


def _read_r(name: str, content: bytes, options: ReadOptions) -> pd.DataFrame:
    import rdata

    def dates(days: object, _: object) -> object:
        return pd.to_datetime(np.ma.filled(np.ma.asarray(days, dtype=float), np.nan), unit="D")

    def times(seconds: object, _: object) -> object:
        return pd.to_datetime(np.ma.filled(np.ma.asarray(seconds, dtype=float), np.nan), unit="s")

    parsed = rdata.parser.parse_data(content, extension=".rda" if content[:2] == b"RD" else ".rds")
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": dates, "POSIXct": times}
    loaded = rdata.conversion.convert(parsed, classes, default_encoding=options.encoding or "utf-8")
    objects = loaded if isinstance(loaded, dict) else {"": loaded}
    frames = {str(key): item for key, item in objects.items() if isinstance(item, pd.DataFrame)}
    if not frames:
        raise InputError(f"{name}: holds no data frame. In R, save as.data.frame(x) instead.")
    if options.sheet in frames:
        return frames[str(options.sheet)]
    if len(frames) > 1 or options.sheet is not None:
        raise InputError(
            f"{name}: holds the data frames {', '.join(frames)}. "
            "Name one of them with `read: {sheet: ...}`."
        )
    return next(iter(frames.values()))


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
