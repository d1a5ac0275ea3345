"""Fitting one model's forward hazards to one window."""

from pathlib import Path
from typing import Any

from codefault.data.panel import PanelInfo, read_panel
from codefault.data.windows import training_rows
from codefault.errors import InputError, suggestion
from codefault.models.base import Model
from codefault.models.horizon.fates import Fates
from codefault.models.horizon.hazards import ForwardHazards
from codefault.models.registry import load_model
from codefault.reading.periods import parse_period


def fit(
    panel: Path, info: Path, outcomes: Path, fitted: Path, options: dict[str, Any], hazards: Path
) -> None:
    described = PanelInfo.load(info)
    whole = fit_window(panel, described, outcomes, "all", load_model(fitted), options)
    if described.spells and not whole.age:
        whole.warnings.append(
            "`age` is not a covariate, so an old loan gets the curve of a new one, and none ends "
            "at its term. Add `age` to `distress.covariates`."
        )
    whole.save(hazards)


def fit_window(
    panel: Path, info: PanelInfo, outcomes: Path, window: str, model: Model, options: dict[str, Any]
) -> ForwardHazards:
    """Nothing after the window's last period is read."""
    covariates = list(info.covariates)
    if getattr(model, "base", model).name == "boost":
        covariates += info.tree_covariates
    rows = training_rows(panel, info, window, covariates, None)
    known = read_panel(
        outcomes, last=None if window == "all" else parse_period(window, info.per_year)
    )
    if window != "all" and info.exits_inferred:
        # That a borrower never returns is known only at the file's end, so the window judges anew.
        known = known.drop(columns="_exit")
    fates = Fates.settle(rows["_id"], rows["_period"], known, info.exits_until)
    estimator = ForwardHazards(model, **{**options, **_clock(info, options)})
    estimator.per_year = info.per_year
    return estimator.fit_fates(rows[covariates], fates, rows.get("_sector"))


def _clock(info: PanelInfo, options: dict[str, Any]) -> dict[str, str | None]:
    """The covariates of age and term. Spells bring their own age."""
    own = "age" if info.spells and "age" in info.covariates else None
    named = {"age": options["age"] or own, "term": options["term"]}
    for key, name in named.items():
        if name is not None and name not in info.covariates:
            raise InputError(
                f"distress.horizon.{key} is '{name}', which is not a covariate. Add it to "
                f"`distress.covariates`. {suggestion(name, info.covariates)}"
            )
    if named["term"] and not named["age"]:
        raise InputError(
            "distress.horizon.term says when a loan falls due only together with its age. Add "
            "`age` to `distress.covariates`, or without spells name it in `distress.horizon.age`."
        )
    return named
