"""What a run records about itself: its config, its input files and its software."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from codefault.config.base import InputFile
from codefault.config.settings import Settings
from codefault.errors import InputError
from codefault.storage import read_json, write_json


def resolved_config(settings: Settings) -> dict[str, Any]:
    """Every setting, defaults included, in a form that can be given as a config again."""
    return {**settings.model_dump(mode="json", by_alias=True), "studies": settings.active_studies}


def input_files(runs: Iterable[Settings]) -> list[str]:
    """The user's files that these settings name, each once."""
    # `portfolio.model` is a model's name or a file, so its type does not mark it.
    names = [name for run in runs for name in (*_named_files(run), run.portfolio.model_file)]
    return list(dict.fromkeys(name for name in names if name))


def write_provenance(
    config: Mapping[str, Any], inputs: Iterable[str], software: Mapping[str, Any], path: Path
) -> None:
    """A record that is still true is left alone, so that nothing built from it is made again."""
    record = {**software, "inputs": [_fingerprint(name) for name in inputs], "config": config}
    with suppress(InputError):
        if read_json(path, "provenance") == record:
            return
    write_json(record, path, "provenance")


def _named_files(section: BaseModel) -> Iterator[str]:
    file_check = get_args(InputFile)[1]
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, BaseModel):
            yield from _named_files(value)
        elif isinstance(value, dict):
            parts = [part for part in value.values() if isinstance(part, BaseModel)]
            yield from (file for part in parts for file in _named_files(part))
        elif value and (file_check in field.metadata or InputFile in get_args(field.annotation)):
            yield value


def _fingerprint(name: str) -> dict[str, Any]:
    try:
        with open(name, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            return {"path": name, "bytes": file.tell(), "sha256": digest}
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}). Check its rights.") from None
