"""How rules name their inputs and their step.

Every output starts with the wildcard `{run}`, a results folder, and the folder decides which
settings apply. So one set of rules serves a plain run and each point of a sweep. An input that
an earlier point makes from the same settings and the same inputs is taken from that point.
"""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from pydantic_core import to_jsonable_python

from codefault.config.settings import STUDIES, Settings, load_settings
from codefault.errors import InputError
from codefault.locations import PACKAGE
from codefault.plan.outputs import captions, is_exhibit
from codefault.plan.points import sweep_points
from codefault.plan.sources import source_hash

# With -P, a script in the user's folder cannot stand in for a library.
_START = [sys.executable, "-P", "-S", str(PACKAGE / "steps" / "handover.py")]
# With exec, the job is Snakemake's own child, and can end with it.
STEP = (
    "exec {params.python:q} {params.step} --threads {threads} --log {log:q} "
    "--values {params.arguments:q} --files {params.files:q}"
)

# A constant, a function of the settings, or a function of the settings and the wildcards.
Choice = Any


class Wiring:
    """The functions that rule files use, bound to one config."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.workflow = workflow
        self.settings = load_settings(config)
        self.points = sweep_points(config, self.settings)
        self.runs: dict[str, Settings] = {point.folder: point.settings for point in self.points}
        self.runs[self.settings.results] = self.settings
        self._owners: dict[str, dict[str, str]] = {}
        self._recipes: dict[tuple[str, str], str] = {}
        self._producers: dict[str, tuple[Any, dict[str, str]]] = {}

    @property
    def run_pattern(self) -> str:
        # Listing the points here would make every rule's pattern as long as the grid.
        return re.escape(self.settings.results) + ("(?:/sweep/[^/]+)?" if self.points else "")

    @property
    def final_file(self) -> str:
        """What a run without a target makes."""
        return f"{self.settings.results}/{'sweep/summary.png' if self.points else 'report.html'}"

    def setting(self, choice: Choice) -> Callable[[Any], Any]:
        """A value for `threads` or `resources` that depends on the settings."""
        return lambda wildcards: self._choose(choice, wildcards)

    def made(self, choice: Choice) -> Callable[[Any], list[str]]:
        """Input files that other rules make, named relative to the results folder."""

        def names(wildcards: Any) -> list[str]:
            chosen = _as_list(self._choose(choice, wildcards))
            return [name.format_map(_Attributes(wildcards)) for name in chosen]

        def paths(wildcards: Any) -> list[str]:
            return [self.locate(wildcards.run, name) for name in names(wildcards)]

        return _tagged(paths, upstream=names)

    def made_for_each(
        self, listing: str, choice: Callable[..., Any], wildcard: str
    ) -> Callable[[Any], list[str]]:
        """Like `made`, once for each value of a wildcard that a checkpoint finds in the data.

        `listing` is the checkpoint's first output: JSON with the values under `wildcard + "s"`.
        """

        def names(wildcards: Any, values: Iterable[str]) -> list[str]:
            chosen = _as_list(self._choose(choice, wildcards))
            return [
                name.format_map(_Attributes(wildcards, **{wildcard: value}))
                for value in values
                for name in chosen
            ]

        def paths(wildcards: Any) -> list[str]:
            checkpoint = getattr(
                self.workflow.globals["checkpoints"], self._producer(listing)[0].name
            )
            file = checkpoint.get(run=self._owner(wildcards.run, listing)).output[0]
            values = json.loads(Path(file).read_text(encoding="utf-8"))[f"{wildcard}s"]
            return [self.locate(wildcards.run, name) for name in names(wildcards, values)]

        # Any one value shows whether two points would make the same files.
        return _tagged(paths, upstream=lambda wildcards: [listing, *names(wildcards, ["0"])])

    def given(self, choice: Choice) -> Callable[[Any], list[str]]:
        """Input files of the user's."""

        def paths(wildcards: Any) -> list[str]:
            return [self._as_given(name) for name in _as_list(self._choose(choice, wildcards))]

        return _tagged(paths, supplied=paths)

    def step(self, function: str, uses: Choice = (), **arguments: Choice) -> dict[str, Any]:
        """The params that call `codefault.steps.<module>:<function>` with these arguments.

        `uses` names source that the step reaches other than by import.
        """

        def values(wildcards: Any) -> str:
            chosen = {name: self._choose(choice, wildcards) for name, choice in arguments.items()}
            return json.dumps(to_jsonable_python(chosen))

        def roots(wildcards: Any) -> tuple[str, ...]:
            return f"steps.{function.partition(':')[0]}", *_as_list(self._choose(uses, wildcards))

        def files(wildcards: Any, input: Any, output: Any) -> str:
            named = {**dict(input.items()), **dict(output.items())}
            paths = {name: _as_list(value) for name, value in named.items()}
            modules = [root for root in roots(wildcards) if "/" not in root]
            return json.dumps(
                {"paths": paths, "wildcards": dict(wildcards.items()), "modules": modules}
            )

        return {
            "step": function,
            "arguments": _tagged(values, roots=roots),
            "files": files,
            "captions": lambda wildcards, output: captions(output),
            # Snakemake does not track params that take `threads`; a moved install reruns nothing.
            "python": lambda wildcards, threads: _START,
        }

    def locate(self, run: str, name: str) -> str:
        """The path of a result, in the first folder that makes it in the same way."""
        return f"{self._owner(run, name)}/{name}"

    def recipe(self, rule: str, wildcards: Mapping[str, str]) -> tuple[str, str]:
        """A job's arguments with the names of its inputs, and its step with the source's hash."""
        found, values = self.workflow.get_rule(rule), SimpleNamespace(**wildcards)
        roots = found.params.get("arguments").tags["roots"](values)
        return self._describe(found, values), f"{found.params.get('step')} {source_hash(roots)}"

    def exhibit_files(self, card: str) -> list[str]:
        """The CSV file and the picture that belong to a card, named as `made` takes them."""
        study, stem = card.partition("/")[0], Path(card).stem
        possible = (f"tables/{stem}.csv", f"figures/{stem}.csv", f"figures/{stem}.png")
        rule = self._producer(card)[0]
        names = [f"{study}/{name}" for name in possible]
        return [name for name in names if rule.is_producer(f"{self.settings.results}/{name}")]

    def _choose(self, choice: Choice, wildcards: Any) -> Any:
        if not callable(choice):
            return choice
        if wildcards.run not in self.runs:
            raise InputError(f"{wildcards.run} is no point of the sweep. Add it to sweep.grid.")
        code = choice.__code__
        needed = code.co_argcount - len(choice.__defaults__ or ())
        return choice(*(self.runs[wildcards.run], wildcards)[:needed])

    def _owner(self, run: str, name: str) -> str:
        if run == self.settings.results:
            return run
        # A point has its own exhibits, and its own ledger and provenance at the top of its folder.
        if "/" not in name or is_exhibit(self._producer(name)[0].output):
            return run
        # Points are searched in order, so every process of a cluster finds the same owner.
        owners = self._owners.setdefault(name, {})
        recipe = self._recipe(run, name)
        if recipe not in owners:
            owners[recipe] = next(
                point.folder for point in self.points if self._matches(point.folder, name, recipe)
            )
        return owners[recipe]

    def _matches(self, run: str, name: str, recipe: str) -> bool:
        try:
            return self._recipe(run, name) == recipe
        except (AttributeError, LookupError, TypeError):
            # That point's settings lack what the rule needs, so it does not make this file.
            return False

    def _recipe(self, run: str, name: str) -> str:
        """Everything that decides a file's content: the step's arguments and its inputs."""
        if (run, name) not in self._recipes:
            rule, found = self._producer(name)
            wildcards = SimpleNamespace(**{**found, "run": run})
            self._recipes[run, name] = self._describe(rule, wildcards)
        return self._recipes[run, name]

    def _describe(self, rule: Any, wildcards: Any) -> str:
        upstream = [
            self.locate(wildcards.run, name).removeprefix(self.settings.results)
            for name in _declared(rule, "upstream", wildcards)
        ]
        supplied = _declared(rule, "supplied", wildcards)
        return json.dumps([rule.params.get("arguments")(wildcards), upstream, supplied])

    def _as_given(self, name: str) -> str:
        """A file that another config left in the results, spelt so that no rule makes it anew."""
        inside = name.removeprefix(f"{self.settings.results}/")
        study = inside.partition("/")[0]
        if inside == name or study not in STUDIES or study in self.settings.active_studies:
            return name
        return os.path.relpath(name) if os.path.isabs(name) else os.path.abspath(name)

    def _producer(self, name: str) -> tuple[Any, dict[str, str]]:
        if name not in self._producers:
            path = f"{self.settings.results}/{name}"
            rule = next(rule for rule in self.workflow.rules if rule.is_producer(path))
            self._producers[name] = rule, rule.get_wildcards(path)
        return self._producers[name]


def takes_given_files(rule: Any) -> bool:
    return bool(_declarers(rule, "supplied"))


class _Attributes(dict[str, str]):
    """Wildcards as a mapping for `str.format_map`."""

    def __init__(self, wildcards: Any, **extra: str) -> None:
        super().__init__(extra)
        self.wildcards = wildcards

    def __missing__(self, key: str) -> str:
        return str(getattr(self.wildcards, key))


def _as_list(value: Any) -> list[str]:
    if value is None:
        return []
    return [str(value)] if isinstance(value, str | Path) else [str(v) for v in value if v]


def _tagged(function: Any, **tags: Callable[[Any], Any]) -> Any:
    function.tags = tags
    return function


def _declared(rule: Any, tag: str, wildcards: Any) -> list[str]:
    """The names that a rule's inputs declare under a tag."""
    return [name for declare in _declarers(rule, tag) for name in declare(wildcards)]


def _declarers(rule: Any, tag: str) -> list[Callable[[Any], list[str]]]:
    functions = [getattr(getattr(item, "_file", item), "callable", item) for item in rule.input]
    return [each.tags[tag] for each in functions if tag in getattr(each, "tags", {})]
