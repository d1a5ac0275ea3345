"""What the distress study builds, and what its jobs need."""

from collections.abc import Callable, Iterable
from typing import Any

from codefault.config.models import MODEL_NAMES
from codefault.config.settings import Settings
from codefault.plan.memory import loaded_mb

# Two jobs side by side do more than one with two threads, as long as both fit into memory.
_SMALL_PANEL_MB = 1500

REGRESSIONS = ("glm", "gam", "glmm")
MACRO_MODELS = ("glm", "gam", "boost", "glmm")


def models(settings: Settings, among: Iterable[str]) -> list[str]:
    """Those of some models that are fitted."""
    return [model for model in among if model in settings.distress.active_models]


def main_model(settings: Settings) -> str:
    """The model that the report speaks for: the book's, if that is one of those fitted."""
    fitted = settings.distress.active_models
    return next(name for name in (settings.portfolio.model, *MODEL_NAMES) if name in fitted)


def whole_fits(*among: str) -> Callable[[Settings], list[str]]:
    """A rule's input: the fits to all periods, of those of some models that are fitted."""
    return lambda settings: [f"distress/models/all/{m}.json" for m in models(settings, among)]


def forecast_files(settings: Settings) -> list[str]:
    return [f"distress/forecasts/{model}.parquet" for model in settings.distress.active_models]


def recovers(settings: Settings) -> bool:
    """Whether the panel has the covariates on which a planted truth acts."""
    study = settings.distress
    return study.simulated and study.covariates is None and not study.derive


def remarks(settings: Settings) -> list[str]:
    if not settings.distress.cross_section:
        return []
    return [
        "The data has no period, so the models are judged on a hold-out sample of "
        f"{settings.distress.holdout:.0%} of the rows, and there is no frailty. "
        "`distress.columns.period` and `id` would bring back the frailty models."
    ]


def has_ledger(settings: Settings) -> bool:
    """The two banks and Kupiec's statistics need no data, so there always is one."""
    return True


def split(settings: Settings) -> dict[str, Any] | None:
    if not settings.distress.cross_section:
        return None
    return {"holdout": settings.distress.holdout, "seed": settings.seed}


def population_rate(settings: Settings, wildcards: Any) -> float | None:
    """Only the fit to all periods scores books, so the others need no refit when it changes."""
    return settings.distress.population_rate if wildcards.window == "all" else None


def panel_mb(settings: Settings) -> int:
    """Roughly what the panel takes in memory, judged without reading it."""
    study = settings.distress
    if study.simulated:
        years = study.simulation.last_year - study.simulation.first_year + 1
        return study.simulation.firms * years * 650 // 10**6
    if study.spells:
        # A loan lasts some three years, and takes a row in each period of them.
        per_year = {"year": 1, "half": 2, "quarter": 4}.get(study.spells.period_length or "", 12)
        return loaded_mb(study.data) * (1 + 3 * per_year) // 3
    return loaded_mb(study.register.statements if study.register else study.data)


def fit_threads(settings: Settings) -> int:
    return 1 if panel_mb(settings) < _SMALL_PANEL_MB else 2


def fit_memory(settings: Settings, model: str | None = None) -> int:
    """Regressions hold the panel once; the trees and pygam also hold a matrix of their own."""
    return 450 + (3 if model in ("glm", "gam", "glmm") else 5) * panel_mb(settings) // 2


def backtest_memory(settings: Settings, share: float = 1.0) -> int:
    """Forecasts grow with the rows, of which a narrow file has many more for its size."""
    is_wide = settings.distress.data is None
    return 500 + int(share * panel_mb(settings)) // (2 if is_wide else 1)


def fit_minutes(settings: Settings) -> int:
    return 10 + panel_mb(settings) // 25
