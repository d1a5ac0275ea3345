"""A file's named columns and numbered rows, and the refusals that point at them."""

import difflib
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from codefault.arrays import BoolArray, IntArray
from codefault.config.base import ReadOptions
from codefault.data.cells import Cells, looks_like_value
from codefault.data.delimited import is_footnote
from codefault.data.labels import MISSING_MARKS, SPREADSHEET_ERRORS, as_text, blank_out, name_key
from codefault.errors import InputError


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
        self._places = self._name_columns()
        self.columns = list(self._places)
        self._by_key: dict[str, list[str]] = {}
        for column in self.columns:
            self._by_key.setdefault(name_key(column), []).append(column)
        self._drop_blank_rows()
        if not len(self):
            raise InputError(f"{name}: has column names but no rows of data. Export it again.")

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return name_key(column) in self._by_key

    def resolve(self, column: str) -> str:
        """The file's spelling of a column's name; an unknown name is refused with the nearest."""
        found = self._by_key.get(name_key(column), [])
        if column in found or len(found) == 1:
            return column if column in found else found[0]
        if found:
            raise InputError(f"{self.name}: '{column}' could be any of {found}. Spell it exactly.")
        raise self.unknown_column(column, self.columns)

    def unknown_column(self, column: str, known: list[str]) -> InputError:
        """The refusal of a name that is not among `known`."""
        keys = {name_key(name): name for name in known}
        nearest = difflib.get_close_matches(name_key(column), keys, n=1, cutoff=0.5)
        hint = f" Did you mean '{keys[nearest[0]]}'?" if nearest else ""
        listed = ", ".join(known[:30]) + (", ..." if len(known) > 30 else "")
        cure = ""
        if len(self.columns) == 1 or any(map(looks_like_value, self.columns)):
            cure = " If those are not the names, set `delimiter` or `header_row` under `read`."
        return InputError(
            f"{self.name}: has no column '{column}'.{hint} The columns are: {listed}.{cure}"
        )

    def note(self, sentence: str) -> None:
        """Record something that the user should know, once."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def refuse(self, mask: ArrayLike, cause_and_cure: str) -> None:
        """Raise, naming the file and the first rows, if `mask` is true anywhere."""
        rows = self.rows[np.asarray(mask, dtype=bool)]
        if len(rows):
            listed = ", ".join(map(str, rows[:5]))
            more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
            word = "row" if len(rows) == 1 else "rows"
            raise InputError(f"{self.name}, {word} {listed}{more}: {cause_and_cure}")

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

    def cell(self, column: str, mask: BoolArray) -> str:
        """The first cell under `mask`, as written, to quote in a message."""
        place = int(np.argmax(mask))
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
        return values if self._kept is None else values.filter(self._kept)

    def text(self, column: str, also_missing: tuple[str, ...] = ()) -> pa.ChunkedArray:
        """A column as trimmed text, null where it is missing."""
        marks = [*MISSING_MARKS, *SPREADSHEET_ERRORS, *also_missing]
        marks += [mark.strip().lower() for mark in self.options.missing_values]
        return blank_out(as_text(self.stored(column, verbatim=True)), marks)

    def _name_columns(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, written in enumerate(self._cells.names):
            name = " ".join(written.replace("\ufeff", "").replace("\u200b", "").split())
            if not name:
                if _blank(self._cells.column(place)).all():
                    continue
                name = f"column_{place + 1}"
                self.unnamed.append(name)
            places.setdefault(name, []).append(place)
        return places

    def _drop_blank_rows(self) -> None:
        """Drop empty rows, footnotes and repeated headers, reading few columns to find them."""
        places = [place for group in self._places.values() for place in group]
        if not places or not len(self):
            return
        leading = self._cells.column(places[0])
        blank = _blank(leading)
        header = footnote = np.zeros(len(self), dtype=bool)
        if pa.types.is_string(leading.type) and len(places) > 1:
            header = np.asarray(pc.equal(leading, self._cells.names[places[0]]).fill_null(False))
            footnote = footnote.copy()
            for place in np.flatnonzero(~blank)[:-11:-1]:
                footnote[place] = is_footnote(leading[place].as_py())
        empty = blank | footnote
        for place in places[1:]:
            if not (empty.any() or header.any()):
                return
            values = self._cells.column(place)
            if empty.any():
                empty[empty] = _blank(values.filter(pa.array(empty)))
            if header.any():
                named = pc.equal(as_text(values), self._cells.names[place].strip())
                header = header & np.asarray(named.fill_null(False))
        for mask, one, many in (
            (empty & blank, "is blank", "are blank"),
            (empty & footnote, "is a footnote", "are footnotes"),
            (header, "repeats the column names", "repeat the column names"),
        ):
            if (count := int(mask.sum())) == 1:
                self.note(f"Row {self.rows[mask][0]} {one} and was skipped.")
            elif count:
                self.note(f"{count:,} rows {many} and were skipped, from row {self.rows[mask][0]}.")
        if (dropped := empty | header).any():
            self._kept = pa.array(~dropped)
            self.rows = self.rows[~dropped]


def _blank(values: pa.ChunkedArray) -> BoolArray:
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        return np.array(pc.equal(as_text(values), "").fill_null(True))
    return np.array(values.is_null(nan_is_null=True))
