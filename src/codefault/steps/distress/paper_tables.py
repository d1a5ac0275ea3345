"""The paper's tables, and the numbers that it gives in its text."""

from pathlib import Path

import pandas as pd

from codefault.data.panel import PanelInfo, read_panel
from codefault.exhibits.cards import save_table
from codefault.exhibits.distress import books, covariates, coverage, robustness
from codefault.models.firm.glm import GLM
from codefault.models.firm.glmm import GLMM
from codefault.models.firm.regression import Regression
from codefault.models.registry import load_model
from codefault.risk.forecasts import read_forecasts
from codefault.storage import read_json


def _regressions(paths: list[Path]) -> list[Regression]:
    return [model for path in paths if isinstance(model := load_model(path), Regression)]


def table1(banks: Path, min_connections: int, simulated: bool, card: Path) -> None:
    save_table(coverage.table1(pd.read_parquet(banks), min_connections, simulated), card)


def table2(
    panel: Path,
    info: Path,
    glm: Path | None,
    selection: Path | None,
    winsorize: tuple[float, float] | None,
    card: Path,
) -> None:
    facts = PanelInfo.load(info)
    columns = (read_panel(panel, [name])[name] for name in facts.covariates)
    described = covariates.describe(columns, winsorize)
    excluded = read_json(selection, "selection")["excluded"] if selection else []
    model = GLM.load(glm) if glm else None
    save_table(covariates.table2(described, model, excluded, winsorize, facts), card)


def table3(models: list[Path], info: Path, card: Path) -> None:
    save_table(covariates.table3(_regressions(models), PanelInfo.load(info)), card)


def interval_coverage(intervals: Path, simulated: bool, card: Path) -> None:
    save_table(coverage.coverage_table(pd.read_parquet(intervals), simulated), card)


def parameter_uncertainty(
    models: list[Path], future: Path, info: Path, seed: int, card: Path
) -> None:
    facts, firms = PanelInfo.load(info), read_panel(future)
    parts = [books.uncertain_intervals(model, firms, seed) for model in _regressions(models)]
    book = books.future_book(firms, facts)
    save_table(robustness.parameter_uncertainty(pd.concat(parts), book, facts.simulated), card)


def macro_aic(choice: Path, simulated: bool, card: Path) -> None:
    windows = read_json(choice, "macro_choice")["windows"]
    save_table(robustness.macro_aic(windows, simulated), card)


def macro_frailty(before: Path, after: Path, choice: Path, simulated: bool, card: Path) -> None:
    series = read_json(choice, "macro_choice")["windows"]["all"]["winner"]
    exhibit = robustness.macro_frailty(GLMM.load(before), GLMM.load(after), series, simulated)
    save_table(exhibit, card)


def large_firms(separate: Path, forecasts: list[Path], simulated: bool, card: Path) -> None:
    columns = ["_id", "_event", "pd"]
    pooled = {path.stem: read_forecasts(path, columns).frame for path in forecasts}
    exhibit = robustness.large_firms(read_forecasts(separate, columns).frame, pooled, simulated)
    save_table(exhibit, card)
