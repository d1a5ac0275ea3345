"""What the portfolio study builds beyond one period, and from which files."""

from typing import Any

from codefault.config.lifetime import CONTRACT_ROLES, LifetimeSettings, RunOff
from codefault.config.settings import Settings
from codefault.plan.portfolio import fitted_model

_SHOWN_LIFE = 5
_SHOWN_PERIODS = 3


def _is_demonstration(settings: Settings) -> bool:
    """Whether the book is the simulated panel's, scored by a model fitted to it."""
    is_simulated = settings.distress.simulated and not settings.portfolio.data
    return is_simulated and fitted_model(settings) is not None


def has_credit_loss(settings: Settings) -> bool:
    """Whether any setting speaks of more than one period, or the simulated book shows it off."""
    book, plain = settings.portfolio, LifetimeSettings()
    asked = any(getattr(book.columns, role) for role in CONTRACT_ROLES) or any(
        getattr(book, key) != getattr(plain, key) for key in LifetimeSettings.model_fields
    )
    return asked or _is_demonstration(settings)


def makes_up_scenarios(settings: Settings) -> bool:
    book = settings.portfolio
    is_plain = not book.scenarios and book.horizon == 1 and book.scenario_periods is None
    return is_plain and _is_demonstration(settings) and fitted_model(settings) == "joint"


def has_scenarios(settings: Settings) -> bool:
    return bool(settings.portfolio.scenarios) or makes_up_scenarios(settings)


def has_fan(settings: Settings) -> bool:
    return has_scenarios(settings) or (fan_periods(settings) or 1) > 1


def fan_periods(settings: Settings) -> int | None:
    """None leaves it to the scenarios' own length."""
    book = settings.portfolio
    if makes_up_scenarios(settings):
        return _SHOWN_PERIODS
    return book.scenario_periods or (book.horizon if book.horizon > 1 else None)


def fan_draws(settings: Settings) -> int:
    """The made-up scenarios need less precision than a user's."""
    return 256 if makes_up_scenarios(settings) else 1024


def life(settings: Settings) -> int:
    """The periods left of a loan whose book does not give them."""
    book = settings.portfolio
    plain = _SHOWN_LIFE if _is_demonstration(settings) else 1
    return book.horizon if book.horizon > 1 else book.scenario_periods or plain


def hazards_file(settings: Settings) -> str | None:
    """A cross-section shows nothing of later periods, so its one-period model has to serve."""
    folder = "models/all" if settings.distress.cross_section else "hazards"
    return (name := fitted_model(settings)) and f"distress/{folder}/{name}.json"


def covariates_file(settings: Settings) -> str | None:
    is_scored = fitted_model(settings) or settings.portfolio.model_file
    return "portfolio/data/covariates.parquet" if is_scored else None


def economy_file(settings: Settings) -> str | None:
    return "portfolio/data/economy.parquet" if has_scenarios(settings) else None


def given_economy_file(settings: Settings) -> str | None:
    return economy_file(settings) if settings.portfolio.scenarios else None


def run_off(settings: Settings) -> dict[str, Any]:
    return settings.portfolio.model_dump(include=set(RunOff.model_fields))


def scenario_paths(settings: Settings) -> dict[str, Any]:
    """The scenarios without their weights, so that a new weight reads no file again."""
    return {
        name: scenario.model_dump(mode="json", exclude={"weight"})
        for name, scenario in settings.portfolio.scenarios.items()
    }
