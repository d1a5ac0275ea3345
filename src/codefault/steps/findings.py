"""The verdicts of all studies in one file."""

from pathlib import Path

from codefault.exhibits.claims.table import joined
from codefault.storage import write_csv


def join(tables: list[Path], findings: Path) -> None:
    write_csv(joined(tables), findings)
