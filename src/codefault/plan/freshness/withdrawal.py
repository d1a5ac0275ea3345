"""Moving results that the settings no longer give out of the results folder.

They go to `.snakemake/outdated/`, where each stays until its job has succeeded again. So a run that
is refused leaves no old report to be taken for its own, and loses none.
"""

import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from codefault.config.settings import STUDIES
from codefault.errors import InputError
from codefault.plan.freshness.stamps import Stamps
from codefault.plan.provenance import input_files
from codefault.plan.wiring import Wiring


class Withdrawal:
    """A sweep tends the folder `sweep`, and any other run the rest."""

    def __init__(self, wiring: Wiring, stamps: Stamps) -> None:
        self._wiring, self._stamps = wiring, stamps
        self._results = Path(wiring.settings.results)
        named = [part for part in self._results.parts if part not in ("/", "..")]
        self.folder = Path(".snakemake", "outdated", *named)
        self._moved: list[Path] = []

    def withdraw_outdated(self, planned: Collection[str]) -> None:
        """Before the first job: every result without a true stamp. `planned` are the run's own."""
        used = {self._parts(path)[0] for path in planned if self._results in Path(path).parents}
        # Without a stamp, nothing says that a study which this run leaves alone is out of date.
        unstamped = [
            p for p in self._unstamped() if self._parts(p)[0] in used or not self._is_idle(p)
        ]
        foreign = self._foreign_studies(used)
        self._move(
            path
            for path in dict.fromkeys([*self._stamps.by_output, *unstamped])
            if self._is_tended(path) and self._parts(path)[0] not in foreign
            if self._stamps.fault(path)
            if path in planned or not (self._is_final_model(path) or self._is_idle_model(path))
        )

    def withdraw_unwanted(self, wanted: Collection[str]) -> None:
        """After a whole run: what earlier ones made besides. Data and fits may serve again."""
        self._move(
            path
            for path, stamp in self._stamps.by_output.items()
            if stamp.routine and path not in wanted and self._is_tended(path)
            if not self._is_idle(path)
            if not any({"data", "models"} & set(Path(name).parts) for name in stamp.outputs)
        )

    def discard(self, paths: Iterable[str]) -> None:
        """Drop the old versions of results that have been made again."""
        for path in paths:
            with suppress(OSError):
                self._place(Path(path)).unlink()

    def remark(self) -> str | None:
        """A sentence on what this run has taken away and not replaced."""
        if not (count := sum(not path.exists() for path in self._moved)):
            return None
        files = "1 file" if count == 1 else f"{count:,} files"
        return f"Moved to {self.folder}: {files} that these settings do not give."

    def _is_tended(self, path: str) -> bool:
        in_sweep = path.startswith(f"{self._wiring.settings.results}/sweep/")
        return in_sweep == bool(self._wiring.points)

    def _foreign_studies(self, used: Collection[str]) -> set[str]:
        """Those that this config does not run, give data to, read from or make inputs for."""
        settings = self._wiring.settings
        own = {*used, *settings.active_studies, *settings.supplied_studies}
        fed = {
            self._parts(path)[0]
            for path, stamp in self._stamps.by_output.items()
            if any(name.partition("/")[0] in own.intersection(STUDIES) for name in stamp.made)
        }
        return {study for study in STUDIES if study not in own | fed}

    def _parts(self, path: str) -> tuple[str, ...]:
        return Path(path).relative_to(self._results).parts

    def _is_idle(self, path: str) -> bool:
        study = self._parts(path)[0]
        return study in STUDIES and study not in self._wiring.settings.active_studies

    def _is_idle_model(self, path: str) -> bool:
        return self._is_idle(path) and self._parts(path)[1:2] == ("models",)

    def _is_final_model(self, path: str) -> bool:
        """One fitted on all the data. A config that only scores a book names it by its path."""
        return self._parts(path)[1:-1] in (("models",), ("models", "all"))

    def _unstamped(self) -> Iterator[str]:
        """Files that a rule would make. The user's own, and other runs' folders, are none."""
        rules = [rule for rule in self._wiring.workflow.rules if rule.params.get("step")]
        tops = {str(file).split("/")[1] for rule in rules for file in rule.output}
        for top in ["sweep"] if self._wiring.points else sorted(tops):
            for file in (self._results / top, *(self._results / top).rglob("[!.]*")):
                path = str(file)
                if path in self._stamps.by_output or file.suffix == ".log" or not file.is_file():
                    continue
                if any(rule.is_producer(path) for rule in rules):
                    yield path

    def _move(self, paths: Iterable[str]) -> None:
        inputs = set(map(os.path.realpath, input_files(self._wiring.runs.values())))
        for path in list(paths):
            if os.path.realpath(path) in inputs:
                continue
            if (file := Path(path)).is_file():
                try:
                    self._place(file).parent.mkdir(parents=True, exist_ok=True)
                    # A model serves other configs until its own job starts, and that may fail.
                    put_aside = shutil.copy if self._is_final_model(path) else shutil.move
                    put_aside(file, self._place(file))
                except OSError as error:
                    raise InputError(
                        f"{file}: is out of date, and cannot be moved to {self.folder} "
                        f"({error.strerror}). Check the rights and the free space."
                    ) from None
                self._moved.append(file)
                with suppress(OSError):
                    os.removedirs(file.parent)
            self._stamps.forget(path)

    def _place(self, file: Path) -> Path:
        return self.folder / file.relative_to(self._results)
