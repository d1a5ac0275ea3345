"""Open a file whatever it is packed in, and tell its format from its first bytes."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from codefault.errors import InputError
from codefault.reading import cells

_SAS_MARK = bytes(12) + bytes.fromhex("c2ea8160b31411cf")
_MARKS = {
    "parquet": (b"PAR1",),
    "excel": (bytes.fromhex("d0cf11e0a1b11ae1"),),
    "stata": (b"<stata_dta>",),
    "sas7bdat": (_SAS_MARK,),
    "xport": (b"HEADER RECORD*******LIB",),
    "spss": (b"$FL2", b"$FL3"),
    "r": (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0"),
}
_SUFFIXES = {".dta": "stata", ".rds": "r", ".rda": "r", ".rdata": "r"}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@dataclass(frozen=True)
class Source:
    """A file's unpacked bytes, which can be opened any number of times."""

    name: str
    format: str
    open: Callable[[], IO[bytes]]
    plain_path: Path | None
    """The file itself, if it needs no unpacking."""

    def read_whole(self) -> bytes:
        """All the bytes; a packed file is measured first, so that a huge one costs no memory."""
        size = 0
        with self.open() as stream:
            while block := stream.read(2**24):
                size += len(block)
                cells.check_size(self.name, size, cells.MAX_WHOLE_FILE_BYTES)
        with self.open() as stream:
            return stream.read()


def open_source(path: Path) -> Source:
    """Look at a file's content, since names lie: many an `.xls` is tab-separated text."""
    name = str(path)
    if not path.is_file():
        cause = "is a folder, not a file" if path.is_dir() else "no such file"
        raise InputError(f"{name}: {cause}. Relative paths start at {Path.cwd()}.")
    with path.open("rb") as stream:
        start = stream.read(10)
    inner, unpack = path.with_suffix(""), None
    if start.startswith(b"\x1f\x8b"):
        unpack = gzip.open
    elif start.startswith(b"BZh") and start[4:] == b"1AY&SY":
        unpack = bz2.open  # type: ignore[assignment]
    elif start.startswith(b"\xfd7zXZ"):
        unpack = lzma.open  # type: ignore[assignment]
    elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _open_zip(path)
    if unpack is None:
        return _identify(name, path, lambda: path.open("rb"), path)
    inner = path if path.suffix.lower() in _SUFFIXES else inner
    return _identify(name, inner, lambda: cast(IO[bytes], unpack(path)), None)


def _open_zip(path: Path) -> Source:
    name = str(path)
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    if _WORKBOOK_PARTS & {entry.filename for entry in entries}:
        return Source(name, "excel", lambda: path.open("rb"), path)
    files = [
        entry
        for entry in entries
        if not entry.is_dir()
        and not entry.filename.startswith("__MACOSX/")
        and not Path(entry.filename).name.lower().startswith((".", "readme", "licen"))
    ]
    if len(files) != 1:
        listed = ", ".join(entry.filename for entry in files[:5]) or "none"
        raise InputError(
            f"{name}: the archive must hold one data file, but holds {len(files)} ({listed}). "
            "Unpack it and name the file that you mean."
        )
    entry = files[0]
    if entry.flag_bits & 1:
        raise InputError(f"{name}: the archive has a password. Unpack it first.")
    cells.check_size(name, entry.file_size, cells.MAX_BYTES)

    def open_entry() -> IO[bytes]:
        with zipfile.ZipFile(path) as archive:
            return archive.open(entry)

    return _identify(name, Path(entry.filename), open_entry, None)


def _identify(
    name: str, inner: Path, opener: Callable[[], IO[bytes]], plain_path: Path | None
) -> Source:
    with opener() as stream:
        start = stream.read(64)
    if not start:
        raise InputError(f"{name}: the file is empty. It needs a row of column names, then data.")
    kind = next((kind for kind, marks in _MARKS.items() if start.startswith(marks)), None)
    if start.startswith(b"PK\x03\x04"):
        kind = "excel"
    # A text column may be called PAR1; in Parquet, binary data follows the mark.
    if (
        kind == "parquet"
        and inner.suffix.lower() in {".csv", ".tsv", ".txt"}
        and start[4:5] != b"\x15"
    ):
        kind = None
    return Source(name, kind or _SUFFIXES.get(inner.suffix.lower(), "text"), opener, plain_path)
