"""Which curves a config asks for."""

from collections.abc import Callable
from typing import Any

from codefault.config.settings import Settings
from codefault.plan.portfolio import fitted_model

_SHOWN_ON_SIMULATED = 5
# Hazards that only a loan book needs go as far as the data show, up to this.
_MOST_UNASKED = 60


def has_curves(settings: Settings) -> bool:
    return settings.distress.horizon.periods is not None or settings.distress.simulated


def options(settings: Settings) -> dict[str, Any]:
    """The arguments of `ForwardHazards`."""
    study = settings.distress
    unasked = _SHOWN_ON_SIMULATED if study.simulated else _MOST_UNASKED
    chosen = study.horizon.model_dump(exclude={"models"})
    return {**chosen, "periods": study.horizon.periods or unasked, "seed": settings.seed}


def backtested(settings: Settings) -> list[str]:
    """The models asked for; the simulated demonstration makes do with the first."""
    study = settings.distress
    models = [model for model in study.active_models if model != "pygam"] or study.active_models
    if study.horizon.models:
        return list(dict.fromkeys(study.horizon.models))
    return models if study.horizon.periods else models[:1]


def drawn(settings: Settings) -> list[str]:
    """The models whose curves are shown. The demonstration adds the one that scores the book."""
    models, horizon = backtested(settings), settings.distress.horizon
    is_asked = horizon.periods or horizon.models
    if is_asked or "portfolio" not in settings.active_studies:
        return models
    return list(dict.fromkeys([*models, fitted_model(settings) or models[0]]))


def parts(settings: Settings, model: str) -> list[str]:
    """A model, and any other inside it."""
    return [model, settings.distress.joint.base] if model == "joint" else [model]


def files(pattern: str, models: Callable[[Settings], list[str]]) -> Callable[[Settings], list[str]]:
    """A rule's input, with a file for each of some models."""
    return lambda settings: [pattern.format(model) for model in models(settings)]
