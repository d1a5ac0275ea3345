"""Selecting one window's covariates."""

from pathlib import Path
from typing import Any

from codefault.data.panel import PanelInfo
from codefault.data.windows import Split, training_rows
from codefault.models.firm.lasso import ThresholdedLasso
from codefault.steps.cost import measured
from codefault.storage import write_json


def select(
    panel: Path,
    info: Path,
    window: str,
    split: Split | None,
    options: dict[str, Any],
    selection: Path,
    cost: Path,
) -> None:
    described = PanelInfo.load(info)
    rows = training_rows(panel, described, window, described.covariates, split)
    with measured() as spent:
        lasso = ThresholdedLasso(**options)
        lasso.fit(rows[described.covariates], rows["_event"], rows["_id"])
    lasso.save(selection)
    write_json({"model": "lasso", **spent}, cost, "cost")
