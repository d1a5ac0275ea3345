"""The panel, from a cleaned register or from a user's finished file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from codefault.config.base import PanelSettings, SampleSettings
from codefault.data.panel import ROLE_COLUMNS, PanelInfo
from codefault.data.preparation.outcomes import inferred_exits
from codefault.data.preparation.variables import Variables
from codefault.data.register.cleaning import CleanRegister
from codefault.data.register.layout import GAM_SMOOTHS, GLMM_SMOOTHS, LABELS
from codefault.data.sample import carried_columns, prepare_sample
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
    """Rows with an outcome, sorted by period, and those at risk in a period that has none yet.

    `outcomes` follow the panel's borrowers also through the rows that were filtered out.
    """

    frame: pd.DataFrame
    future: pd.DataFrame
    info: PanelInfo
    outcomes: pd.DataFrame


def panel_of_table(
    table: Table,
    settings: SampleSettings,
    roles: Mapping[str, str | None],
    carried: Mapping[str, str] | None = None,
) -> Panel:
    sample = prepare_sample(table, settings, roles, carried)
    frame, future, checks, outcomes = sample.frame, sample.future, sample.checks, sample.outcomes
    cross_section = "_period" not in frame
    if cross_section:
        frame["_period"] = future["_period"] = 0
        checks.append(
            "No column has the role `period`, so the file is a cross-section: models are judged "
            "on a hold-out sample, and there is no frailty."
        )
    if "_id" not in frame:
        frame["_id"], future["_id"] = np.arange(len(frame)), len(frame) + np.arange(len(future))
    if outcomes.empty:
        outcomes = frame[["_id", "_period", "_event"]].assign(_exit=np.int8(0))
    spells = "_age" in frame
    return _assemble(
        frame,
        future,
        outcomes,
        covariates=sample.covariates,
        per_year=sample.per_year,
        cross_section=cross_section,
        checks=checks,
        spells=spells,
        exits_until=sample.exits_until,
        exits_inferred=not (cross_section or spells or roles.get("exit")),
    )


def book_of_panel(rows: pd.DataFrame, carried: Mapping[str, str]) -> pd.DataFrame:
    """Rows of a panel with the columns that `carried` names, each as `_<role>`.

    They came along from the file or, as with a register, are among the rows' own.
    """
    if brought := [name for name in rows if name.startswith("_book_")]:
        columns = {name.removeprefix("_book"): rows[name] for name in brought}
        return rows.drop(columns=brought).assign(**columns)
    if not carried:
        return rows
    named = rows.rename(columns={f"_{r}": n for r, n in _REGISTER_ROLES.items() if n not in rows})
    variables = Variables(table_of_frame(named, "the cleaned register"), SampleSettings(), {})
    return rows.assign(**carried_columns(variables, carried))


def panel_of_register(clean: CleanRegister, settings: SampleSettings, simulated: bool) -> Panel:
    """`derive`, `filter`, `covariates` and `missing` apply to the cleaned firm-years."""
    rows, covariates, amounts, checks = clean.frame, clean.covariates, clean.amounts, clean.checks
    split = int(rows["_period"].searchsorted(clean.future_year))
    if simulated and PanelSettings.of(settings) == PanelSettings():
        # Nothing is missing and nothing is asked for, so the copy and the screening are spared.
        events = np.where(np.arange(len(rows)) < split, rows["_event"], -1).astype(np.int8)
        firms = rows["_id"].cat.codes.to_numpy()
        exits, exits_until = inferred_exits(firms, rows["_period"].to_numpy(), events)
        frame = rows.iloc[:split].assign(_exit=exits[:split])
        future = rows.iloc[split:].drop(columns="_event")
        outcomes = frame[["_id", "_period", "_event", "_exit"]]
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
        chosen = {"covariates": covariates + amounts, "event_value": None, "event_on": "every_row"}
        table = table_of_frame(named, "the cleaned register")
        sample = prepare_sample(table, settings.model_copy(update=chosen), roles)
        frame, future, outcomes = sample.frame, sample.future, sample.outcomes
        exits_until = sample.exits_until or 0
        covariates = [name for name in sample.covariates if name not in amounts]
        checks += sample.checks[1:]
    return _assemble(
        frame,
        future,
        outcomes,
        exits_until=exits_until,
        exits_inferred=True,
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


def _assemble(
    frame: pd.DataFrame, future: pd.DataFrame, outcomes: pd.DataFrame, **facts: Any
) -> Panel:
    frame, outcomes = _by_period(frame), _by_period(outcomes)
    periods = frame["_period"].unique().tolist()
    is_copy = future.empty and not facts.get("cross_section")
    if is_copy:
        last = frame[frame["_period"] == periods[-1]]
        staying = (last["_event"] == 0) & (last.get("_exit", 0) == 0)
        if facts.get("spells") or not staying.any():
            facts["none_at_risk"], staying = True, staying | True
            facts["checks"].append(
                "Warning: no borrower is still at risk after the last period, so there is no "
                "book, and figures of the future take the last period's borrowers again."
                + " Set `spells.as_of` to a date at which loans were open."
                * facts.get("spells", 0)
            )
        future = last[staying].drop(columns=["_event", "_exit"], errors="ignore")
        future = future.assign(_period=periods[-1] + 1)
    elif not future.empty:
        future = future[future["_period"] == future["_period"].max()]
    roles = [name for name in ROLE_COLUMNS if name in frame]
    info = PanelInfo(periods=periods, roles=roles, future_is_copy=is_copy, **facts)
    return Panel(frame, future, info, outcomes)


def _by_period(rows: pd.DataFrame) -> pd.DataFrame:
    if rows["_period"].is_monotonic_increasing:
        return rows
    return rows.sort_values("_period", kind="stable", ignore_index=True)
