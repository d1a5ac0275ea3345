"""The firm-level models by name. Each is imported only when it is asked for."""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from codefault.config.models import MODELS
from codefault.errors import InputError
from codefault.storage import holds, read_json

if TYPE_CHECKING:
    from codefault.models.base import Model


def model_class(name: str) -> Any:
    module, attribute = MODELS[name]
    return getattr(importlib.import_module(f"codefault.{module}"), attribute)


def model_from_dict(stored: dict[str, Any]) -> Model:
    model: Model = model_class(stored["model"]).from_record(stored)
    return model


def load_model(path: Path | str) -> Model:
    """Open a stored firm-level model of any kind, or the one within stored forward hazards."""
    is_within = holds(path, "hazards")
    stored = read_json(path, "hazards").get("model", {}) if is_within else read_json(path, "model")
    if stored.get("model") not in MODELS:
        raise InputError(f"{path}: holds a model that this Codefault does not know. Upgrade it.")
    from codefault.models.base import whole_file

    with whole_file(path):
        return model_from_dict(stored)
