"""The validation pages' tables."""

from pathlib import Path

from codefault.config.validation import ValidationSettings
from codefault.exhibits.cards import save_table
from codefault.exhibits.validation.tables import (
    discrimination_table,
    grade_test_table,
    stability_table,
)
from codefault.risk.forecasts import Forecasts, read_forecasts


def _read(forecasts: list[Path]) -> list[Forecasts]:
    return [read_forecasts(path, ["_period", "_event", "pd"]) for path in forecasts]


def tests(
    forecasts: list[Path], settings: ValidationSettings, simulated: bool, card: Path, auc_card: Path
) -> None:
    models = _read(forecasts)
    save_table(grade_test_table(models, settings, simulated), card)
    save_table(discrimination_table(models, simulated), auc_card)


def stability(forecasts: list[Path], grades: list[float], simulated: bool, card: Path) -> None:
    save_table(stability_table(_read(forecasts), grades, simulated), card)
