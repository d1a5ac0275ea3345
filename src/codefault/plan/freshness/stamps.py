"""What each result was made from, kept in the results folder so that it travels with a copy.

A finished job leaves a stamp: its recipe, and the checksums of the files that it read and wrote.
A result counts only while its stamp is true, and so are the stamps of all that it was made from.
"""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from codefault.errors import InputError
from codefault.plan.freshness.digests import Digests
from codefault.plan.libraries import library_versions
from codefault.plan.locks import STATE
from codefault.plan.wiring import Wiring
from codefault.storage import write_text

Kind = Literal["stamp", "settings", "source", "libraries", "output", "input", "upstream"]


@dataclass(frozen=True)
class Stamp:
    """`made` and `outputs` are named from the results folder, which may therefore move.

    `routine` says that the job ran for the report, and not because its file was asked for.
    """

    rule: str
    wildcards: dict[str, str]
    recipe: dict[str, str]
    given: dict[str, str | None]
    made: dict[str, str | None]
    outputs: dict[str, str | None]
    routine: bool


@dataclass(frozen=True)
class Fault:
    """Why a result no longer counts, and the files that show it."""

    kind: Kind
    files: Collection[str] = ()


class Stamps:
    """The stamps of one results folder, judged by the present settings, source and files."""

    def __init__(self, wiring: Wiring, overlooked: Collection[Kind] = ()) -> None:
        self._wiring, self._overlooked = wiring, overlooked
        self._prefix = f"{wiring.settings.results}/"
        self._folder = Path(self._prefix, STATE, "stamps")
        self.digests = Digests(Path(self._prefix, STATE, "digests"))
        self._faults: dict[str, Fault | None] = {}
        self._at_start: dict[str, tuple[int, str | None]] = {}

    @cached_property
    def by_output(self) -> dict[str, Stamp]:
        found: dict[str, Stamp] = {}
        for file in self._folder.glob("[!.]*"):
            # A stamp that cannot be read vouches for nothing.
            with suppress(OSError, ValueError, TypeError):
                stamp = Stamp(**json.loads(file.read_bytes()))
                found |= {self._prefix + name: stamp for name in stamp.outputs}
        return found

    def fault(self, path: str) -> Fault | None:
        """What is wrong with a result; None if it is as the present settings would make it."""
        if path not in self._faults:
            if (stamp := self.by_output.get(path)) is None:
                return Fault("stamp")
            paths = [self._prefix + name for name in stamp.outputs]
            # Stamps from different versions of the rules could lead in a circle.
            self._faults |= dict.fromkeys(paths, Fault("stamp"))
            self._faults |= dict.fromkeys(paths, self._judge(stamp))
        return self._faults[path]

    def watch(self, given: Iterable[str]) -> None:
        """Note the user's files as they are before any job reads them."""
        for path in given:
            if path not in self._at_start:
                self._at_start[path] = self._state(path)

    def record(
        self,
        rule: str,
        wildcards: Mapping[str, str],
        given: Collection[str],
        made: Collection[str],
        outputs: Collection[str],
        routine: bool,
    ) -> None:
        """Stamp a job that has just succeeded."""
        for path in given:
            if self._state(path) != self._at_start[path]:
                raise InputError(
                    f"{path}: changed during the run, so the results could mix its two versions. "
                    "Run again once it is complete."
                )
        place = {**wildcards, "run": wildcards["run"].removeprefix(self._prefix[:-1])}
        stamp = Stamp(
            rule=rule,
            wildcards=place,
            recipe=self._recipe(rule, place),
            given={path: self._at_start[path][1] for path in given},
            made=self._checksums(made),
            outputs=self._checksums(outputs),
            routine=routine,
        )
        for path in outputs:
            self.forget(path)
        write_text(json.dumps(asdict(stamp)), self._file(stamp))
        self.by_output.update(dict.fromkeys(outputs, stamp))
        self._faults |= dict.fromkeys(outputs)

    def forget(self, path: str) -> None:
        if stamp := self.by_output.pop(path, None):
            self._file(stamp).unlink(missing_ok=True)
        self._faults.pop(path, None)

    def _judge(self, stamp: Stamp) -> Fault | None:
        try:
            recipe = self._recipe(stamp.rule, stamp.wildcards)
        except Exception:
            # The rule is gone, or these settings lack what it needs. It is for a job to say so.
            return Fault("settings")
        parts: tuple[Kind, ...] = ("settings", "source", "libraries")
        for part in parts:
            if part not in self._overlooked and recipe[part] != stamp.recipe.get(part):
                return Fault(part)
        if changed := self._changed(stamp.given, ""):
            return Fault("input", changed)
        if outdated := [path for name in stamp.made if self.fault(path := self._prefix + name)]:
            return Fault("upstream", outdated)
        if changed := self._changed(stamp.made, self._prefix):
            return Fault("input", changed)
        if changed := self._changed(stamp.outputs, self._prefix):
            return Fault("output", changed)
        return None

    def _recipe(self, rule: str, place: Mapping[str, str]) -> dict[str, str]:
        wildcards = {**place, "run": self._prefix[:-1] + place["run"]}
        settings, source = self._wiring.recipe(rule, wildcards)
        libraries = _short(json.dumps(library_versions(), sort_keys=True))
        return {"settings": _short(settings), "source": source, "libraries": libraries}

    def _changed(self, recorded: Mapping[str, str | None], prefix: str) -> list[str]:
        return [
            prefix + name
            for name, digest in recorded.items()
            if digest is None or digest != self.digests.of(prefix + name)
        ]

    def _checksums(self, paths: Iterable[str]) -> dict[str, str | None]:
        return {path.removeprefix(self._prefix): self.digests.of(path) for path in sorted(paths)}

    def _state(self, path: str) -> tuple[int, str | None]:
        # The time shows an edit that was taken back before the job ended.
        with suppress(OSError):
            return os.stat(path).st_mtime_ns, self.digests.of(path)
        return 0, None

    def _file(self, stamp: Stamp) -> Path:
        return self._folder / f"{stamp.rule}-{_short(min(stamp.outputs))}"


def _short(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:16]
