"""The paper's figures."""

from pathlib import Path

import pandas as pd

from codefault.arrays import FloatArray
from codefault.data.macro_covariate import with_macro
from codefault.data.panel import PanelInfo, read_panel
from codefault.exhibits.distress import book_figures, effect_figures, forecast_figures
from codefault.exhibits.distress.books import future_book
from codefault.exhibits.distress.covariates import describe
from codefault.exhibits.distress.intervals import in_sample_intervals, period_intervals
from codefault.exhibits.style import save_figure
from codefault.models.firm.gam import GAM
from codefault.models.firm.glm import GLM
from codefault.models.firm.glmm import GLMM
from codefault.risk.forecasts import read_forecasts
from codefault.storage import read_json


def figure1(scores: Path, simulated: bool, card: Path) -> None:
    table = pd.read_csv(scores, dtype={"period": str}, float_precision="round_trip")
    save_figure(forecast_figures.figure1(table, simulated), card)


def figure2(intervals: Path, simulated: bool, card: Path) -> None:
    save_figure(forecast_figures.figure2(pd.read_parquet(intervals), simulated), card)


def figure3(banks: Path, min_connections: int, simulated: bool, card: Path) -> None:
    save_figure(forecast_figures.figure3(pd.read_parquet(banks), min_connections, simulated), card)


def figure4(glmm: Path, future: Path, info: Path, card: Path) -> None:
    facts, model = PanelInfo.load(info), GLMM.load(glmm)
    firms = read_panel(future, ["_period", *model.covariates])
    logits, book = model.linear_predictor(firms), future_book(firms, facts)
    save_figure(book_figures.figure4(logits, model.frailty(), book, facts.simulated), card)


def figure5(glmm: Path, future: Path, info: Path, seed: int, card: Path) -> None:
    facts, model = PanelInfo.load(info), GLMM.load(glmm)
    firms = read_panel(future, ["_period", *model.covariates])
    logits, book = model.linear_predictor(firms), future_book(firms, facts)
    save_figure(book_figures.figure5(logits, model.frailty(), book, seed, facts.simulated), card)


def figure6(
    forecasts: list[Path],
    before: Path | None,
    after: Path | None,
    choice: Path,
    macro: Path,
    panel: Path,
    info: Path,
    card: Path,
) -> None:
    facts = PanelInfo.load(info)
    series = read_json(choice, "macro_choice")["windows"]["all"]["winner"]
    forecast = pd.concat(
        period_intervals(read_forecasts(path, ["_event", "logit"]), with_debt=False)
        for path in forecasts
    )
    fitted = pd.DataFrame()
    if before and after:
        models = {"glmm": GLMM.load(before), "glmm_macro": GLMM.load(after)}
        columns = ["_period", "_event", *models["glmm"].covariates]
        books = (with_macro(read_panel(panel, columns, p, p), macro, series) for p in facts.periods)
        fitted = in_sample_intervals(models, books, facts.per_year)
    save_figure(forecast_figures.figure6(forecast, fitted, series, facts.simulated), card)


def figure7(glm: Path, panel: Path, info: Path, card: Path) -> None:
    model = GLM.load(glm)
    columns = (read_panel(panel, [name])[name] for name in model.design.linear)
    exhibit = effect_figures.figure7(
        describe(columns, model.winsorize), model, PanelInfo.load(info)
    )
    save_figure(exhibit, card)


def figure8(gam: Path, glm: Path | None, panel: Path, info: Path, card: Path) -> None:
    def column(name: str) -> FloatArray:
        return read_panel(panel, [name])[name].to_numpy(float)

    linear = GLM.load(glm) if glm else None
    save_figure(effect_figures.figure8(GAM.load(gam), linear, column, PanelInfo.load(info)), card)


def frailty_autocorrelation(glmm: Path, info: Path, card: Path) -> None:
    save_figure(effect_figures.frailty_autocorrelation(GLMM.load(glmm), PanelInfo.load(info)), card)
