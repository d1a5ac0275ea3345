"""The tables of scores, fits, coefficients, selection and timings."""

from pathlib import Path

import pandas as pd

from codefault.exhibits import forecasting
from codefault.exhibits.cards import Exhibit, save_table
from codefault.models.registry import load_model
from codefault.risk.forecasts import read_forecasts
from codefault.storage import read_json


def scores(forecasts: list[Path], simulated: bool, card: Path) -> None:
    save_table(forecasting.scores(map(read_forecasts, forecasts), simulated), card)


def fits(models: list[Path], simulated: bool, card: Path) -> None:
    save_table(forecasting.fits([load_model(file) for file in models], simulated), card)


def coefficients(models: list[Path], simulated: bool, card: Path) -> None:
    save_table(forecasting.coefficients([load_model(file) for file in models], simulated), card)


def selection(selection: Path, simulated: bool, card: Path) -> None:
    save_table(forecasting.selection(read_json(selection, "selection"), simulated), card)


def timings(costs: list[Path], simulated: bool, card: Path) -> None:
    exhibit = Exhibit(
        title="Time and memory of each fit",
        caption="The fit on all periods alone, with its tuning. Memory is the job's peak.",
        data=pd.DataFrame([read_json(file, "cost") for file in costs]),
        simulated=simulated,
    )
    save_table(exhibit, card)
