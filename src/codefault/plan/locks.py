"""Letting a run that was killed start again without `--unlock`.

Snakemake's lock is a file, which outlives a killed run. So each run also holds a lock of the
operating system's, which does not. A run that gets that one for itself alone knows that no other
is alive in the folder.
"""

import fcntl
import os
from contextlib import suppress
from pathlib import Path


def claim_folder(results: str, state: Path = Path(".snakemake")) -> int | None:
    """Clear what a dead run left, and return the descriptor that shows this one to be alive."""
    try:
        state.mkdir(exist_ok=True)
        descriptor = os.open(state / "codefault.lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError:
        return None
    # This fails if a run is alive, or if the file system has no locks and so cannot tell.
    with suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        _clear_remains(results, state)
    with suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_SH)
    return descriptor


def _clear_remains(results: str, state: Path) -> None:
    # A lock that names none of these results may be another workflow's, and is not in the way.
    prefix = os.fsencode(f"{results}/")
    stale = [
        lock
        for lock in state.glob("locks/*.lock")
        if any(line.startswith(prefix) for line in lock.read_bytes().splitlines())
    ]
    if stale:
        for file in (*stale, *Path(results).rglob(".partial-*")):
            file.unlink(missing_ok=True)
