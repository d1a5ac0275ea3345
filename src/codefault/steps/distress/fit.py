"""Fitting one model to one window."""

from pathlib import Path
from typing import Any

from codefault.config.smooths import parse_terms
from codefault.data.panel import PanelInfo
from codefault.data.windows import Split, training_rows
from codefault.errors import InputError, suggestion
from codefault.models.registry import model_class
from codefault.models.shift.economy import economy_warnings
from codefault.steps.cost import measured
from codefault.storage import read_json, write_json


def fit(
    panel: Path,
    info: Path,
    selection: Path | None,
    name: str,
    window: str,
    split: Split | None,
    options: dict[str, Any],
    model: Path,
    cost: Path,
    population_rate: float | None = None,
) -> None:
    described = PanelInfo.load(info)
    if options.get("smooths", []) is None:
        options["smooths"] = described.glmm_smooths if name == "glmm" else described.gam_smooths
    covariates = _covariates(described, name, selection, options.get("smooths") or [])
    rows = training_rows(panel, described, window, covariates, split)
    estimator = model_class(name)(**options)
    with measured() as spent:
        estimator.fit(rows[covariates], rows["_event"], rows["_id"], rows["_period"])
    estimator.simulated, estimator.population_rate = described.simulated, population_rate
    estimator.per_year = None if described.cross_section else described.per_year
    estimator.record.warnings += economy_warnings(rows[estimator.covariates], rows["_period"])
    estimator.save(model)
    write_json({"model": name, **spent}, cost, "cost")


def _covariates(
    info: PanelInfo, model: str, selection: Path | None, smooths: list[str]
) -> list[str]:
    """The trees get everything; the others what was selected, and what their smooths name."""
    if model == "boost":
        return [*info.covariates, *info.tree_covariates]
    smoothed = [name for term in parse_terms(smooths) for name in term.covariates]
    for name in smoothed:
        if name not in info.covariates:
            raise InputError(
                f"The smooth terms of the model {model} name '{name}', which is not a covariate. "
                + suggestion(name, info.covariates)
            )
    kept = read_json(selection, "selection")["kept"] if selection else info.covariates
    return [name for name in info.covariates if name in kept or name in smoothed]
