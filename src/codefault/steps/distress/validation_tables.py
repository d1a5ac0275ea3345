"""The validation pages' tables."""

from pathlib import Path

from codefault.config.validation import ValidationSettings
from codefault.data.forecasts import Forecasts, read_forecasts
from codefault.exhibits.cards import save_table
from codefault.exhibits.validation.tables import (
    discrimination_table,
    grade_test_table,
    stability_table,
)


def _read(forecasts: list[Path]) -> list[Forecasts]:
    return [read_forecasts(path, ["_period", "_event", "pd"]) for path in forecasts]


def grade_tests(
    forecasts: list[Path], settings: ValidationSettings, simulated: bool, card: Path
) -> None:
    save_table(grade_test_table(_read(forecasts), settings, simulated), card)


def discrimination(forecasts: list[Path], simulated: bool, card: Path) -> None:
    save_table(discrimination_table(_read(forecasts), simulated), card)


def stability(forecasts: list[Path], grades: list[float], simulated: bool, card: Path) -> None:
    save_table(stability_table(_read(forecasts), grades, simulated), card)
