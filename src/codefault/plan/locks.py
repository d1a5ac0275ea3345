"""Telling live runs from dead ones, so that a killed run neither blocks nor harms the next.

Snakemake's lock is a file, which outlives a killed run. So each run also holds a lock of the
operating system's, which does not. A run that gets that one for itself alone knows that no other
is alive in the folder.
"""

import fcntl
import os
import secrets
from contextlib import suppress
from pathlib import Path

from codefault.errors import InputError

# The pipeline's own files in a results folder.
STATE = ".codefault"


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


def enter_results(results: str, config: str) -> tuple[Path, bool]:
    """Leave this run's permit, which holds its config, and say whether no other run is alive.

    Jobs write only while their run's permit exists. Those of dead runs are taken away here.
    """
    folder = Path(results, STATE, "runs")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder.parent / "door").open("a") as door:
            with suppress(OSError):
                fcntl.flock(door, fcntl.LOCK_EX)
            others = [text for file in folder.iterdir() if (text := _read_if_alive(file))]
            if any(other != config for other in others):
                raise InputError(
                    f"another run is writing to '{results}' with other settings. Wait for it, "
                    "or give this one a folder of its own with --config results=NAME."
                )
            permit = folder / secrets.token_hex(8)
            permit.write_text(config, encoding="utf-8")
            # The descriptor stays open, and so the lock held, until this process ends.
            with suppress(OSError):
                fcntl.flock(os.open(permit, os.O_RDWR), fcntl.LOCK_EX)
    except OSError as error:
        raise InputError(
            f"'{results}' cannot be written to ({error.strerror}). Choose other `results`."
        ) from None
    return permit.absolute(), not others


def _read_if_alive(permit: Path) -> str | None:
    with suppress(FileNotFoundError), permit.open(encoding="utf-8") as file:
        # Where the file system has no locks, Snakemake's own has shown that the way is clear.
        with suppress(OSError):
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return file.read()
        permit.unlink()
    return None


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
