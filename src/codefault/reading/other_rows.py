"""Find the rows of a file that are not records: blanks, footnotes, totals, repeated headers."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from codefault.arrays import BoolArray
from codefault.reading.cells import Cells
from codefault.reading.labels import as_text
from codefault.reading.numerals import inspect_numerals

_FOOTNOTE = re.compile(
    r'(?i)"?(\*|(sources?|notes?|kilde|quelle)\s*:|(generated|exported|printed)\b)'
    r"|\(\d+ rows?( affected)?\)$|```$"
)
_TOTAL = re.compile(r"(?i)\s*((grand )?totals?|sum|summe|gesamt|i alt)\s*:?\s*")
_FOOTER_ROWS = 10


def is_footnote(text: str) -> bool:
    """Whether a line below the data is a remark, not the start of a record that was cut off."""
    return bool(_FOOTNOTE.match(text))


def is_blank(values: pa.ChunkedArray) -> BoolArray:
    """Which cells hold nothing, or only spaces."""
    if values.type in (pa.string(), pa.large_string()):
        return np.array(pc.equal(as_text(values), "").fill_null(True))
    return np.array(values.is_null(nan_is_null=True))


def find_other_rows(cells: Cells, places: list[int]) -> dict[str, BoolArray]:
    """A mask for each kind of row. In a clean file, only the first column is looked at."""
    if not places or not len(cells.rows):
        return {}
    leading = cells.column(places[0])
    blank = is_blank(leading)
    header, footnote, total = np.zeros((3, len(blank)), dtype=bool)
    if pa.types.is_string(leading.type) and len(places) > 1:
        header = np.array(pc.equal(leading, cells.names[places[0]]).fill_null(False))
        for row in np.flatnonzero(~blank)[-_FOOTER_ROWS:]:
            text = leading[row].as_py()
            footnote[row] = is_footnote(text)
            total[row] = bool(_TOTAL.fullmatch(text)) and _sums_rows_above(cells, places[1:], row)
    empty = blank | footnote
    for place in places[1:]:
        if not (empty.any() or header.any()):
            break
        values = cells.column(place)
        if empty.any():
            empty[empty] = is_blank(values.filter(pa.array(empty)))
        if header.any():
            named = pc.equal(as_text(values), cells.names[place].strip())
            header &= np.asarray(named.fill_null(False))
    return {
        "blank": empty & blank,
        "a footnote": empty & footnote,
        "the column names again": header,
        "the sum of the rows above": total,
    }


def _sums_rows_above(cells: Cells, places: list[int], row: int) -> bool:
    """The word alone proves nothing: Total is also a firm."""
    for place in places if row > 1 else []:
        values = cells.column(place).slice(0, row + 1)
        if pa.types.is_nested(values.type):
            continue
        numerals = inspect_numerals(as_text(values))
        for mark in ".,":
            numbers = numerals.values(mark)
            above = numbers[:-1][np.isfinite(numbers[:-1])]
            if np.count_nonzero(above) > 1 and np.isclose(above.sum(), numbers[-1], 1e-4, 0):
                return True
    return False
