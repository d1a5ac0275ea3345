"""Read a sheet of an Excel or OpenDocument workbook."""

import datetime
import io
import re
import zipfile
from collections.abc import Sequence
from typing import IO

import numpy as np
import pyarrow as pa
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from codefault.config.base import ReadOptions
from codefault.errors import InputError
from codefault.reading import cells
from codefault.reading.cells import (
    HEADER_SEARCH_ROWS,
    AmbiguityError,
    Cells,
    filled_count,
    find_header,
    numbered_names,
)
from codefault.reading.unpacking import Source

MAX_SHEET_CELLS = 50_000_000


def read_workbook(source: Source, options: ReadOptions) -> Cells:
    """Read the sheet that `read.sheet` names, or else the only one that holds a table."""
    content = io.BytesIO(source.read_whole())
    if zipfile.is_zipfile(content):
        _check_archive(source.name, content)
    content.seek(0)
    workbook = CalamineWorkbook.from_filelike(content)
    notes: list[str] = []
    sheet = _choose_sheet(source.name, workbook, options.sheet, notes)
    grid = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    search = HEADER_SEARCH_ROWS + (options.header_row or 0)
    header = find_header(source.name, grid[:search], options.header_row)
    if header > 0 and any(map(filled_count, grid[:header])):
        notes.append(f"Column names were taken from row {header + 1}; the rows above are titles.")
    body = grid[header + 1 :]
    cells.check_shape(source.name, len(body), len(grid[header]))
    names = numbered_names(len(grid[0])) if header < 0 else list(map(_as_text, grid[header]))
    return Cells(
        names=names,
        rows=np.arange(len(body), dtype=np.int64) + header + 2,
        column=lambda place: _column([row[place] for row in body], options.decimal or "."),
        notes=notes,
    )


def _check_archive(name: str, content: io.BytesIO) -> None:
    with zipfile.ZipFile(content) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        cells.check_size(name, size, cells.MAX_WHOLE_FILE_BYTES)
        # A sheet is loaded as a full rectangle, so one far-off cell can exhaust the memory.
        for part in archive.namelist():
            if part.startswith("xl/worksheets/") and part.endswith(".xml"):
                with archive.open(part) as stream:
                    _check_extent(name, stream)


def _check_extent(name: str, stream: IO[bytes]) -> None:
    block = stream.read(2**22)
    declared = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', block[:4096])
    if declared and _column_number(declared[1]) * int(declared[2]) <= MAX_SHEET_CELLS:
        return
    # The declared extent includes cells that are only formatted; those with content decide.
    height = width = 0
    while block:
        if filled := re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>(?!</c>)', block):
            width = max(width, *map(_column_number, {letters for letters, _ in filled}))
            height = int(filled[-1][1])
        if height * width > MAX_SHEET_CELLS:
            raise InputError(
                f"{name}: a sheet spans at least {height:,} rows and {width:,} columns; the limit "
                f"is {MAX_SHEET_CELLS:,} cells. Clear stray cells, or save it as CSV."
            )
        following = stream.read(2**22)
        block = following and block[-200:] + following


def _column_number(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**power for power, code in enumerate(reversed(letters)))


def _choose_sheet(
    name: str, workbook: CalamineWorkbook, wanted: str | None, notes: list[str]
) -> str:
    names = workbook.sheet_names
    if wanted is not None:
        for sheet in names:
            if sheet.strip().casefold() == wanted.strip().casefold():
                return sheet
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return names[int(wanted) - 1]
        raise InputError(
            f"{name}: has no sheet '{wanted}'. Set `read: {{sheet: ...}}` to one of: "
            f"{', '.join(names)}."
        )
    if len(names) == 1:
        return names[0]
    tables: dict[str, int] = {}
    for about in workbook.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible:
            content = workbook.get_sheet_by_name(about.name)
            if content.height > 1 and content.width > 1:
                tables[about.name] = content.height * content.width
    chosen = max(tables, key=tables.__getitem__, default=names[0])
    if len(tables) > 1:
        raise AmbiguityError(
            f"{name}: several sheets hold a table ({', '.join(tables)}). "
            f"Choose one with `read: {{sheet: {chosen}}}`.",
            {"sheet": chosen},
        )
    notes.append(f"Sheet '{chosen}' was read; no other visible sheet holds a table.")
    return chosen


def _column(values: Sequence[object], decimal: str) -> pa.ChunkedArray:
    present = [None if value == "" else value for value in values]
    if set(map(type, present)) <= {int, float, type(None)}:
        return pa.chunked_array([pa.array(np.array(present, dtype=float), from_pandas=True)])
    return pa.chunked_array([pa.array([_as_text(value, decimal) for value in values], pa.string())])


def _as_text(value: object, decimal: str = ".") -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        # A fourth decimal keeps a true number from looking like one with a thousands mark.
        return (text + "0" if re.search(r"\.\d{3}$", text) else text).replace(".", decimal)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return str(value)
