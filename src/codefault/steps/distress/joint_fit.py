"""Fitting the joint model to one window, on top of its base's fit."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codefault.config.base import MacroSettings
from codefault.data.macro import read_macro
from codefault.data.panel import PanelInfo
from codefault.data.windows import training_rows
from codefault.errors import InputError
from codefault.models.joint import Joint
from codefault.models.registry import load_model
from codefault.steps.cost import measured
from codefault.steps.distress.macro_series import LAG
from codefault.storage import write_json


def fit(
    panel: Path,
    info: Path,
    base: Path,
    window: str,
    options: dict[str, Any],
    series: list[str],
    supplied: MacroSettings | None,
    simulated: Path | None,
    model: Path,
    cost: Path,
) -> None:
    described, fitted = PanelInfo.load(info), load_model(base)
    # The Lasso takes rows for evidence, so it has no say on the economy-wide columns.
    names = list(dict.fromkeys([*fitted.covariates, *described.covariates]))
    rows = training_rows(panel, described, window, names, None)
    macro = None
    if series:
        source = supplied or MacroSettings(data=str(simulated))
        macro = _published(source.model_copy(update={"value": series}), described)
    estimator, roles = Joint(fitted, **options), (rows["_event"], rows["_id"], rows["_period"])
    with measured() as spent:
        estimator.fit(rows[names], *roles, sectors=rows.get("_sector"), macro=macro)
    estimator.simulated, estimator.population_rate = fitted.simulated, fitted.population_rate
    estimator.per_year = fitted.per_year
    estimator.save(model)
    write_json({"model": "joint", **spent}, cost, "cost")


def _published(source: MacroSettings, info: PanelInfo) -> pd.DataFrame:
    """For each of the panel's periods, and for the next if the file reaches that far."""
    with contextlib.suppress(InputError):
        periods = np.array([*info.periods, info.periods[-1] + 1])
        return read_macro(source, periods, info.per_year, lag=LAG)
    return read_macro(source, np.array(info.periods), info.per_year, lag=LAG)
