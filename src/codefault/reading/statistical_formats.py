"""Read the data files of Stata, SAS and R."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from codefault.config.base import ReadOptions
from codefault.errors import InputError
from codefault.reading.cells import AmbiguityError, check_shape
from codefault.reading.unpacking import Source


def read_stata(content: bytes) -> pd.DataFrame:
    """A .dta file, with value labels in place of their codes."""
    try:
        return pd.read_stata(io.BytesIO(content))
    except ValueError:
        # Stata lets two codes share a label and pandas does not; the codes then stand.
        return pd.read_stata(io.BytesIO(content), convert_categoricals=False)


def read_sas(source: Source, content: bytes, options: ReadOptions) -> pd.DataFrame:
    """A .sas7bdat data set or a version 5 transport file."""
    if source.format == "sas7bdat":
        encoding = options.encoding or "infer"
        with pd.read_sas(
            io.BytesIO(content), format="sas7bdat", encoding=encoding, iterator=True
        ) as reader:
            promised = reader.row_count
            check_shape(source.name, promised, 1)
            frame = reader.read()
        if len(frame) != promised:
            raise EOFError(f"{len(frame):,} of {promised:,} rows are there")
        return frame
    return _read_transport(source.name, content)


def _read_transport(name: str, content: bytes) -> pd.DataFrame:
    if content.startswith(b"HEADER RECORD*******LIBV8"):
        raise InputError(
            f"{name}: is a version 8 transport file. Save it as sas7bdat, version 5 or CSV."
        )
    if len(content) % 80:
        raise EOFError("a transport file consists of whole 80-byte records")
    reader: Any = pd.read_sas(io.BytesIO(content), format="xport", encoding=None, iterator=True)
    # pandas takes every blank cell near the end for padding, and so loses the last rows.
    reader.nobs = -((reader.record_start - len(content.rstrip(b" "))) // reader.record_length)
    # It also turns the format's zero into its smallest number.
    frame = reader.read().replace(16.0**-65, 0.0)
    for column, field in zip(frame.columns, reader.fields, strict=True):
        shown_as = field["nform"].decode().upper()
        if shown_as.startswith(("DATE", "YYMMDD", "DDMMYY", "MMDDYY", "E8601D", "MONYY", "YYQ")):
            unit = "s" if shown_as in ("DATETIME", "E8601DT") else "D"
            frame[column] = pd.to_datetime(frame[column], unit=unit, origin="1960-01-01")
    return frame


def read_r(name: str, content: bytes, options: ReadOptions) -> pd.DataFrame:
    """The data frame in an .rds or .RData file; `read.sheet` chooses among several."""
    import rdata

    parsed = rdata.parser.parse_data(content, extension=".rda" if content[:2] == b"RD" else ".rds")
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _r_dates, "POSIXct": _r_times}
    loaded = rdata.conversion.convert(parsed, classes, default_encoding=options.encoding or "utf-8")
    objects = loaded if isinstance(loaded, dict) else {"": loaded}
    frames = {str(key): item for key, item in objects.items() if isinstance(item, pd.DataFrame)}
    if not frames:
        raise InputError(f"{name}: holds no data frame. In R, save as.data.frame(x) instead.")
    if options.sheet in frames:
        return frames[str(options.sheet)]
    if len(frames) > 1 or options.sheet is not None:
        raise AmbiguityError(
            f"{name}: holds the data frames {', '.join(frames)}. "
            "Name one of them with `read: {sheet: ...}`.",
            {"sheet": max(frames, key=lambda key: frames[key].size)},
        )
    return next(iter(frames.values()))


def _r_dates(days: Any, _: Mapping[str, Any]) -> pd.DatetimeIndex:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(days, dtype=float), np.nan), unit="D")


def _r_times(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    times = pd.to_datetime(np.ma.filled(np.ma.asarray(seconds, dtype=float), np.nan), unit="s")
    if zone := str(np.ravel(attributes.get("tzone", ""))[0]):
        return times.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    # The writer's zone is not stored. Whole hours are taken for its midnights.
    return times.round("D") if times.round("h").equals(times) else times
