"""What the distress study builds, and what its jobs need."""

from typing import Any

from codefault.config.settings import Settings
from codefault.plan import distress_exhibits, validation
from codefault.plan.memory import loaded_mb

# Up to this size a panel's jobs are too short to gain from threads.
_SMALL_PANEL_MB = 150


def cards(settings: Settings) -> list[str]:
    own = ["scores", "fits", "coefficients", *(["selection"] if settings.distress.select else [])]
    later = [*distress_exhibits.cards(settings), *validation.cards(settings), "timings"]
    return list(dict.fromkeys(["data_checks", "data_summary", *own, *later]))


def left_out(settings: Settings) -> list[str]:
    sentences = [*distress_exhibits.left_out(settings), *validation.left_out(settings)]
    if settings.distress.cross_section:
        sentences.insert(
            0,
            "The data has no period, so the models are judged on a hold-out sample of "
            f"{settings.distress.holdout:.0%} of the rows, and there is no frailty. "
            "`distress.columns.period` and `id` would bring back the frailty models.",
        )
    return sentences


def has_ledger(settings: Settings) -> bool:
    return distress_exhibits.has_ledger(settings)


def split(settings: Settings) -> dict[str, Any] | None:
    if not settings.distress.cross_section:
        return None
    return {"holdout": settings.distress.holdout, "seed": settings.seed}


def panel_mb(settings: Settings) -> int:
    """Roughly what the panel takes in memory, judged without reading it."""
    study = settings.distress
    if study.simulated:
        years = study.simulation.last_year - study.simulation.first_year + 1
        return study.simulation.firms * years * 650 // 10**6
    return loaded_mb(study.register.statements if study.register else study.data)


def fit_threads(settings: Settings) -> int:
    return 1 if panel_mb(settings) < _SMALL_PANEL_MB else 2


def fit_memory(settings: Settings, model: str | None = None) -> int:
    """Regressions hold the panel once; the trees and pygam also hold a matrix of their own."""
    return 450 + (3 if model in ("glm", "gam", "glmm") else 5) * panel_mb(settings) // 2


def fit_minutes(settings: Settings) -> int:
    return 10 + panel_mb(settings) // 25
