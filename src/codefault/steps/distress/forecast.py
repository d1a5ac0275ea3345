"""Forecasting each period with the model of its window."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from codefault.data.panel import PanelInfo
from codefault.data.windows import Split, forecast_rows
from codefault.models.base import Model
from codefault.models.registry import load_model
from codefault.risk.forecasts import Forecasts, write_forecasts
from codefault.storage import read_json


def forecast(
    panel: Path,
    info: Path,
    windows: Path,
    fits: list[Path],
    model: str,
    split: Split | None,
    forecasts: Path,
) -> None:
    described = PanelInfo.load(info)
    cases = (
        (period, fitted, forecast_rows(panel, described, period, _columns(fitted), split))
        for _, periods, fitted in window_models(windows, fits)
        for period in periods
    )
    write_forecasts(gather(model, described, cases), forecasts)


def _columns(model: Model) -> list[str]:
    return [*model.covariates, *model.economy_columns]


def window_models(windows: Path, fits: list[Path]) -> Iterator[tuple[str, list[int], Model]]:
    """Each window, the periods that it forecasts, and its model."""
    plan = read_json(windows, "windows")["windows"]
    for (window, periods), file in zip(plan.items(), fits, strict=True):
        yield window, periods, load_model(file)


def gather(
    name: str, info: PanelInfo, cases: Iterable[tuple[int, Model, pd.DataFrame]]
) -> Forecasts:
    """Score each period's rows with its model."""
    nothing = pd.DataFrame(columns=[*info.roles, "logit", "pd"])
    result = Forecasts(name, nothing, info.per_year, info.cross_section, {}, {})
    frames = []
    for period, model, rows in cases:
        logits = model.linear_predictor(rows)
        result.frailty[period] = frailty = model.frailty_given(rows, period)
        result.sound[period] = model.record.sound
        result.warnings[period] = model.record.warnings + model.extrapolation(rows, period)
        result.unseen[period] = model.encoder.unseen(rows) if hasattr(model, "encoder") else {}
        chances = frailty.marginal_pd(logits, rows.get("_sector"))
        frames.append(rows[info.roles].assign(logit=logits, pd=chances))
    if frames:
        result.frame = pd.concat(frames, ignore_index=True)
    return result
