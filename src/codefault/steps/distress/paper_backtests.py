"""Exact intervals and bank VaRs for every model's forecasts."""

import logging
from pathlib import Path

import pandas as pd

from codefault.data.macro_covariate import with_macro
from codefault.data.panel import PanelInfo, read_panel
from codefault.models.firm.glmm import GLMM
from codefault.models.firm.uncertainty import in_sample_intervals
from codefault.risk.forecasts import read_forecasts
from codefault.risk.intervals import bank_vars, period_intervals
from codefault.storage import read_json, write_parquet

log = logging.getLogger(__name__)


def intervals(forecasts: list[Path], table: Path) -> None:
    parts = []
    for path in forecasts:
        model = read_forecasts(path)
        parts.append(period_intervals(model, with_debt="_exposure" in model.frame))
        log.info("%d of %d models", len(parts), len(forecasts))
    write_parquet(pd.concat(parts), table)


def banks(forecasts: list[Path], min_connections: int, table: Path) -> None:
    parts = [bank_vars(read_forecasts(path), min_connections) for path in forecasts]
    write_parquet(pd.concat(parts), table)


def with_series(
    forecasts: list[Path],
    before: Path | None,
    after: Path | None,
    choice: Path,
    macro: Path,
    panel: Path,
    info: Path,
    table: Path,
    in_sample: Path,
) -> None:
    """Intervals with the macro series: out of sample, and the GLMM's in sample."""
    parts = [period_intervals(read_forecasts(p, ["_event", "logit"]), False) for p in forecasts]
    write_parquet(pd.concat(parts), table)
    fitted = pd.DataFrame()
    if before and after:
        facts = PanelInfo.load(info)
        series = read_json(choice, "macro_choice")["windows"]["all"]["winner"]
        models = {"glmm": GLMM.load(before), "glmm_macro": GLMM.load(after)}
        columns = ["_period", "_event", *models["glmm"].covariates]
        books = (with_macro(read_panel(panel, columns, p, p), macro, series) for p in facts.periods)
        fitted = in_sample_intervals(models, books, facts.per_year)
    write_parquet(fitted, in_sample)
