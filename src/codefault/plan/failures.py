"""Repeating the cause of a failed job below Snakemake's own account of it."""

import sys
from pathlib import Path

MARK = "Codefault stopped: "


def show_causes(results: str, since: float) -> None:
    """Print each distinct cause that a job has logged since the run began."""
    causes: dict[str, None] = {}
    for log in sorted(Path(results).glob("**/logs/**/*.log")):
        if log.stat().st_mtime >= since - 1:
            _, found, cause = log.read_text(encoding="utf-8", errors="replace").partition(MARK)
            if found:
                causes[cause.strip()] = None
    for cause in causes:
        print(f"\n{MARK}{cause}\n", file=sys.stderr)
