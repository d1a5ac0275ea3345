"""Writing files whole or not at all, and stored formats with their versions."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from codefault.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 2
# Names a file without which a job may not write. It goes with the job's run; see `plan.locks`.
PERMIT = "CODEFAULT_PERMIT"

_permits: list[Path] = []
_MANY_ROWS = 200_000
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.,%eE+-]*$)")


def write_only_with(permit: Path) -> None:
    """From now on, replace no file unless this one exists."""
    _permits.append(permit)


@contextmanager
def atomic_path(path: Path | str) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which replaces `path` if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        yield scratch
        if not all(permit.exists() for permit in _permits):
            raise InputError(f"{path}: was not written, since its run has ended. Run again.")
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(text: str, path: Path | str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(content: Mapping[str, Any], path: Path | str, kind: str) -> None:
    """Store a mapping, NumPy values included, with its kind and the format version."""
    record = {"format": f"codefault.{kind}", "format_version": FORMAT_VERSION, **content}
    write_text(json.dumps(record, default=lambda value: value.tolist(), ensure_ascii=False), path)


def read_json(path: Path | str, kind: str) -> dict[str, Any]:
    """The mapping that `write_json` stored under the same kind."""
    try:
        record = json.loads(Path(path).read_text(encoding="utf-8"))
    except (OSError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be read as a Codefault {kind} file ({error}). "
            "Check the path, or make the file again."
        ) from error
    if not isinstance(record, dict) or record.pop("format", None) != f"codefault.{kind}":
        raise InputError(f"{path}: is not a Codefault {kind} file. Check the path.")
    check_version(record.pop("format_version", FORMAT_VERSION), path)
    return record


def holds(path: Path | str, kind: str) -> bool:
    """Whether `write_json` stored this file under this kind."""
    try:
        return bool(json.loads(Path(path).read_bytes())["format"] == f"codefault.{kind}")
    except (OSError, ValueError, LookupError, TypeError):
        return False


def check_version(version: int, path: Path | str) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this Codefault reads up to "
            f"{FORMAT_VERSION}. Upgrade Codefault to open it."
        )


def write_parquet(frame: pd.DataFrame, path: Path | str) -> None:
    with atomic_path(path) as scratch:
        frame.to_parquet(scratch, index=False, row_group_size=131_072)


def write_csv(frame: pd.DataFrame, path: Path | str) -> None:
    """Write at full precision. Text that a spreadsheet would run gets a leading apostrophe."""
    safe = frame.rename(columns=_inert)
    if len(safe) >= _MANY_ROWS and all(dtype.kind in "Oiuf" for dtype in safe.dtypes):
        _write_long_csv(safe, path)
        return
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_inert))
    with atomic_path(path) as scratch:
        safe.to_csv(scratch, index=False, lineterminator="\n")


def _write_long_csv(frame: pd.DataFrame, path: Path | str) -> None:
    """Arrow is some ten times as fast as pandas. It quotes all text, and writes 1.0 as 1."""
    import pyarrow as pa
    from pyarrow import csv

    columns = []
    for _, values in frame.items():
        if values.dtype.kind == "O":
            codes, labels = values.factorize()
            texts = pa.array([str(_inert(label)) for label in labels], pa.string())
            columns.append(pa.DictionaryArray.from_arrays(codes, texts, mask=codes < 0))
        else:
            columns.append(pa.array(values))
    with atomic_path(path) as scratch:
        csv.write_csv(pa.table(columns, names=list(map(str, frame))), scratch)


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
