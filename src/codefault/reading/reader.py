"""The one reader: any supported file as a table whose columns are converted on demand."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from codefault.arrays import FloatArray, IntArray
from codefault.config.base import ReadOptions
from codefault.errors import InputError
from codefault.reading.columns import Columns
from codefault.reading.dates import DateArray
from codefault.reading.expectations import check_expectations
from codefault.reading.flags import EventValue, read_flags
from codefault.reading.formats import load_cells
from codefault.reading.frames import cells_of_frame
from codefault.reading.labels import MISSING_UNLESS_LABEL, as_text, encode_labels
from codefault.reading.numerals import Numerals, inspect_numerals, matches
from codefault.reading.periods import Periods
from codefault.reading.time_columns import read_dates, read_periods

_MARK_NAMES = {".": "point", ",": "comma"}
_NO_NUMBER = (*MISSING_UNLESS_LABEL, "inf", "-inf", "+inf")
_CODE = r'^(=?"?\d+"?|\d\d\.\d\d?)$'
_PADDED_CODE = r'^(=?"?0\d+"?|0\d\.\d\d?)$'
_SAMPLED_ROWS = 2_000
_MOST_NUMBERED_LEVELS = 20


def read_table(path: Path | str, options: ReadOptions | None = None) -> "Table":
    """Open a CSV, Excel, Parquet, Stata, SAS, SPSS, ARFF or R data file."""
    options = options or ReadOptions()
    return _checked(Table(str(path), load_cells(Path(path).expanduser(), options), options))


def read_tables(paths: Sequence[str], options: ReadOptions) -> list["Table"]:
    """Files that share their `read` settings. The first is the one that `expect` describes."""
    tables = [Table(path, load_cells(Path(path).expanduser(), options), options) for path in paths]
    _checked(*tables)
    return tables


def table_of_frame(frame: pd.DataFrame, name: str, options: ReadOptions | None = None) -> "Table":
    """A table over data that is already in memory; `name` stands for the file in messages."""
    return _checked(Table(name, cells_of_frame(frame), options or ReadOptions()))


def open_table(data: object, options: ReadOptions | None = None) -> "Table":
    """A table of a Python argument: a path, a pandas or Polars frame, or a mapping of columns."""
    if isinstance(data, str | os.PathLike):
        return read_table(Path(data), options)
    try:
        frame = data.to_pandas() if hasattr(data, "to_pandas") else data
        frame = pd.DataFrame(frame) if isinstance(frame, Mapping | list) else frame
    except (ValueError, TypeError) as error:
        raise InputError(f"The data cannot be made into a table: {error}") from None
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError("The data must be the path of a file, or a data frame with rows.")
    return table_of_frame(frame, "the data frame", options)


def _checked(table: "Table", *others: "Table") -> "Table":
    if isinstance(marks := table.options.missing_values, dict):
        for column in marks:
            if not any(column in other for other in others):
                table.resolve(column)
    if table.options.expect:
        check_expectations(table, table.options.expect)
    return table


class Table(Columns):
    """A user's file. Unless `missing` is true, a conversion refuses missing cells."""

    _marks_in_file: set[str] | None = None

    def numbers(
        self, column: str, missing: bool = False, codes: tuple[str, ...] = (), cure: str = ""
    ) -> FloatArray:
        """A column of numbers; missing and infinite cells are NaN, and so are lower-case `codes`.

        `cure` replaces the advice for a cell that is no number.
        """
        values = self._stored_numbers(column)
        if values is None and (other := self.other_form(column)) is not None:
            values = self._stored_numbers(column, other)
        if values is None:
            text = self.text(column, _NO_NUMBER + codes)
            values = self._written_numbers(column, text, inspect_numerals(text), cure)
        return self._finite(column, values, missing)

    def labels(self, column: str, missing: bool = False) -> pd.Categorical:
        """A column of names or codes, with sorted text categories; leading zeros are kept."""
        labels, merged = encode_labels(self.text(column), self.options.match_case)
        if merged:
            self.note(
                f"In '{column}', spellings that differ only in case or punctuation were merged, "
                f"such as '{merged[0]}'. To keep them apart, set `read: {{match_case: true}}`."
            )
        if not missing:
            self.refuse_missing(column, labels.codes < 0)
        return labels

    def events(
        self, column: str, event_value: EventValue = None, missing: bool = False
    ) -> NDArray[np.int8]:
        """1 where the event happened and 0 where not; -1 where a missing cell is allowed."""
        events = read_flags(self, column, self.labels(column, missing=True), event_value)
        if not missing:
            self.refuse_missing(column, events < 0)
        return events

    def dates(self, column: str, missing: bool = False) -> DateArray:
        """A column of days, as datetime64[D]; missing cells are NaT."""
        return read_dates(self, column, missing)

    def periods(
        self,
        column: str,
        firms: IntArray | None = None,
        missing: bool = False,
        per_year: int | None = None,
    ) -> Periods:
        """A column of years, half-years, quarters, months or dates.

        `firms`, a code per row, helps to tell annual accounts that close in different months
        from quarterly ones.
        """
        return read_periods(self, column, firms, missing, per_year)

    def covariate(self, column: str, codes: tuple[str, ...] = ()) -> FloatArray | pd.Categorical:
        """Numbers if the column holds numbers, categories if it holds words or padded codes.

        Among numbers, the lower-case `codes` are NaN.
        """
        stored = self.stored(column)
        if pa.types.is_temporal(stored.type):
            return self.labels(column, missing=True)
        if (values := self._stored_numbers(column, stored)) is not None:
            return self._finite(column, values, True)
        text = self.text(column, _NO_NUMBER)
        if text.null_count == len(text):
            return np.full(len(self), np.nan)
        # A factor is taken at its word, unless it is amounts that a stray word turned into one.
        if pa.types.is_dictionary(stored.type):
            levels = pa.chunked_array([pc.unique(text.drop_null())])
            amounts = matches(levels, r"^-?[\d.,]+$")
            if amounts.all() or amounts.sum() <= _MOST_NUMBERED_LEVELS:
                return self.labels(column, missing=True)
        present = np.asarray(text.is_valid())
        opening = text.drop_null().slice(0, 100)
        if matches(opening, "^(?i:true|false)$").all():
            lower = pc.utf8_lower(text)
            if matches(lower, "^(true|false)$")[present].all():
                return np.where(present, matches(lower, "^true$"), np.nan)
        if matches(opening, _CODE).all() and matches(text, _PADDED_CODE).any():
            self.note(
                f"'{column}' has leading zeros, so it was read as codes, not amounts. "
                f'For amounts, derive a column as "{column} + 0".'
            )
            return self.labels(column, missing=True)
        numerals = inspect_numerals(text)
        numeric = numerals.readable["."] | numerals.readable[","]
        words = text.filter(pa.array(present & ~numeric))
        distinct_numbers = len(pc.unique(text.filter(pa.array(numeric)))) if len(words) else 0
        if numeric.sum() < len(words) and distinct_numbers <= 2 * len(pc.unique(words)):
            return self.labels(column, missing=True)
        if codes and len(words):
            return self.numbers(column, True, codes)
        return self._finite(column, self._written_numbers(column, text, numerals), True)

    def _finite(self, column: str, values: FloatArray, missing: bool) -> FloatArray:
        absent = ~np.isfinite(values)
        for mark in self.missing_marks(column):
            if mark.removeprefix("-").replace(".", "", 1).isdecimal():
                absent |= values == float(mark)
        if (marked := self._missing_in_other_form(column)) is not None:
            absent |= marked
        if not missing:
            self.refuse_missing(column, absent)
        values[absent] = np.nan
        return values

    def _stored_numbers(
        self, column: str, stored: pa.ChunkedArray | None = None
    ) -> FloatArray | None:
        stored = self.stored(column) if stored is None else stored
        kinds = (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean)
        if not any(is_kind(stored.type) for is_kind in kinds):
            return None
        # Arrow's allocator keeps what is freed, so the copy that outlives the table is NumPy's.
        chunks = stored.cast(pa.float64(), safe=False).chunks
        return np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in chunks])

    def _written_numbers(
        self, column: str, text: pa.ChunkedArray, numerals: Numerals, cure: str = ""
    ) -> FloatArray:
        present = np.asarray(text.is_valid())
        if (words := present & ~numerals.readable["."] & ~numerals.readable[","]).any():
            word = self.cell(column, words)
            cure = cure or (
                f"Correct it or, if it means missing, set `read: {{missing_values: {{{column}: "
                f"['{word}']}}}}`. If the column holds codes, list it under `categorical`."
            )
            self.refuse(words, f"'{column}' holds '{word}', which is not a number. {cure}")
        mark = self.options.decimal or numerals.settled_mark or self._assume_mark(column, numerals)
        if (others := present & ~numerals.readable[mark]).any():
            self.refuse(
                others,
                f"'{column}' holds '{self.cell(column, others)}', which is not a number with a "
                f"decimal {_MARK_NAMES[mark]}. Write the whole column one way, and check "
                "`decimal` under `read`.",
            )
        currencies = numerals.currencies
        if len(currencies) > 1 and self.excused is not None:
            currencies = inspect_numerals(text.filter(pa.array(~self.excused))).currencies
        if len(currencies) > 1:
            raise InputError(
                f"{self.name}: '{column}' mixes the currencies {', '.join(currencies)}. "
                "Convert the amounts to one."
            )
        values = numerals.values(mark)
        if self._unexcused(numerals.percent).any():
            self.refuse(
                present & ~numerals.percent & (values != 0),
                f"'{column}' has no percent sign here, but has one in other rows, so the scale "
                "is unclear. Write the whole column one way.",
            )
        return values

    def _assume_mark(self, column: str, numerals: Numerals) -> str:
        """The decimal mark of a column that does not show it: the other columns', if they agree."""
        if not numerals.ambiguous.any():
            return "."
        example = self.cell(column, numerals.ambiguous)
        has_comma = matches(numerals.digits, ",").any()
        marks = self._other_columns_marks()
        if not has_comma and "," not in marks and self._cells.delimiter in (",", None):
            return "."
        if len(marks) != 1:
            self.refuse(
                numerals.ambiguous,
                f"in '{column}', '{example}' may have a decimal mark or a thousands separator. "
                "Name the decimal mark: `read: {decimal: '.'}` or `read: {decimal: ','}`.",
                {"decimal": "," if self._cells.delimiter == ";" else "."},
            )
        (mark,) = marks
        self.note(
            f"In '{column}', '{example}' was read as in the other columns, where the decimal "
            f"mark is a {_MARK_NAMES[mark]}. If that is wrong, set `decimal` under `read`."
        )
        return mark

    def _other_columns_marks(self) -> set[str]:
        if self._marks_in_file is None:
            self._marks_in_file = set()
            for place in range(len(self._cells.names)):
                sample = self._cells.column(place).slice(0, _SAMPLED_ROWS)
                if pa.types.is_floating(sample.type):
                    self._marks_in_file.add(".")
                elif sample.type in (pa.string(), pa.large_string()):
                    numerals = inspect_numerals(as_text(sample))
                    mark = numerals.settled_mark
                    if mark and numerals.readable[mark].mean() > 0.5:
                        self._marks_in_file.add(mark)
            # Where numbers have a type of their own, their points say nothing about the text.
            if self._cells.delimiter is None:
                self._marks_in_file.discard(".")
        return self._marks_in_file
