"""Fit the model that generated the simulated register."""

from pathlib import Path

import numpy as np

from codefault.data.panel import PanelInfo, read_panel
from codefault.models.firm.glmm import GLMM
from codefault.simulate.register.truth import NON_LINEAR, Truth, non_linear_effect


def fit(panel: Path, info: Path, truth: Path, model: Path) -> None:
    planted, names = Truth.load(truth), PanelInfo.load(info).covariates
    rows = read_panel(panel, ["_period", "_event", *names])
    periods, events = rows.pop("_period"), rows.pop("_event")
    for name, (low, high) in planted.bounds.items():
        rows[name] = np.clip(rows[name].to_numpy(), low, high)
    if not planted.linear:
        rows[NON_LINEAR] = non_linear_effect(
            {name: rows[name].to_numpy() for name in planted.bounds}
        )
    GLMM().fit(rows, events, periods=periods).save(model)
