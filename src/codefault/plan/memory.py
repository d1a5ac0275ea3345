"""Judging what a file needs in memory, without reading it."""

from pathlib import Path


def loaded_mb(name: str | None) -> int:
    """Megabytes for a file's table. Formats other than plain text are mostly compressed."""
    if name is None:
        return 0
    path = Path(name)
    return path.stat().st_size * (2 if path.suffix.lower() in (".csv", ".tsv") else 6) // 10**6
