"""Which exhibits the portfolio study makes, and what its book depends on."""

from collections.abc import Callable
from typing import Any

from codefault.config.portfolio import MODEL_NAMES
from codefault.config.settings import Settings
from codefault.plan.distress import panel_mb
from codefault.plan.memory import loaded_mb


def fitted_model(settings: Settings) -> str | None:
    """The distress model that scores the book; None with own PDs or a stored model."""
    book = settings.portfolio
    if book.columns.pd or book.model_file:
        return None
    return book.model or next(
        name for name in MODEL_NAMES if name in settings.distress.active_models
    )


def covariate_settings(settings: Settings) -> dict[str, object]:
    """The distress settings that turn a book's columns into a model's covariates."""
    if settings.portfolio.columns.pd or not settings.portfolio.data:
        return {}
    return {"derive": settings.distress.derive, "categorical": settings.distress.categorical}


def needs_panel(settings: Settings) -> bool:
    """Whether the panel is the book, or the data behind the model that scores it."""
    return settings.portfolio.data is None or fitted_model(settings) is not None


def _has_sectors(settings: Settings) -> bool:
    if settings.portfolio.data:
        return settings.portfolio.columns.sector is not None
    return settings.distress.has("sector")


def portfolio_exhibits(kind: Callable[[str, str], dict[str, Any]], *names: str) -> dict[str, Any]:
    """Several exhibits as one rule's outputs, since a job's start costs more than a table."""
    return {
        f"{name}_{key}": file for name in names for key, file in kind("portfolio", name).items()
    }


def cards(settings: Settings) -> list[str]:
    sectors = ["sector_contributions"] if _has_sectors(settings) else []
    return [
        "risk",
        "loss_distribution",
        "contributions",
        *sectors,
        "concentration",
        "stress",
        "vasicek",
    ]


def left_out(settings: Settings) -> list[str]:
    if _has_sectors(settings):
        return []
    study = "portfolio" if settings.portfolio.data else "distress"
    return [f"Contributions by sector need a sector column: name it in {study}.columns.sector."]


def has_ledger(settings: Settings) -> bool:
    return False


def memory(settings: Settings) -> int:
    book = settings.portfolio.data
    return 700 + (3 * loaded_mb(book) if book else panel_mb(settings) // 4)
