"""Read the data files of Stata, SAS, SPSS and R."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from codefault.config.base import ReadOptions
from codefault.errors import InputError
from codefault.reading.cells import AmbiguityError, Cells, check_shape, looks_like_value
from codefault.reading.frames import cells_of_frame, to_arrow
from codefault.reading.periods import period_label
from codefault.reading.unpacking import Source

_RECORD = 80
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}")
_SAS_SECONDS = (
    r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|[BE]8601(D[NTXZ]|LX)|IS8601D[NTZ]|NLDATM|EURDFDT"
)
_SAS_DAYS = (
    r"DATE|DAY\d*$|DDMMYY|MMDDYY|MMYY|YYMM|YYMON|MONYY|YYQ|YEAR|MONTH|MONNAME|QTR|DOWNAME|WEEK"
    r"|WORDDAT|JULIAN|JULDAY|[BE]8601DA|IS8601DA|NLDATE|EURDF|MINGUO|NENGO|YYWEEK"
)
_SPSS_SECONDS = r"[AEJS]?DATE|MOYR|QYR|WKYR|YMDHMS"
_STATA_MONTHS = {"m": 1, "q": 3, "h": 6}


def read_labelled(source: Source, content: bytes, options: ReadOptions) -> Cells:
    """A file of Stata, SAS or SPSS, with its dates and its value labels."""
    if source.format == "xport":
        content = _transport_member(source.name, content, options.sheet)
    frame, about = _read_with_readstat(source, content, options.encoding)
    check_shape(source.name, *frame.shape)
    other_forms, notes = {}, []
    for place, name in enumerate(frame.columns):
        shown_as = about.original_variable_types.get(name) or ""
        if pd.api.types.infer_dtype(frame[name]) in ("string", "empty"):
            continue
        values = pd.to_numeric(frame[name])
        if (dates := _as_dates(values, shown_as, source.format)) is not None:
            frame[name] = dates
        elif values.isin(list(labels := about.variable_value_labels.get(name, {}))).any():
            codes = np.sort(values.dropna().unique())
            words = {code: labels.get(code, f"{code:.15g}") for code in codes.tolist()}
            named = [f"{code:.15g} '{labels[code]}'" for code in codes if code in labels]
            frame[name], other = values, values.map(words).astype("category")
            if len(named) == len(codes) and all(map(looks_like_value, words.values())):
                # Stata's `encode` turns numbers written as text into labels of 1, 2, 3, ...
                frame[name] = other
                continue
            if 2 * len(named) > len(codes):
                frame[name], other = other, values
            else:
                notes.append(
                    f"'{name}' labels only {', '.join(named[:5])}, so it was read as numbers. If "
                    "such a value means missing, list it in `read.missing_values`."
                )
            other_forms[place] = to_arrow(other)
    cells = cells_of_frame(frame)
    cells.other_forms, cells.notes = other_forms, notes
    return cells


def _read_with_readstat(
    source: Source, content: bytes, encoding: str | None
) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    readers: dict[str, Any] = {
        "stata": pyreadstat.read_dta,
        "sas7bdat": pyreadstat.read_sas7bdat,
        "xport": pyreadstat.read_xport,
        "spss": pyreadstat.read_sav,
    }

    def read(**options: Any) -> tuple[pd.DataFrame, Any]:
        # Its list of date formats is short, and the others would stay days since 1960.
        frame, about = readers[source.format](
            io.BytesIO(content), disable_datetime_conversion=True, **options
        )
        return frame, about

    try:
        return read(encoding=encoding)
    except UnicodeDecodeError:
        # Transport files do not state their encoding.
        return read(encoding="cp1252")


def _as_dates(values: pd.Series, shown_as: str, program: str) -> pd.Series | None:
    """Numbers that a format shows as dates or times, each program counting in its own way."""
    origin, per_day = "1960-01-01", 1.0
    if program == "stata":
        kind = re.match(r"%-?(?:t([cCdwmqh])|d)", shown_as)
        if not kind:
            return None
        if kind[1] in _STATA_MONTHS or kind[1] == "w":
            is_week = kind[1] == "w"
            months = values // 52 * 12 if is_week else values * _STATA_MONTHS[kind[1]]
            starts = np.datetime64("1960-01") + months.fillna(0).to_numpy(np.int64)
            days = (starts.astype("datetime64[D]") - np.datetime64(origin)).astype(np.int64)
            values = days + values % 52 * 7 * is_week
        per_day = 86_400_000 if kind[1] in ("c", "C") else 1
    elif re.match(_SPSS_SECONDS if program == "spss" else _SAS_SECONDS, shown_as.upper()):
        origin, per_day = "1582-10-14" if program == "spss" else origin, 86_400
    elif program == "spss" or not re.match(_SAS_DAYS, shown_as.upper()):
        return None
    elif shown_as.upper().startswith("YEAR") and values.dropna().between(1900, 2100).all():
        return None  # Years that were given the format YEAR by mistake; as days, all are in 1965.
    days = np.floor(values.to_numpy(np.float64) / per_day)
    dates = np.datetime64(origin) + days.astype("timedelta64[D]")
    return pd.Series(dates.astype("datetime64[s]"), index=values.index)


def _transport_member(name: str, content: bytes, sheet: str | None) -> bytes:
    """A transport file with only one data set: ReadStat takes the next one's header for rows."""
    if len(content) % _RECORD:
        raise EOFError("a transport file consists of whole 80-byte records")
    starts = [found.start() for found in _MEMBER.finditer(content) if not found.start() % _RECORD]
    if not starts:
        raise EOFError("it holds no data set")
    width = 32 if content.startswith(b"HEADER RECORD*******LIBV8") else 8
    members = {}
    for start, end in zip(starts, [*starts[1:], len(content)], strict=True):
        title = content[start + 2 * _RECORD + 8 :][:width].decode("cp1252", "replace").strip()
        members[title] = slice(start, end)
    sizes = {title: part.stop - part.start for title, part in members.items()}
    return content[: starts[0]] + content[members[_choose(name, sizes, sheet, "data sets")]]


def _choose(name: str, sizes: Mapping[str, int], sheet: str | None, kind: str) -> str:
    """The table that `read.sheet` names or numbers, or the only one."""
    titles = list(sizes)
    if sheet is None and len(titles) == 1:
        return titles[0]
    if sheet is not None:
        alike = [title for title in titles if title.casefold() == sheet.strip().casefold()]
        if alike:
            return sheet if sheet in alike else alike[0]
        if sheet.isdecimal() and 1 <= int(sheet) <= len(titles):
            return titles[int(sheet) - 1]
    raise AmbiguityError(
        f"{name}: holds the {kind} {', '.join(titles)}. "
        "Name one of them with `read: {sheet: ...}`.",
        {"sheet": max(sizes, key=sizes.__getitem__)},
    )


def read_r(name: str, content: bytes, options: ReadOptions) -> Cells:
    """The data frame in an .rds or .RData file; `read.sheet` chooses among several."""
    import rdata

    parsed = rdata.parser.parse_data(content, extension=".rda" if content[:2] == b"RD" else ".rds")
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": _r_dates,
        "POSIXct": _r_times,
        "integer64": _r_long_integers,
        "difftime": _r_durations,
        "yearqtr": lambda years, _: _r_periods(years, 4),
        "yearmon": lambda years, _: _r_periods(years, 12),
    }
    loaded = rdata.conversion.convert(parsed, classes, default_encoding=options.encoding or "utf-8")
    objects = loaded if isinstance(loaded, dict) else {"": loaded}
    frames = {str(key): item for key, item in objects.items() if isinstance(item, pd.DataFrame)}
    if not frames:
        raise InputError(f"{name}: holds no data frame. In R, save as.data.frame(x) instead.")
    sizes = {key: frame.size for key, frame in frames.items()}
    frame = frames[_choose(name, sizes, options.sheet, "data frames")]
    check_shape(name, *frame.shape)
    return cells_of_frame(frame, options.encoding)


def _filled(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _r_long_integers(doubles: Any, _: Mapping[str, Any]) -> pd.arrays.IntegerArray:
    """The package bit64 keeps an integer's bits in a double, and the least integer for NA."""
    integers = np.ascontiguousarray(np.ma.getdata(doubles), dtype=np.float64).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


def _r_periods(years: Any, per_year: int) -> Any:
    """The package zoo writes 2009Q2 as 2009.25."""
    indices = pd.Series(np.round(_filled(years) * per_year))
    names = {index: period_label(index, per_year) for index in indices.dropna().unique()}
    return indices.map(names).astype("string").array


def _r_durations(amounts: Any, attributes: Mapping[str, Any]) -> Any:
    seconds = {"secs": 1, "mins": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}
    return _filled(amounts) * seconds[str(np.ravel(attributes.get("units", "days"))[0])] / 86_400


def _r_dates(days: Any, _: Mapping[str, Any]) -> pd.DatetimeIndex:
    return pd.to_datetime(_filled(days), unit="D")


def _r_times(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    times = pd.to_datetime(_filled(seconds), unit="s")
    if zone := str(np.ravel(attributes.get("tzone", ""))[0]):
        return times.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    # The writer's zone is not stored. Whole hours are taken for its midnights.
    return times.round("D") if times.round("h").equals(times) else times
