"""The panel, from a cleaned register or from a user's finished file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from codefault.config.base import SampleSettings
from codefault.data.panel import ROLE_COLUMNS, PanelInfo
from codefault.data.register.cleaning import CleanRegister
from codefault.data.register.layout import GAM_SMOOTHS, GLMM_SMOOTHS, LABELS
from codefault.data.sample import prepare_sample
from codefault.reading.reader import Table, table_of_frame

# The names under which `derive` and `filter` see the roles of a cleaned register.
_REGISTER_ROLES = {
    "id": "firm",
    "period": "year",
    "event": "distress",
    "exposure": "debt",
    "sector": "sector",
    "portfolio": "banks",
}


@dataclass
class Panel:
    """Rows with an outcome, sorted by period, and the rows of one period that has none yet."""

    frame: pd.DataFrame
    future: pd.DataFrame
    info: PanelInfo


def panel_of_table(
    table: Table, settings: SampleSettings, roles: Mapping[str, str | None]
) -> Panel:
    sample = prepare_sample(table, settings, roles)
    frame, future, checks = sample.frame, sample.future, sample.checks
    cross_section = "_period" not in frame
    if cross_section:
        frame["_period"] = future["_period"] = 0
        checks.append(
            "No column has the role `period`, so the file is a cross-section: models are judged "
            "on a hold-out sample, and there is no frailty."
        )
    if "_id" not in frame:
        frame["_id"], future["_id"] = np.arange(len(frame)), len(frame) + np.arange(len(future))
    facts = {"per_year": sample.per_year, "cross_section": cross_section, "checks": checks}
    return _assemble(frame, future, covariates=sample.covariates, **facts)


def panel_of_register(clean: CleanRegister, settings: SampleSettings, simulated: bool) -> Panel:
    """`derive`, `filter`, `covariates` and `missing` apply to the cleaned firm-years."""
    rows, covariates, amounts, checks = clean.frame, clean.covariates, clean.amounts, clean.checks
    split = int(rows["_period"].searchsorted(clean.future_year))
    if simulated and settings == SampleSettings():
        # Nothing is missing and nothing is asked for, so the copy and the screening are spared.
        frame, future = rows.iloc[:split], rows.iloc[split:].drop(columns="_event")
        checks.append(f"The sample has {split:,} rows, with {frame['_event'].sum():,} events.")
    else:
        roles = {role: name for role, name in _REGISTER_ROLES.items() if f"_{role}" in rows}
        named = rows.drop(columns="_sector").rename(columns={f"_{r}": n for r, n in roles.items()})
        named["distress"] = named["distress"].where(np.arange(len(rows)) < split)
        if settings.covariates is None:
            covariates = list(dict.fromkeys([*covariates, *settings.derive]))
            amounts = [name for name in amounts if name not in covariates]
        else:
            covariates, amounts = list(settings.covariates), []
        chosen = {"covariates": covariates + amounts, "event_value": None, "event_on": "row"}
        table = table_of_frame(named, "the cleaned register")
        sample = prepare_sample(table, settings.model_copy(update=chosen), roles)
        frame, future = sample.frame, sample.future
        covariates = [name for name in sample.covariates if name not in amounts]
        checks += sample.checks[1:]
    return _assemble(
        frame,
        future,
        covariates=covariates,
        tree_covariates=amounts,
        simulated=simulated,
        size="log_size" if "log_size" in covariates else None,
        gam_smooths=_available(GAM_SMOOTHS, covariates),
        glmm_smooths=_available(GLMM_SMOOTHS, covariates),
        labels={name: LABELS[name] for name in LABELS if name not in settings.derive},
        checks=checks,
    )


def _available(smooths: Sequence[str], covariates: list[str]) -> list[str] | None:
    """The terms whose covariates are all there. None leaves the choice to the data."""
    kept = [
        term
        for term in smooths
        if all(name in covariates for name in re.findall(r"\w+", term) if name in LABELS)
    ]
    return kept or None


def _assemble(frame: pd.DataFrame, future: pd.DataFrame, **facts: Any) -> Panel:
    if not frame["_period"].is_monotonic_increasing:
        frame = frame.sort_values("_period", kind="stable", ignore_index=True)
    periods = frame["_period"].unique().tolist()
    is_copy = future.empty and not facts.get("cross_section")
    if is_copy:
        last = frame[frame["_period"] == periods[-1]]
        future = last.drop(columns="_event").assign(_period=periods[-1] + 1)
    elif not future.empty:
        future = future[future["_period"] == future["_period"].max()]
    roles = [name for name in ROLE_COLUMNS if name in frame]
    return Panel(
        frame, future, PanelInfo(periods=periods, roles=roles, future_is_copy=is_copy, **facts)
    )
