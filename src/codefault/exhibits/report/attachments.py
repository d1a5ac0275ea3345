"""Figures and CSV files, carried inside the page."""

import base64
import struct
from dataclasses import dataclass
from pathlib import Path

# A page is sent by mail, so a table with a row for every loan travels only in part.
MOST_CSV_BYTES = 400_000


@dataclass(frozen=True)
class Picture:
    address: str
    width: int
    height: int


@dataclass(frozen=True)
class Download:
    """The first `rows` of a CSV file's `all_rows`. `source` is its place in the results folder."""

    address: str
    file_name: str
    source: str
    rows: int
    all_rows: int


def embed_picture(path: Path) -> Picture:
    content = path.read_bytes()
    width, height = struct.unpack(">II", content[16:24])
    return Picture(_data_address("image/png", content), width, height)


def embed_csv(path: Path, source: str, stem: str) -> Download:
    kept = bytearray()
    size = records = kept_records = kept_size = quotes = 0
    with path.open("rb") as file:
        for line in file:
            size += len(line)
            fits = size <= MOST_CSV_BYTES or not records
            if fits:
                kept += line
            # A line break inside quotes does not end a row.
            quotes += line.count(b'"')
            if quotes % 2 == 0:
                records += 1
                if fits:
                    kept_records, kept_size = records, size
    rows, all_rows = max(kept_records - 1, 0), max(records - 1, 0)
    return Download(
        address=_data_address("text/csv;charset=utf-8", bytes(kept[:kept_size])),
        file_name=f"{stem}.csv" if rows == all_rows else f"{stem}_first_{rows}_rows.csv",
        source=source,
        rows=rows,
        all_rows=all_rows,
    )


def _data_address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode('ascii')}"
