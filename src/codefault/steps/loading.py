"""Opening other steps' results as whatever a function's annotation asks for."""

import inspect
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

import pandas as pd

from codefault.models.registry import load_model
from codefault.storage import read_json


def load(
    kind: Any,
    paths: Sequence[Path],
    columns: Sequence[str] | None = None,
    order: Sequence[str] | None = None,
) -> Any:
    """A path, a frame, a JSON mapping, or an object whose class has `load`; or several of them.

    A mapping of objects is keyed by the files' stems, and an iterable opens one file at a time.
    """
    origin, inner = get_origin(kind), get_args(kind)
    if origin is UnionType:
        wanted = next(option for option in inner if option is not NoneType)
        return load(wanted, paths, columns, order) if paths else None
    if origin in (Iterable, Sequence, list):
        items = (load(inner[0], [path], columns) for path in paths)
        return items if origin is Iterable else list(items)
    if origin is tuple:
        return tuple(load(each, [path], columns) for each, path in zip(inner, paths, strict=True))
    if origin in (Mapping, dict):
        if inner[1] is not Any:
            return {path.stem: load(inner[1], [path], columns) for path in paths}
        stored = json.loads(paths[0].read_bytes())["format"]
        return read_json(paths[0], stored.removeprefix("codefault."))
    if kind is pd.DataFrame:
        return _frame(paths, columns, order)
    if kind is Path:
        return paths[0]
    if inspect.isabstract(kind):
        return load_model(paths[0])
    return kind.load(paths[0], columns) if columns else kind.load(paths[0])


def _frame(
    paths: Sequence[Path], columns: Sequence[str] | None, order: Sequence[str] | None
) -> pd.DataFrame:
    parts = [
        pd.read_csv(path, usecols=columns, dtype={"period": str}, float_precision="round_trip")
        if path.suffix == ".csv"
        else pd.read_parquet(path, columns=columns)
        for path in paths
    ]
    rows = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    return rows.sort_values(list(order), kind="stable", ignore_index=True) if order else rows
