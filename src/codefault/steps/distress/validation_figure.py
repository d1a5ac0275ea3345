"""The calibration plot."""

from pathlib import Path

from codefault.exhibits.style import save_figure
from codefault.exhibits.validation.calibration import calibration_figure
from codefault.risk.forecasts import read_forecasts


def calibration(forecasts: list[Path], grades: list[float], simulated: bool, card: Path) -> None:
    models = [read_forecasts(path, ["_period", "_event", "pd"]) for path in forecasts]
    save_figure(calibration_figure(models, grades, simulated), card)
