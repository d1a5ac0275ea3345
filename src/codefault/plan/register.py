"""Where the distress panel comes from, and what making it needs."""

from codefault.config.settings import Settings
from codefault.plan.distress import panel_mb

FILES = ("firms", "statements", "statuses", "exchange_rates")


def supplied_files(settings: Settings) -> list[str | None]:
    study = settings.distress
    return [getattr(study.register, name) for name in FILES] if study.register else [study.data]


def simulated_files(settings: Settings) -> list[str]:
    return [f"distress/register/{name}.parquet" for name in FILES if settings.distress.simulated]


def simulated_years(settings: Settings) -> tuple[int, int] | None:
    simulation = settings.distress.simulation
    return (simulation.first_year, simulation.last_year) if settings.distress.simulated else None


def carried(settings: Settings) -> dict[str, str]:
    """The panel's columns that have a role in the book, if the book comes from the panel."""
    book = settings.portfolio
    return {} if book.data else {role: name for role, name in book.columns if name}


def memory(settings: Settings) -> int:
    """Megabytes to simulate or clean the register, or to read the user's files."""
    study = settings.distress
    if years := simulated_years(settings):
        return 400 + study.simulation.firms * (years[1] - years[0] + 4) // 800
    return 500 + 2 * panel_mb(settings)
