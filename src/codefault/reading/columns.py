"""A file's named columns and numbered rows, and the refusals that point at them."""

import copy
import difflib
import re
from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from codefault.arrays import BoolArray, IntArray
from codefault.config.base import ReadOptions
from codefault.errors import InputError
from codefault.reading.cells import AmbiguityError, Cells, looks_like_value
from codefault.reading.labels import (
    MISSING_MARKS,
    SPREADSHEET_ERRORS,
    as_text,
    blank_out,
    column_key,
)
from codefault.reading.other_rows import find_other_rows, is_blank


class Columns:
    """The part of a table that knows names and places, but not what the cells mean."""

    def __init__(self, name: str, cells: Cells, options: ReadOptions) -> None:
        self.name = name
        self.options = options
        self.notes = list(cells.notes)
        """What was assumed or skipped while reading, in sentences for the report."""
        self.unnamed: list[str] = []
        self._cells = cells
        self._kept: pa.Array | None = None
        self.rows: IntArray = cells.rows
        """Each record's row number in the file."""
        self.excused: BoolArray | None = None
        """Rows that a filter removes. They are never refused; what is unreadable is missing."""
        self._index(self._name_columns())
        self._skip_other_rows()
        if not len(self):
            raise InputError(f"{name}: has column names but no rows of data. Export it again.")

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column_key(column) in self._by_key

    @property
    def has_header_row(self) -> bool:
        """Whether the names were taken from a row, as in text and sheets."""
        return bool(self._cells.rows[0] > 1)

    def resolve(self, column: str) -> str:
        """The file's spelling of a column's name; an unknown name is refused with the nearest."""
        found = self._by_key.get(column_key(column), [])
        if column in found or len(found) == 1:
            return column if column in found else found[0]
        if found:
            raise InputError(f"{self.name}: '{column}' could be any of {found}. Spell it exactly.")
        raise self.unknown_column(column, self.columns)

    def unknown_column(self, column: str, known: list[str]) -> InputError:
        """The refusal of a name that is not among `known`."""
        keys = {column_key(name): name for name in known}
        nearest = difflib.get_close_matches(column_key(column), keys, n=1, cutoff=0.5)
        hint = f" Did you mean '{keys[nearest[0]]}'?" if nearest else ""
        listed = ", ".join(known[:30]) + (", ..." if len(known) > 30 else "")
        cure = ""
        if len(self.columns) <= 2 or any(map(looks_like_value, self.columns)):
            cure = " If those are not the names, set `delimiter` or `header_row` under `read`."
            cure += " With `header_row: 0`, a file has no names and gets column_1, column_2, ..."
        return InputError(
            f"{self.name}: has no column '{column}'.{hint} The columns are: {listed}.{cure}"
        )

    def note(self, sentence: str) -> None:
        """Record something that the user should know, once."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def refuse(
        self, mask: ArrayLike, cause_and_cure: str, likeliest: dict[str, str] | None = None
    ) -> None:
        """Raise, naming the file and the first rows, if `mask` is true anywhere."""
        rows = self.rows[self._unexcused(mask)]
        if len(rows):
            listed = ", ".join(map(str, rows[:5]))
            more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
            word = "row" if len(rows) == 1 else "rows"
            message = f"{self.name}, {word} {listed}{more}: {cause_and_cure}"
            raise AmbiguityError(message, likeliest) if likeliest else InputError(message)

    def refuse_missing(self, column: str, absent: BoolArray) -> None:
        """Refuse the rows on which a column that must be complete is not."""
        if absent.any():
            cell = self.cell(column, absent)
            shown = f" (it holds '{cell}')" if cell else ""
            self.refuse(absent, f"'{column}' is missing{shown}. Fill it in or remove the row.")

    def refuse_repeats(
        self, keys: Mapping[str, ArrayLike], cure: str, among: BoolArray | None = None
    ) -> None:
        """Refuse rows that agree on all `keys`, which map a name to one value per row."""
        frame = pd.DataFrame(dict(keys)).reset_index(drop=True)
        frame = frame if among is None else frame[among]
        repeated = frame.duplicated()
        if repeated.any():
            first = frame[repeated].iloc[:1]
            same = np.zeros(len(self), dtype=bool)
            same[frame.reset_index(names="_place").merge(first)["_place"]] = True
            # A period's index would mean nothing to the user, so the file's own cell is shown.
            described = " and ".join(
                f"{key} '{self.cell(key, same) if key in self else first[key].iloc[0]}'"
                for key in keys
            )
            count = int(repeated.sum())
            total = f" In all, {count:,} rows repeat an earlier one." if count > 1 else ""
            self.refuse(same, f"{described} is repeated.{total} {cure}")

    def drop(self, mask: BoolArray) -> None:
        """Take rows out of the table. The others keep their numbers."""
        if mask.any():
            kept = np.ones(len(self), bool) if self._kept is None else np.array(self._kept)
            kept[kept] = ~mask
            self._kept, self.rows = pa.array(kept), self.rows[~mask]
            self.excused = None if self.excused is None else self.excused[~mask]

    def exact_repeats(self, keys: IntArray) -> BoolArray:
        """The rows that have the key of an earlier row and agree with it in every cell."""
        groups, places = keys, np.arange(len(self))
        for place in (place for group in self._places.values() for place in group):
            shared = pd.Series(groups).duplicated(keep=False).to_numpy()
            groups, places = groups[shared], places[shared]
            if not len(places):
                break
            values = self._select(self._cells.column(place)).take(places)
            nested = pa.types.is_nested(values.type)
            cells = pd.Series(map(repr, values.to_pylist())) if nested else as_text(values)
            codes = pd.factorize(np.asarray(cells, dtype=object))[0] + 1
            groups = pd.factorize(groups)[0] * (len(places) + 1) + codes
        repeats = np.zeros(len(self), dtype=bool)
        repeats[places] = pd.Series(groups).duplicated().to_numpy()
        return repeats

    def beside(self, name: str, labels: pd.Categorical, rows: IntArray | None = None) -> Self:
        """A table of one computed column, read and refused as if it stood in the file."""
        other = copy.copy(self)
        if rows is not None:
            other.rows, other.excused = rows, None
        values = pa.chunked_array([pa.array(labels.set_categories(labels.categories.astype(str)))])
        other._cells, other._kept = Cells([name], other.rows, lambda _: values), None
        other._index({name: [0]})
        return other

    def missing_marks(self, column: str) -> list[str]:
        """What the config says that missing values look like in a column."""
        marks = self.options.missing_values
        if isinstance(marks, dict):
            own = [given for key, given in marks.items() if column_key(key) == column_key(column)]
            marks = [m for given in own for m in ([given] if isinstance(given, str) else given)]
        return [mark.strip().lower() for mark in marks]

    def cell(self, column: str, mask: BoolArray) -> str:
        """The first cell under `mask`, as written, to quote in a message."""
        place = int(np.argmax(among if (among := self._unexcused(mask)).any() else mask))
        text = as_text(self.stored(column, verbatim=True).slice(place, 1))[0].as_py()
        return " ".join((text or "").split())[:60]

    def stored(self, column: str, verbatim: bool = False) -> pa.ChunkedArray:
        """A column as the file stores it."""
        column = self.resolve(column)
        if len(self._places[column]) > 1:
            places = " and ".join(str(place + 1) for place in self._places[column])
            raise InputError(
                f"{self.name}: columns {places} are both called '{column}'. Rename one."
            )
        load = (verbatim and self._cells.verbatim) or self._cells.column
        values = load(self._places[column][0])
        if pa.types.is_nested(values.type):
            raise InputError(
                f"{self.name}: '{column}' holds lists or records, not single values. Leave it out."
            )
        return self._select(values)

    def other_form(self, column: str) -> pa.ChunkedArray | None:
        """A labelled column's codes if it is stored as labels, and its labels if as numbers."""
        values = self._cells.other_forms.get(self._places[self.resolve(column)][0])
        return None if values is None else self._select(values)

    def text(self, column: str, also_missing: tuple[str, ...] = ()) -> pa.ChunkedArray:
        """A column as trimmed text, null where it is missing."""
        marks = [*MISSING_MARKS, *SPREADSHEET_ERRORS, *also_missing]
        marks += self.missing_marks(column)
        text = as_text(self.stored(column, verbatim=True))
        # After a delimiter and a space, the parser takes quotes as part of the cell.
        if self._cells.delimiter and pc.any(pc.starts_with(text, '"')).as_py():
            text = pc.replace_substring_regex(text, '^"([^"]*)"$', r"\1")
        if (absent := self._missing_in_other_form(column)) is not None:
            text = pc.if_else(pa.array(absent), None, text)
        return blank_out(text, marks)

    def _missing_in_other_form(self, column: str) -> BoolArray | None:
        other, marks = self.other_form(column), self.missing_marks(column)
        if other is None or not marks:
            return None
        return np.asarray(blank_out(as_text(other), marks).is_null())

    def _select(self, values: pa.ChunkedArray) -> pa.ChunkedArray:
        return values if self._kept is None else values.filter(self._kept)

    def _unexcused(self, mask: ArrayLike) -> BoolArray:
        mask = np.asarray(mask, dtype=bool)
        return mask if self.excused is None else mask & ~self.excused

    def _index(self, places: dict[str, list[int]]) -> None:
        self._places, self.columns = places, list(places)
        self._by_key: dict[str, list[str]] = {}
        for column in self.columns:
            self._by_key.setdefault(column_key(column), []).append(column)

    def _name_columns(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, written in enumerate(self._cells.names):
            name = " ".join(written.replace("\ufeff", "").replace("\u200b", "").split())
            name = re.sub('^"(.*)"$', r"\1", name)
            if not name:
                if is_blank(self._cells.column(place)).all():
                    continue
                name = f"column_{place + 1}"
                self.unnamed.append(name)
            places.setdefault(name, []).append(place)
        return places

    def _skip_other_rows(self) -> None:
        places = sorted(place for group in self._places.values() for place in group)
        skipped = np.zeros(len(self), dtype=bool)
        for kind, mask in find_other_rows(self._cells, places).items():
            if (count := int(mask.sum())) == 1:
                self.note(f"Skipped row {self.rows[mask][0]} ({kind}).")
            elif count:
                self.note(f"Skipped {count:,} rows ({kind}), the first being {self.rows[mask][0]}.")
            skipped |= mask
        self.drop(skipped)
