"""Turn a user's table into an estimation sample, accounting for every row."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray
from codefault.config.base import PanelSettings, SampleSettings
from codefault.data.preparation.covariates import (
    GROUP_ROLES,
    apply_missing_policy,
    covariate_names,
    read_covariates,
)
from codefault.data.preparation.outcomes import Outcomes, settle_outcomes
from codefault.data.preparation.screening import screen_sample
from codefault.data.preparation.selection import passing_rows, placed_variables
from codefault.data.preparation.spells import AGE, LoanPeriods, expand_spells
from codefault.data.preparation.variables import Variables
from codefault.errors import InputError
from codefault.reading.evaluation import Values
from codefault.reading.reader import Table

_LABEL_ROLES = (*GROUP_ROLES, "portfolio", "id", "borrower", "rating", "asset_class")


@dataclass(frozen=True)
class Sample:
    """Rows in the file's order, or spells by period: roles as `_<role>`, covariates by name."""

    frame: pd.DataFrame
    covariates: list[str]
    checks: list[str]
    """What was read, assumed, dropped or is doubtful; the last kind starts with "Warning:"."""
    per_year: int
    future: pd.DataFrame
    """Rows of the last periods whose outcomes are all still missing; no `_event`."""
    outcomes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """With periods: every row at risk of the sample's borrowers, before any was removed."""
    exits_until: int | None = None


def prepare_sample(
    table: Table,
    settings: SampleSettings,
    roles: Mapping[str, str | None],
    carried: Mapping[str, str] | None = None,
) -> Sample:
    """Derive columns, settle outcomes, filter, and apply the policy for missing values.

    The columns that `carried` names for a book's roles come along as `_book_<role>`.
    """
    # Rows are dropped and excused in a copy, which shares the cells and the notes.
    table, settings = copy.copy(table), PanelSettings.of(settings)
    checks = [f"Read {len(table):,} rows and {len(table.columns):,} columns from {table.name}."]
    variables, kept, outcomes = _rows(table, settings, roles, checks)
    names = covariate_names(variables, settings)
    columns = _role_columns(variables, outcomes)
    variables.compute_derived()
    future = _future_rows(variables, outcomes, kept, checks)
    covariates = read_covariates(variables, names, kept, settings.covariates is None, checks)
    names = list(covariates)
    columns |= covariates
    del covariates
    kept = apply_missing_policy(variables, columns, kept, future, settings.missing, checks)
    if "_exposure" in columns:
        variables.refuse(
            kept & (np.asarray(columns["_exposure"]) < 0),
            f"the exposure '{roles['exposure']}' is negative. Correct it, in the file or by "
            f'deriving "maximum({roles["exposure"]}, 0)".',
        )
    if outcomes is not None:
        columns |= _outcome_columns(variables, outcomes)
    if isinstance(variables, LoanPeriods) and AGE not in columns:
        columns[AGE] = columns[f"_{AGE}"]
    if carried:
        columns |= {f"_book{key}": v for key, v in carried_columns(variables, carried).items()}
    history = _history(variables, outcomes, kept)
    unsettled = {key: columns[key] for key in columns if key not in ("_event", "_exit")}
    future_frame = _frame(unsettled, kept & future)
    frame = _frame(columns, kept & ~future)
    if "_event" in frame:
        _refuse_one_outcome(variables, frame, filtered=not kept.all())
    exits_until = outcomes.exits_until if outcomes else None
    screened = [name for name in names if not variables.follows_age(name)]
    checks += screen_sample(frame, screened, exits_until)
    events = f", with {int(frame['_event'].sum()):,} events" if "_event" in frame else ""
    checks = [checks[0], *table.notes, *checks[1:], f"The sample has {len(frame):,} rows{events}."]
    per_year = variables.periods.per_year if variables.periods else 1
    return Sample(frame, names, checks, per_year, future_frame, history, exits_until)


def carried_columns(variables: Variables, roles: Mapping[str, str]) -> dict[str, Any]:
    """The columns that have a role in a book, as `_<role>`, and `_row`, the file's row."""
    columns: dict[str, Any] = {"_row": variables.rows}
    for role, column in roles.items():
        read = variables.labels if role in _LABEL_ROLES else variables.numbers
        columns[f"_{role}"] = read(column)
    return columns


def derive_covariates(
    table: Table,
    settings: SampleSettings,
    roles: Mapping[str, str | None],
    names: Sequence[str],
) -> pd.DataFrame:
    """The named covariates for every row of a book to be scored; no row is ever dropped.

    The caller counts what is missing, since only it knows which rows are the book. A derived
    covariate is taken from the book itself where the book has it but lacks its sources.
    """
    variables = Variables(table, settings, roles)
    given = [name for name in settings.derive if name in table and not variables.can_derive(name)]
    derive = {name: text for name, text in settings.derive.items() if name not in given}
    groups = [column for role in GROUP_ROLES if (column := roles.get(role))]
    update = {"derive": derive, "categorical": [*settings.categorical, *groups]}
    variables = Variables(table, settings.model_copy(update=update), roles)
    columns = {name: variables.covariate(name) for name in names}
    everything = np.ones(len(table), dtype=bool)
    # A loan cannot be dropped from a book without understating its loss.
    policy = "refuse" if settings.missing == "refuse" else "impute"
    apply_missing_policy(variables, columns, everything, ~everything, policy, [])
    return _frame(columns, everything)


def _rows(
    table: Table, settings: PanelSettings, roles: Mapping[str, str | None], checks: list[str]
) -> tuple[Variables, BoolArray, Outcomes | None]:
    """The rows' variables, which of them are at risk and pass the filter, and their outcomes."""
    _check_names(Variables(table, settings, roles), settings)
    variables = placed_variables(table, settings, roles, checks)
    outcomes = None
    if settings.spells:
        variables, outcomes = expand_spells(variables, settings, checks)
    kept = passing_rows(variables, settings.filter, checks)
    if not settings.spells and "event" in variables.roles:
        table.excused = ~kept
        outcomes = settle_outcomes(variables, settings, kept)
    return variables, kept if outcomes is None else kept & outcomes.at_risk, outcomes


def _check_names(variables: Variables, settings: PanelSettings) -> None:
    for name in (*variables.roles.values(), *settings.categorical):
        if not (settings.spells and name == AGE):
            variables.resolve(name)
    if "event" in variables.roles:
        event = variables.resolve(variables.roles["event"])
        for role, column in variables.roles.items():
            # One column of statuses may hold both outcomes.
            shared = role == "event" or (role == "exit" and settings.exit_value is not None)
            if not shared and column != AGE and variables.resolve(column) == event:
                cure = "Correct `columns`" + ", or set `exit_value`" * (role == "exit")
                raise InputError(
                    f"{variables.table.name}: '{event}' is both the event and the {role}. {cure}."
                )


def _role_columns(variables: Variables, outcomes: Outcomes | None) -> dict[str, Values]:
    columns: dict[str, Any] = {}
    if variables.firms is not None:
        columns["_id"] = variables.firms
    if variables.periods is not None:
        columns["_period"] = variables.periods.index
    if outcomes is not None:
        columns["_event"] = np.where(outcomes.events < 0, np.float32("nan"), outcomes.events)
    for role, column in variables.roles.items():
        if role not in ("id", "period", "event", "exit"):
            read = variables.labels if role in _LABEL_ROLES else variables.numbers
            columns[f"_{role}"] = read(column)
    return columns


def _outcome_columns(variables: Variables, outcomes: Outcomes) -> dict[str, Any]:
    columns: dict[str, Any] = {"_event": outcomes.events}
    if outcomes.exits is not None:
        columns["_exit"] = outcomes.exits
    if isinstance(variables, LoanPeriods):
        columns[f"_{AGE}"] = variables.age
    return columns


def _history(variables: Variables, outcomes: Outcomes | None, kept: BoolArray) -> pd.DataFrame:
    firms, periods = variables.firms, variables.periods
    if outcomes is None or firms is None or periods is None:
        return pd.DataFrame()
    sampled = np.bincount(firms.codes[kept], minlength=len(firms.categories)) > 0
    rows = sampled[firms.codes] & outcomes.at_risk & (outcomes.events >= 0)
    columns = {"_id": firms, "_period": periods.index, **_outcome_columns(variables, outcomes)}
    return _frame(columns, rows)


def _future_rows(
    variables: Variables, outcomes: Outcomes | None, kept: BoolArray, checks: list[str]
) -> BoolArray:
    future = np.zeros(len(kept), dtype=bool)
    if outcomes is not None and variables.periods is not None:
        known = kept & (outcomes.events >= 0)
        if known.any():
            last = variables.periods.index[known].max()
            future = kept & (variables.periods.index > last)
        if future.any() and not isinstance(variables, LoanPeriods):
            checks.append(
                f"{future.sum():,} rows after {variables.period_name(last)} have no outcome yet; "
                "they are not used for fitting."
            )
    return future


def _frame(columns: dict[str, Any], rows: BoolArray) -> pd.DataFrame:
    """Consumes `columns`, so that a large sample is never in memory twice."""
    chosen: dict[str, Any] = {}
    whole = rows.all()
    for name in list(columns):
        values = columns.pop(name) if whole else columns.pop(name)[rows]
        chosen[name] = _used_levels(values) if isinstance(values, pd.Categorical) else values
    return pd.DataFrame(chosen, index=pd.RangeIndex(int(rows.sum())), copy=False)


def _used_levels(values: pd.Categorical) -> pd.Categorical:
    """As `remove_unused_categories`, which sorts every row to find them."""
    used = np.zeros(len(values.categories) + 1, dtype=bool)
    used[values.codes] = True
    if used[:-1].all():
        return values
    codes = np.append(np.cumsum(used[:-1]) - 1, -1).astype(values.codes.dtype)[values.codes]
    return pd.Categorical.from_codes(codes, categories=values.categories[used[:-1]])


def _refuse_one_outcome(variables: Variables, frame: pd.DataFrame, filtered: bool) -> None:
    events = int(frame["_event"].sum())
    if events in (0, len(frame)):
        cause = "no events" if events == 0 else "nothing but events"
        others = " and `spells`" if isinstance(variables, LoanPeriods) else ""
        raise InputError(
            f"{variables.table.name}: has {cause} in '{variables.roles['event']}' among the "
            f"{len(frame):,} rows{' that are kept' * filtered}, so no model can be fitted. "
            f"Check `event_value`{' and `filter`' * filtered}{others}."
        )
