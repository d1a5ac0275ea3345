"""What the portfolio study's book depends on."""

from codefault.config.settings import Settings
from codefault.plan import cycle, network
from codefault.plan.distress import main_model, panel_mb
from codefault.plan.memory import loaded_mb


def fitted_model(settings: Settings) -> str | None:
    """The distress model that scores the book; None if its PDs come from elsewhere."""
    book = settings.portfolio
    if book.columns.pd or book.model_file or book.is_scored_by_factor:
        return None
    return book.model or main_model(settings)


def backtest(settings: Settings) -> str | None:
    """The forecasts that tested the VaR of the book's model, if this run makes any."""
    book, model = settings.portfolio, fitted_model(settings)
    is_tested = "distress" in settings.active_studies and not settings.distress.cross_section
    is_own = model and not book.is_copula and book.factor is None
    return f"distress/forecasts/{model}.parquet" if is_tested and is_own else None


def factor_model(settings: Settings) -> str | None:
    """The model of this run that `factor` names.

    Of the cycle's it is the one with sectors for a book with sectors, and else the first fitted
    of those with the macro series, with the factor alone, and with a loading for each rating.
    """
    book = settings.portfolio
    if book.factor == "network":
        return network.models("all")[0]
    if book.factor != "cycle":
        return None
    order = (4, 2, 1, 3, 0) if has_sectors(settings) else (2, 1, 3, 4, 0)
    return cycle.models([min(cycle.fits(settings), key=lambda fit: order.index(fit[1]))])[0]


def network_sample(settings: Settings) -> str | None:
    """The network study's firms, if they are the book."""
    book = settings.portfolio
    is_book = book.factor == "network" and not (book.data or book.is_from_panel)
    return "network/data/sample.parquet" if is_book else None


def covariate_settings(settings: Settings) -> dict[str, object]:
    """The settings that turn a book's columns into the covariates of the model that scores it."""
    book = settings.portfolio
    if book.columns.pd or not book.data or book.factor_study == "cycle":
        return {}
    study = settings.network if book.is_scored_by_factor else settings.distress
    return {"derive": study.derive, "categorical": study.categorical}


def needs_panel(settings: Settings) -> bool:
    """Whether the panel is the book, or the data behind the model that scores it."""
    return settings.portfolio.is_from_panel or fitted_model(settings) is not None


def has_sectors(settings: Settings) -> bool:
    book = settings.portfolio
    if book.data or book.columns.sector:
        return book.columns.sector is not None
    return settings.distress.has("sector") if book.is_from_panel else book.factor == "network"


def chooses_correlation(settings: Settings) -> bool:
    """Whether the dependence is the user's choice, and not a model's estimate."""
    book = settings.portfolio
    return book.is_copula or (book.columns.pd is not None and book.factor is None)


def has_ledger(settings: Settings) -> bool:
    return False


def memory(settings: Settings) -> int:
    book = settings.portfolio.data
    return 700 + (3 * loaded_mb(book) if book else panel_mb(settings) // 4)
