"""Read Weka's dense ARFF format."""

import io
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from codefault.errors import InputError
from codefault.reading.cells import Cells, check_shape
from codefault.reading.decoding import Text
from codefault.reading.unpacking import Source

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*" """.strip()
_ATTRIBUTE = re.compile(rf"\s*@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.IGNORECASE)
_CELL = re.compile(rf"(?:^|,)\s*({_QUOTED}|[^,]*)")


def read_arff(source: Source, text: Text) -> Cells:
    """Attributes become columns; those declared nominal stay categories even if coded 1, 2, 3."""
    content = source.read_whole().decode(text.encoding).lstrip("\ufeff")
    names: list[str] = []
    nominal, rows, records = set(), [], []
    in_data = False
    for row, line in enumerate(io.StringIO(content, newline=None), start=1):
        line = line.strip()
        if not line or line.startswith("%"):
            continue
        if in_data:
            rows.append(row)
            records.append(_separate(line))
        elif attribute := _ATTRIBUTE.match(line):
            if attribute[2].startswith("{"):
                nominal.add(len(names))
            names.append(_unquote(attribute[1]))
        elif line.lower() == "@data":
            in_data = True
            check_shape(source.name, text.lines - row, len(names))
    if not records or not names:
        raise InputError(f"{source.name}: has no rows after @data. The file may be cut off.")
    for row, record in zip(rows, records, strict=True):
        if record.startswith("{"):
            raise InputError(f"{source.name}, row {row}: is sparse ARFF. Save it dense, or as CSV.")
        if (count := record.count("\0") + 1) != len(names):
            raise InputError(
                f"{source.name}, row {row}: has {count} cells for {len(names)} attributes. "
                "The file may be cut off; complete or remove that row."
            )
    split = pc.split_pattern(pa.array(records, pa.large_string()), "\0")

    def column(place: int) -> pa.ChunkedArray:
        values = pc.list_element(split, place).cast(pa.string())
        return pa.chunked_array([values.dictionary_encode() if place in nominal else values])

    notes = [text.note] if text.note else []
    return Cells(names, np.array(rows, dtype=np.int64), column, delimiter=",", notes=notes)


def _separate(line: str) -> str:
    """Join a record's cells with a character that text cannot hold."""
    if "'" not in line and '"' not in line:
        return line.replace(",", "\0")
    return "\0".join(_unquote(cell) for cell in _CELL.findall(line))


def _unquote(cell: str) -> str:
    if re.fullmatch(_QUOTED, cell):
        return re.sub(r"\\(.)", r"\1", cell[1:-1])
    return cell
