"""The one reader: any supported file as a table whose columns are converted on demand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.config.base import ReadOptions
from codefault.data.columns import Columns
from codefault.data.dates import ORDERS, DateArray, parse_dates
from codefault.data.formats import cells_of_frame, load_cells
from codefault.data.labels import MISSING_UNLESS_LABEL, encode_labels, event_key, name_key
from codefault.data.numerals import Numerals, inspect_numerals, matches
from codefault.data.periods import (
    PER_YEAR,
    PERIOD_NAMES,
    Periods,
    infer_per_year,
    named_period,
    periods_of_dates,
)
from codefault.errors import InputError

EventValue = str | int | float | bool | None
_MARK_NAMES = {".": "point", ",": "comma"}
_NO_NUMBER = (*MISSING_UNLESS_LABEL, "inf", "-inf", "+inf")
_SAMPLED_ROWS = 2_000


def read_table(path: Path | str, options: ReadOptions | None = None) -> "Table":
    """Open a CSV, Excel, Parquet, Stata, SAS, ARFF or R data file."""
    options = options or ReadOptions()
    return Table(str(path), load_cells(Path(path).expanduser(), options), options)


def table_of_frame(frame: pd.DataFrame, name: str) -> "Table":
    """A table over data that is already in memory; `name` stands for the file in messages."""
    return Table(name, cells_of_frame(frame), ReadOptions())


class Table(Columns):
    """A user's file. Unless `missing` is true, a conversion refuses missing cells."""

    _marks_in_file: set[str] | None = None

    def numbers(self, column: str, missing: bool = False) -> FloatArray:
        """A column of numbers; missing and infinite cells are NaN."""
        values = self._stored_numbers(column)
        if values is None:
            text = self.text(column, _NO_NUMBER)
            values = self._written_numbers(column, text, inspect_numerals(text))
        return self._finite(column, values, missing)

    def labels(self, column: str, missing: bool = False) -> pd.Categorical:
        """A column of names or codes, with sorted text categories; leading zeros are kept."""
        labels, merged = encode_labels(self.text(column), self.options.match_case)
        if merged:
            self.note(
                f"In '{column}', spellings that differ only in case were merged, such as "
                f"'{merged[0]}'. To keep them apart, set `read: {{match_case: true}}`."
            )
        self._refuse_missing(column, labels.codes < 0, missing)
        return labels

    def events(
        self, column: str, event_value: EventValue = None, missing: bool = False
    ) -> NDArray[np.int8]:
        """1 where the event happened and 0 where not; -1 where a missing cell is allowed."""
        labels = self.labels(column, missing=True)
        if event_value is None or name_key(event_value) not in MISSING_UNLESS_LABEL:
            unknown = [
                label for label in labels.categories if label.lower() in ("na", "nan", "null")
            ]
            labels = labels.remove_categories(unknown)
        self._refuse_missing(column, labels.codes < 0, missing)
        keys = np.array([event_key(label) for label in labels.categories], dtype=object)
        listed = ", ".join(f"'{label}'" for label in labels.categories[:8])
        listed += ", ..." if len(keys) > 8 else ""
        if event_value is None:
            self.refuse(
                np.append(~np.isin(keys, ["0", "1"]), False)[labels.codes],
                f"'{column}' is not 0/1, yes/no or true/false; it holds {listed}. "
                "Correct those cells, or set `event_value` to the value that marks an event.",
            )
        is_event = keys == event_key(1 if event_value is None else event_value)
        if event_value is not None and not is_event.any():
            raise InputError(
                f"{self.name}: has no events: '{column}' is never '{event_value}'; it holds "
                f"{listed}. Set `event_value` to the value that marks an event."
            )
        if len(set(keys)) > 2:
            self.note(f"'{column}' holds {listed}; all but '{event_value}' count as no event.")
        return np.append(is_event, -1).astype(np.int8)[labels.codes]

    def dates(self, column: str, missing: bool = False) -> DateArray:
        """A column of days, as datetime64[D]; missing cells are NaT."""
        texts, codes = self._distinct(column)
        self._refuse_missing(column, codes < 0, missing)
        return self._read_dates(column, texts, codes, "a date such as 2009-12-31")

    def periods(self, column: str, firms: IntArray | None = None) -> Periods:
        """A column of years, half-years, quarters, months or dates.

        `firms`, a code per row, helps to tell annual accounts that close in different months
        from quarterly ones.
        """
        texts, codes = self._distinct(column)
        self._refuse_missing(column, codes < 0, False)
        stated = PER_YEAR.get(self.options.period_length or "")
        named = [named_period(text) or (0, 0) for text in texts]
        index, per_year = np.array(named, dtype=np.int64)[codes].T
        usual = int(np.bincount(per_year).argmax())
        if usual:
            if (odd := per_year != usual).any():
                self.refuse(
                    odd,
                    f"'{column}' holds '{self.cell(column, odd)}', but other rows name a "
                    f"{PERIOD_NAMES[usual]}, such as '{self.cell(column, ~odd)}'. Write all alike.",
                )
            if usual % (stated or usual):
                raise InputError(
                    f"{self.name}: '{column}' names {PERIOD_NAMES[usual]}s, which cannot be split "
                    "into shorter periods. Remove `period_length` under `read`."
                )
            return Periods(index // (usual // (stated or usual)), stated or usual)
        expected = "a period such as 2009, 2009H1, 2009Q3, 2009-07 or 2009-12-31"
        days = self._read_dates(column, texts, codes, expected, stated == 1)
        length = stated or infer_per_year(periods_of_dates(days, 12), firms)
        if not stated:
            self.note(
                f"The dates in '{column}' were read as {PERIOD_NAMES[length]}s. "
                "For another length, set `read: {period_length: ...}`."
            )
        return Periods(periods_of_dates(days, length), length)

    def covariate(self, column: str) -> FloatArray | pd.Categorical:
        """Numbers if the column holds numbers, categories if it holds words or padded codes."""
        stored = self.stored(column)
        if pa.types.is_dictionary(stored.type) or pa.types.is_temporal(stored.type):
            return self.labels(column, missing=True)
        if (values := self._stored_numbers(column, stored)) is not None:
            return self._finite(column, values, True)
        text = self.text(column, _NO_NUMBER)
        if text.null_count == len(text):
            return np.full(len(self), np.nan)
        present = np.asarray(text.is_valid())
        opening = text.drop_null().slice(0, 100)
        if matches(opening, "^(?i:true|false)$").all():
            lower = pc.utf8_lower(text)
            if matches(lower, "^(true|false)$")[present].all():
                return np.where(present, matches(lower, "^true$"), np.nan)
        if matches(opening, r'^=?"?\d+"?$').all() and matches(text, r'^=?"?0\d+"?$').any():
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
        cure = " If the column holds codes, list it under `categorical`."
        return self._finite(column, self._written_numbers(column, text, numerals, cure), True)

    def _refuse_missing(self, column: str, absent: BoolArray, allowed: bool) -> None:
        if not allowed and absent.any():
            cell = self.cell(column, absent)
            shown = f" (it holds '{cell}')" if cell else ""
            self.refuse(absent, f"'{column}' is missing{shown}. Fill it in or remove the row.")

    def _finite(self, column: str, values: FloatArray, missing: bool) -> FloatArray:
        absent = ~np.isfinite(values)
        self._refuse_missing(column, absent, missing)
        values[absent] = np.nan
        return values

    def _stored_numbers(
        self, column: str, stored: pa.ChunkedArray | None = None
    ) -> FloatArray | None:
        stored = self.stored(column) if stored is None else stored
        kinds = (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean)
        if not any(is_kind(stored.type) for is_kind in kinds):
            return None
        values = np.require(stored.cast(pa.float64(), safe=False).to_numpy(), requirements="W")
        for mark in self.options.missing_values:
            if mark.lstrip("-").replace(".", "", 1).isdecimal():
                values[values == float(mark)] = np.nan
        return values

    def _written_numbers(
        self, column: str, text: pa.ChunkedArray, numerals: Numerals, cure: str = ""
    ) -> FloatArray:
        present = np.asarray(text.is_valid())
        if (words := present & ~numerals.readable["."] & ~numerals.readable[","]).any():
            word = self.cell(column, words)
            self.refuse(
                words,
                f"'{column}' holds '{word}', which is not a number. Correct it or, if it means "
                f"missing, set `read: {{missing_values: ['{word}']}}`.{cure}",
            )
        mark = self.options.decimal or numerals.settled_mark or self._assume_mark(column, numerals)
        if (others := present & ~numerals.readable[mark]).any():
            self.refuse(
                others,
                f"'{column}' holds '{self.cell(column, others)}', which is not a number with a "
                f"decimal {_MARK_NAMES[mark]}. Write the whole column one way, and check "
                "`decimal` under `read`.",
            )
        if len(numerals.currencies) > 1:
            raise InputError(
                f"{self.name}: '{column}' mixes the currencies {', '.join(numerals.currencies)}. "
                "Convert the amounts to one."
            )
        values = numerals.values(mark)
        if numerals.percent.any():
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
            # Only in a text file did one program write all the numbers.
            for place in range(len(self._cells.names) if self._cells.delimiter else 0):
                sample = self._cells.column(place).slice(0, _SAMPLED_ROWS)
                if pa.types.is_floating(sample.type):
                    self._marks_in_file.add(".")
                elif pa.types.is_string(sample.type):
                    numerals = inspect_numerals(pc.utf8_trim_whitespace(sample))
                    mark = numerals.settled_mark
                    if mark and numerals.readable[mark].mean() > 0.5:
                        self._marks_in_file.add(mark)
        return self._marks_in_file

    def _distinct(self, column: str) -> tuple[list[str], IntArray]:
        encoded = self.text(column, MISSING_UNLESS_LABEL).combine_chunks().dictionary_encode()
        # Times of day would make every cell distinct, and each distinct text is parsed in Python.
        days = pc.replace_substring_regex(encoded.dictionary, r"[T ]\d\d:\d\d[-+:.\dZ]*$", "")
        days = days.dictionary_encode()
        codes = days.indices.take(encoded.indices).fill_null(-1).to_numpy().astype(np.int64)
        return days.dictionary.to_pylist(), codes

    def _read_dates(
        self,
        column: str,
        texts: list[str],
        codes: IntArray,
        expected: str,
        years_only: bool = False,
    ) -> DateArray:
        orders = [self.options.date_order] if self.options.date_order else ORDERS
        not_a_time = np.datetime64("NaT", "D")
        readings = [np.append(parse_dates(texts, order), not_a_time)[codes] for order in orders]
        readings.sort(key=lambda days: np.isnat(days).sum())
        best, rival = readings[0], readings[-1]
        if (bad := np.isnat(best) & (codes >= 0)).any():
            cure = "Correct it."
            if self.options.date_order or not np.isnat(rival[bad]).all():
                cure = "Write day and month in one order, and check `date_order` under `read`."
            self.refuse(bad, f"'{column}' holds '{self.cell(column, bad)}', not {expected}. {cure}")
        differ = (best != rival) & (codes >= 0)
        if differ.any() and not years_only and not np.isnat(rival[differ]).any():
            self.refuse(
                differ,
                f"in '{column}', '{self.cell(column, differ)}' may have the day or the month "
                "first. Set `read: {date_order: dmy}` or `read: {date_order: mdy}`.",
            )
        if texts and len(texts[0]) == 5 and texts[0].isdigit():
            self.note(
                f"The numbers in '{column}' were read as Excel's dates: {texts[0]} is "
                f"{best[codes == 0][0]}."
            )
        return best
