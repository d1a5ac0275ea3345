"""The cause of a failure: finding it in the jobs' logs, and being able to print it."""

import logging
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

MARK = "Codefault stopped: "


def logged_cause(log: Path) -> str | None:
    with suppress(OSError):
        return log.read_text(encoding="utf-8", errors="replace").partition(MARK)[2].strip() or None
    return None


def show_causes(results: str, since: float) -> None:
    """Print each distinct cause that a job has logged since the run began."""
    logs = sorted(Path(results).glob("**/logs/**/*.log"))
    causes = (logged_cause(log) for log in logs if log.stat().st_mtime >= since - 1)
    for cause in dict.fromkeys(filter(None, causes)):
        print(f"\n{MARK}{cause}\n", file=sys.stderr)


def outlast_readers(handlers: Iterable[logging.Handler] = ()) -> None:
    """Go on quietly if what reads the output ends, as `head` does.

    Snakemake would otherwise fail while reporting a failed job, and wait for that job for ever.
    """
    for name in ("stdout", "stderr"):
        if not isinstance(stream := getattr(sys, name), Outlasting | None):
            setattr(sys, name, Outlasting(stream))
            for handler in handlers:
                if isinstance(handler, logging.StreamHandler) and handler.stream is stream:
                    handler.stream = getattr(sys, name)


class Outlasting:
    """A stream that writes to nothing once its pipe or its terminal has gone."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            with open(os.devnull, "wb") as nothing:
                os.dup2(nothing.fileno(), self._stream.fileno())
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
