"""What the portfolio study's book depends on."""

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


def has_sectors(settings: Settings) -> bool:
    if settings.portfolio.data:
        return settings.portfolio.columns.sector is not None
    return settings.distress.has("sector")


def has_ledger(settings: Settings) -> bool:
    return False


def memory(settings: Settings) -> int:
    book = settings.portfolio.data
    return 700 + (3 * loaded_mb(book) if book else panel_mb(settings) // 4)
