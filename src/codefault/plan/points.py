"""The results folders of a run: one, or one for each point of a sweep."""

import copy
import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from codefault.config.settings import Settings, load_settings
from codefault.errors import InputError

MOST_POINTS = 2_000


@dataclass(frozen=True)
class Point:
    folder: str
    values: dict[str, Any]
    settings: Settings


def sweep_points(config: Mapping[str, Any], base: Settings) -> list[Point]:
    """Every point of the grid, each validated as a config of its own."""
    if base.sweep is None:
        return []
    grid = base.sweep.grid
    for key, options in grid.items():
        if key.split(".")[0] in ("results", "sweep"):
            raise InputError(f"sweep.grid: '{key}' cannot be swept. Remove it from the grid.")
        if not options or any(options.count(option) > 1 for option in options):
            raise InputError(f"sweep.grid: give '{key}' one or more values, each of them once.")
    if (count := math.prod(map(len, grid.values()))) > MOST_POINTS:
        raise InputError(
            f"sweep.grid has {count:,} points, and the limit is {MOST_POINTS:,}. "
            "Split it into several sweeps."
        )
    points = []
    for name, values in grid_points(grid):
        folder = f"{base.results}/sweep/{name}"
        try:
            settings = load_settings(_overlay(config, {**values, "results": folder, "sweep": None}))
        except InputError as error:
            raise InputError(f"At the sweep's point {values}:\n{error}") from None
        points.append(Point(folder, values, settings))
    return points


def grid_points(grid: Mapping[str, list[Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each point's folder name and values. The grid's last key changes fastest."""
    taken = set()
    for combination in itertools.product(*grid.values()):
        values = dict(zip(grid, combination, strict=True))
        name = _folder_name(values)
        # Some file systems take names that differ only in case for the same folder.
        if name.casefold() in taken:
            name = f"{name}_{_digest(values)}"
        taken.add(name.casefold())
        yield name, values


def _overlay(config: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    result = copy.deepcopy(dict(config))
    for key, value in values.items():
        *parents, last = key.split(".")
        section = result
        for parent in parents:
            if not isinstance(section.get(parent), dict):
                section[parent] = {}
            section = section[parent]
        section[last] = copy.deepcopy(value)
    return result


def _folder_name(values: Mapping[str, Any]) -> str:
    """A name that stays the same when the grid grows, so finished points are kept."""
    name = "_".join(f"{key.rsplit('.', 1)[-1]}-{value}" for key, value in values.items())
    plain = re.sub(r"[^A-Za-z0-9_.-]+", "-", name).strip("-")[:80]
    return name if plain == name else f"{plain}_{_digest(values)}"


def _digest(values: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()[:8]
