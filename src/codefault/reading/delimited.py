"""Read CSV, TSV and their relatives, keeping each record's row number."""

import csv
import io
import os
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from codefault.arrays import IntArray
from codefault.config.base import ReadOptions
from codefault.errors import InputError
from codefault.reading.cells import (
    HEADER_SEARCH_ROWS,
    Cells,
    check_shape,
    filled_count,
    find_header,
    numbered_names,
)
from codefault.reading.decoding import Text, inspect_text
from codefault.reading.other_rows import is_footnote
from codefault.reading.unpacking import Source

_DELIMITERS = "\t;|,"
_MAX_ODD_ROWS = 100_000
# A number that no locale reads differently: a decimal point that cannot be a thousands mark.
_CLEAR_DECIMAL = re.compile(r"-?(0\.\d+|\d+\.(\d{1,2}|\d{4,}))([eE][-+]?\d+)?")
_INDUSTRY_CODE = re.compile(r"\d\d\.\d\d?")
_COMMON_MISSING = ["", "NA", "N/A", "n/a", "#N/A", "#DIV/0!", "NULL", "null", "?", "."]
_PLAIN_NUMBER = re.compile(
    "|".join([r"-?\d+(\.\d+)?([eE][-+]?\d+)?", *map(re.escape, _COMMON_MISSING)])
)


@dataclass(frozen=True)
class _Layout:
    """Where the data starts and how it is split."""

    delimiter: str
    names: list[str]
    skipped_lines: int
    first_rows: list[list[str]]


def read_delimited(source: Source, options: ReadOptions) -> Cells:
    """Parse a text table. Cells stay text, but for columns of plain decimals, to save memory."""
    text = inspect_text(source, options.encoding)
    if re.search(r"(?im)^\s*@relation\b", text.start[: 2**16]):
        from codefault.reading.arff import read_arff

        return read_arff(source, text)
    notes = [text.note] if text.note else []
    layout = _find_layout(source.name, text.start, options, notes)
    check_shape(source.name, text.lines - layout.skipped_lines, len(layout.names))
    decimals = _decimal_columns(layout) if options.decimal != "," else set()
    try:
        table, odd_rows = _parse(source, text, layout, decimals)
    except pa.ArrowInvalid:
        decimals = set()
        table, odd_rows = _parse(source, text, layout, decimals)
    rows = _number_rows(source.name, layout, table.num_rows, odd_rows, notes)
    records = layout.skipped_lines + table.num_rows + len(odd_rows)
    if text.lines + (not text.ends_with_line_break) > records:
        _refuse_swallowed_rows(source.name, layout, table, rows)
    if len(rows) and not text.ends_with_line_break:
        notes.append(
            f"The file ends without a line break, as a cut-off file does. Check row {rows[-1]}."
        )

    def verbatim(place: int) -> pa.ChunkedArray:
        if place not in decimals:
            return table.column(place)
        return _parse(source, text, layout, set(), only=place)[0].column(0)

    return Cells(layout.names, rows, table.column, verbatim, layout.delimiter, notes)


def _split(start: str, delimiter: str, count: int) -> tuple[list[list[str]], list[int]]:
    """The first records, and the line on which each ends."""
    reader = csv.reader(io.StringIO(start, newline=""), delimiter=delimiter)
    rows, ends = [], []
    try:
        for row in islice(reader, count):
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error:
        pass  # An unclosed quote; the full parse names its row.
    return rows, ends


def _guess_delimiter(start: str) -> str:
    def regularity(delimiter: str) -> float:
        widths = [len(row) for row in _split(start, delimiter, HEADER_SEARCH_ROWS)[0] if row]
        split = Counter(width for width in widths if width > 1)
        return max(split.values(), default=0) / max(len(widths), 1)

    scores = {delimiter: regularity(delimiter) for delimiter in _DELIMITERS}
    # The comma loses a tie, being the only candidate that also occurs inside numbers.
    best = max(_DELIMITERS, key=scores.__getitem__)
    if scores[best] > 0.2:
        return best
    spaced = regularity(" ") == 1 and "  " not in start[:2000] and start[:200].count(" ") > 20
    return " " if spaced or re.match(r'"[^"]+" "', start) else ","


def _find_layout(name: str, start: str, options: ReadOptions, notes: list[str]) -> _Layout:
    declared = re.match(r'"?sep=(.)"?\s*[\r\n]', start, re.IGNORECASE)
    delimiter = options.delimiter or (declared[1] if declared else _guess_delimiter(start))
    rows, ends = _split(start, delimiter, HEADER_SEARCH_ROWS + (options.header_row or 0))
    if start.lstrip().lower().startswith(("<!doctype", "<html", "<?xml", '{"', "[{")):
        raise InputError(f"{name}: holds HTML, XML or JSON, not a table. Save the table as CSV.")
    if declared:
        rows[0] = []
    header = find_header(name, rows, options.header_row)
    if header < 0:
        body = [row for row in rows if filled_count(row)]
        width = Counter(map(len, body)).most_common(1)[0][0]
        usual = [row for row in body if len(row) == width]
        return _Layout(delimiter, numbered_names(width), int(bool(declared)), usual)
    while options.header_row is None and _is_comment(rows[header]) and header + 2 < len(rows):
        header += 1 + find_header(name, rows[header + 1 :], None)
    if any(map(filled_count, rows[:header])):
        notes.append(f"Column names were taken from row {ends[header]}; the rows above are titles.")
    names = rows[header]
    body = [row for row in rows[header + 1 :] if filled_count(row)]
    if not body and len(rows) < HEADER_SEARCH_ROWS:
        raise InputError(f"{name}: has column names but no rows of data. Export it again.")
    width = Counter(map(len, body)).most_common(1)[0][0] if body else len(names)
    usual = [row for row in body if len(row) == width]
    if width > len(names) and not any(filled_count(row[len(names) :]) for row in usual):
        names = names + [""] * (width - len(names))
    elif width == len(names) + 1 and re.search(f'\n"1"{re.escape(delimiter)}', start):
        names = ["", *names]  # R's write.table gives its row labels no name, not even an empty one.
    elif width < len(names) and not filled_count(names[width:]):
        names = names[:width]
    return _Layout(delimiter, names, ends[header], usual if width == len(names) else [])


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("# ") and any(cell.startswith(" ") for cell in row[1:])


def _decimal_columns(layout: _Layout) -> set[int]:
    return {
        place
        for place, column in enumerate(zip(*layout.first_rows, strict=True))
        if all(map(_PLAIN_NUMBER.fullmatch, column))
        and any(map(_CLEAR_DECIMAL.fullmatch, column))
        and not all(map(_INDUSTRY_CODE.fullmatch, filter(None, column)))
    }


def _parse(
    source: Source, text: Text, layout: _Layout, decimals: set[int], only: int | None = None
) -> tuple[pa.Table, list[arrow_csv.InvalidRow]]:
    odd_rows: list[arrow_csv.InvalidRow] = []

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        odd_rows.append(row)
        return "skip" if len(odd_rows) < _MAX_ODD_ROWS else "error"

    path = source.plain_path
    keys = [str(place) for place in range(len(layout.names))]
    types = {key: pa.float64() if int(key) in decimals else pa.string() for key in keys}
    try:
        with pa.OSFile(os.fsencode(path)) if path else source.open() as stream:
            table = arrow_csv.read_csv(
                stream,
                # Arrow numbers the rows that it rejects only when it reads on one thread.
                arrow_csv.ReadOptions(
                    use_threads=False,
                    block_size=2**23,
                    skip_rows=layout.skipped_lines,
                    column_names=keys,
                    encoding=text.encoding,
                ),
                arrow_csv.ParseOptions(
                    delimiter=layout.delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                arrow_csv.ConvertOptions(
                    column_types=types,
                    null_values=_COMMON_MISSING,
                    include_columns=[] if only is None else [keys[only]],
                ),
            )
    except pa.ArrowInvalid as error:
        if decimals:
            raise
        if odd_rows:
            raise _ragged(source.name, odd_rows[0], is_last=False) from None
        raise InputError(
            f"{source.name}: cannot be split into rows ({error}). Look for an unclosed quote."
        ) from None
    return table, odd_rows


def _number_rows(
    name: str, layout: _Layout, count: int, odd_rows: list[arrow_csv.InvalidRow], notes: list[str]
) -> IntArray:
    every = np.arange(count + len(odd_rows), dtype=np.int64) + layout.skipped_lines + 1
    rows = np.setdiff1d(every, [row.number for row in odd_rows], assume_unique=True)
    for row in odd_rows:
        content = row.text.strip().strip(layout.delimiter + " \t\x1a")
        if not content:
            continue
        is_last = not len(rows) or row.number > rows[-1]
        is_prose = content.startswith("#") or (is_last and is_footnote(content))
        if not is_prose:
            raise _ragged(name, row, is_last)
        if len(notes) < 10:
            notes.append(f"Row {row.number} was skipped as a remark: '{content[:60]}'.")
    return rows


def _ragged(name: str, row: arrow_csv.InvalidRow, is_last: bool) -> InputError:
    if row.text.count('"') % 2:
        cure = "A quote opens there and never closes; the file may be cut off."
    elif row.actual_columns > row.expected_columns:
        cure = "Put quotes around cells that hold the delimiter, such as 1,234 or a name."
    elif is_last:
        cure = "The file seems cut off. Copy or export it again, or remove that row."
    else:
        cure = "Complete or remove that row."
    return InputError(
        f"{name}, row {row.number}: has {row.actual_columns} cell(s) where the header has "
        f"{row.expected_columns}: {row.text[:60]!r}. {cure} If the columns were split wrongly, "
        "set `delimiter` or `header_row` under `read`."
    )


def _refuse_swallowed_rows(name: str, layout: _Layout, table: pa.Table, rows: IntArray) -> None:
    """A stray quote can join many rows into one cell and still leave the count of cells right."""
    for column in table.columns:
        if pa.types.is_string(column.type):
            delimiters = pc.count_substring(column, layout.delimiter)
            whole_row = pc.greater_equal(delimiters, len(layout.names) - 1)
            swallowed = pc.and_(whole_row, pc.match_substring_regex(column, r"[\r\n]"))
            if (place := pc.index(swallowed, True).as_py()) >= 0:
                raise InputError(
                    f"{name}, row {rows[place]}: a quote opens there and takes the next rows "
                    "into one cell. Close or remove it."
                )
