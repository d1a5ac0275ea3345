"""What every file format is turned into, and the limits that all formats share."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from codefault.arrays import IntArray
from codefault.errors import InputError

MAX_ROWS = 20_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 500_000_000
MAX_BYTES = 8 * 2**30
# Workbooks and R data files are unpacked whole and cost many times their size in memory.
MAX_WHOLE_FILE_BYTES = 2 * 2**30
HEADER_SEARCH_ROWS = 100


class AmbiguityError(InputError):
    """A file can be read in two ways. `likeliest` holds `read` settings for a starter config."""

    def __init__(self, message: str, likeliest: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.likeliest = likeliest or {}


@dataclass
class Cells:
    """A file's columns as stored: text for text files, typed where the format has types."""

    names: list[str]
    rows: IntArray
    """Each record's row number as the user sees it in an editor or a spreadsheet."""
    column: Callable[[int], pa.ChunkedArray]
    verbatim: Callable[[int], pa.ChunkedArray] | None = None
    """The column as written, where `column` may have turned its text into numbers."""
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    other_forms: dict[int, pa.ChunkedArray] = field(default_factory=dict)
    """Where values have labels: the codes of a column of labels, or the labels of one of codes."""


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table past the limits; called before the table is loaded."""
    for count, limit, unit in (
        (columns, MAX_COLUMNS, "columns"),
        (rows, MAX_ROWS, "rows"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{name}: has at least {count:,} {unit}; the limit is {limit:,}. "
                "Save only the rows and columns that the study needs."
            )


def check_size(name: str, size: int, limit: int) -> None:
    """Refuse a file that unpacks to more than `limit` bytes."""
    if size > limit:
        raise InputError(
            f"{name}: unpacks to more than {limit / 2**30:g} GB, the limit for this format. "
            "Save only the rows and columns that the study needs, or save it as Parquet."
        )


def filled_count(row: Sequence[object]) -> int:
    """Number of cells that hold something other than spaces."""
    return sum(bool(str(cell).strip()) for cell in row)


def find_header(name: str, rows: Sequence[Sequence[object]], header_row: int | None) -> int:
    """Position of the column names among a file's first rows, below any titles; or -1."""
    counts = [filled_count(row) for row in rows]
    if not any(counts):
        raise InputError(f"{name}: the file is empty. It needs a row of column names, then data.")
    if header_row == 0:
        return -1
    if header_row is not None:
        if header_row > len(rows) or not counts[header_row - 1]:
            raise InputError(
                f"{name}: row {header_row} is empty, but `read: {{header_row: {header_row}}}` "
                "says that it holds the column names. Correct or remove that setting."
            )
        return header_row - 1
    frequency = Counter(count for count in counts if count)
    usual = max(frequency, key=lambda count: (frequency[count], count))
    # One name may be absent, as above the row labels that R and pandas write.
    needed = max(min(max(counts), 2), usual - 1)
    candidates = [place for place, count in enumerate(counts) if count >= needed]
    first = candidates[0]
    # A title of several cells is told from a header by the fuller row of words below it.
    if counts[first] < usual and len(candidates) > 1:
        second = candidates[1]
        if counts[second] >= usual and not any(map(looks_like_value, rows[second])):
            return second
    return first


def numbered_names(count: int) -> list[str]:
    """The names of columns in a file that has none."""
    return [f"column_{place + 1}" for place in range(count)]


def looks_like_value(cell: object) -> bool:
    """Whether a cell is a number or a date rather than a name."""
    text = str(cell).strip()
    return any(map(str.isdigit, text)) and not text.strip("0123456789+-.,:/ ")
