"""Checksums of files, each read once for as long as it stays untouched."""

import hashlib
import json
import os
import time
from contextlib import suppress
from pathlib import Path

from codefault.storage import write_text

# A smaller file is read again sooner than it is worth remembering.
_LARGE_BYTES = 10**6
# A file system's clock may tick so slowly that a second write leaves the same times.
_SETTLED_NS = 2 * 10**9


class Digests:
    """SHA-256 by path. `store` keeps those of large files from one run to the next."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self._kept: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            self._kept = dict(json.loads(store.read_bytes()))
        self._seen: dict[str, str] = {}
        self._lasting: dict[str, str] = {}

    def of(self, path: str) -> str | None:
        """None if the file cannot be read."""
        try:
            stat = os.stat(path)
            # No program can set the last of these, so it shows a file replaced by an older one.
            state = f"{path} {stat.st_ino} {stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"
            if state not in self._seen:
                settled = time.time_ns() - stat.st_ctime_ns > _SETTLED_NS
                self._seen[state] = self._kept.get(state) or _read(path)
                if settled and stat.st_size > _LARGE_BYTES:
                    self._lasting[state] = self._seen[state]
        except OSError:
            return None
        return self._seen[state]

    def save(self) -> None:
        if self._lasting.items() - self._kept.items():
            with suppress(OSError):
                write_text(json.dumps(self._lasting), self._store)
            self._kept |= self._lasting


def _read(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
