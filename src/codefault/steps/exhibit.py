"""The one step behind every exhibit: load its arguments, call its function, save the result."""

import importlib
import typing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from codefault.exhibits.cards import Exhibit, save_notes, save_table
from codefault.steps.loading import load


@dataclass(frozen=True)
class Call:
    """`files` has the options for loading each argument that comes from files."""

    kind: str
    name: str
    function: str
    files: dict[str, dict[str, Any]]
    values: dict[str, Any]


def draw(calls: list[Call], paths: dict[str, list[Path]]) -> None:
    for call in calls:
        module, _, name = call.function.partition(":")
        function = getattr(importlib.import_module(f"codefault.exhibits.{module}"), name)
        kinds = typing.get_type_hints(function)
        values = {
            key: TypeAdapter(kinds[key]).validate_python(value)
            for key, value in call.values.items()
        }
        loaded = {
            key: load(kinds[key], paths.get(f"{call.name}_{key}", []), **options)
            for key, options in call.files.items()
        }
        _save(function(**values, **loaded), call.kind, paths[f"{call.name}_card"][0])


def _save(exhibit: Exhibit, kind: str, card: Path) -> None:
    if kind == "figure":
        # A table's job is spared importing Matplotlib.
        from codefault.exhibits.style import save_figure

        save_figure(exhibit, card)
    else:
        (save_table if kind == "table" else save_notes)(exhibit, card)
