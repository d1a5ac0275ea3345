"""Turn a user's table into an estimation sample, accounting for every row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray
from codefault.config.base import SampleSettings
from codefault.config.expressions import parse_expression
from codefault.data.evaluation import Values, evaluate, is_missing
from codefault.data.outcomes import code_events
from codefault.data.screening import LeakScreen, is_dated, is_id_like
from codefault.data.variables import Variables
from codefault.errors import InputError
from codefault.reading.labels import MISSING_LEVEL, column_key
from codefault.reading.reader import Table

MAX_LEVELS = 1_000
_GROUP_ROLES = ("sector", "region")


@dataclass(frozen=True)
class Sample:
    """Rows in the file's order: roles as `_<role>`, covariates under their names."""

    frame: pd.DataFrame
    covariates: list[str]
    checks: list[str]
    """What was read, assumed, dropped or is doubtful; the last kind starts with "Warning:"."""
    per_year: int
    future: pd.DataFrame
    """Rows of the last periods whose outcomes are all still missing; no `_event`."""


def prepare_sample(
    table: Table, settings: SampleSettings, roles: Mapping[str, str | None]
) -> Sample:
    """Derive columns, code events, filter, and apply the policy for missing values."""
    variables = Variables(table, settings, roles)
    for name in (*variables.roles.values(), *settings.categorical):
        variables.resolve(name)
    _refuse_shared_roles(variables)
    names = _covariate_names(variables, settings)
    checks = [f"Read {len(table):,} rows and {len(table.columns):,} columns from {table.name}."]
    columns = _role_columns(variables, settings)
    for name in variables.derived:
        variables.values(name)
    kept = _apply_filter(variables, settings.filter, checks)
    variables.refuse_repeats(kept)
    future = _future_rows(variables, columns, kept, checks)
    covariates = _read_covariates(variables, names, kept, settings.covariates is None, checks)
    names = list(covariates)
    columns |= covariates
    del covariates
    kept = _apply_missing_policy(variables, columns, kept, future, settings.missing, checks)
    if "_exposure" in columns:
        table.refuse(
            kept & (np.asarray(columns["_exposure"]) < 0),
            f"the exposure '{roles['exposure']}' is negative. Correct it or filter the row out.",
        )
    future_frame = _frame({key: columns[key] for key in columns if key != "_event"}, kept & future)
    frame = _frame(columns, kept & ~future)
    if "_event" in frame:
        frame["_event"] = frame["_event"].astype(np.int8)
        _refuse_one_outcome(variables, frame, filtered=len(frame) < len(table))
    checks += _screen(frame, names)
    events = f", with {int(frame['_event'].sum()):,} events" if "_event" in frame else ""
    checks = [checks[0], *table.notes, *checks[1:], f"The sample has {len(frame):,} rows{events}."]
    per_year = variables.periods.per_year if variables.periods else 1
    return Sample(frame, names, checks, per_year, future_frame)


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
    groups = [column for role in _GROUP_ROLES if (column := roles.get(role))]
    update = {"derive": derive, "categorical": [*settings.categorical, *groups]}
    variables = Variables(table, settings.model_copy(update=update), roles)
    columns = {name: variables.values(name) for name in names}
    everything = np.ones(len(table), dtype=bool)
    # A loan cannot be dropped from a book without understating its loss.
    policy = "refuse" if settings.missing == "refuse" else "impute"
    _apply_missing_policy(variables, columns, everything, ~everything, policy, [])
    return _frame(columns, everything)


def _refuse_shared_roles(variables: Variables) -> None:
    if "event" in variables.roles:
        event = variables.resolve(variables.roles["event"])
        for role, column in variables.roles.items():
            if role != "event" and variables.resolve(column) == event:
                raise InputError(
                    f"{variables.table.name}: '{event}' is both the event and the {role}. "
                    "Correct `columns`."
                )


def _covariate_names(variables: Variables, settings: SampleSettings) -> list[str]:
    table = variables.table
    taken = {variables.resolve(column): role for role, column in variables.roles.items()}
    if settings.covariates is None:
        own = [name for name in table.columns if not variables.is_derived(name)]
        for name in table.unnamed:
            if name not in taken:
                table.note(f"'{name}' has no name in the file and is not used as a covariate.")
        names = [name for name in own + variables.derived if name not in taken]
        names = [name for name in names if name not in table.unnamed]
    else:
        # The config's spelling is kept, since the model's terms refer to it.
        names = list({variables.resolve(name): name for name in settings.covariates}.values())
    for name in names:
        if taken.get(variables.resolve(name)) == "event":
            raise InputError(f"{table.name}: '{name}' is the event. Remove it from `covariates`.")
        if name in ("_id", "_period", "_event", "_exposure", "_sector", "_portfolio", "_region"):
            raise InputError(f"{table.name}: a covariate cannot be called '{name}'. Rename it.")
    return names


def _role_columns(variables: Variables, settings: SampleSettings) -> dict[str, Values]:
    columns: dict[str, Values] = {}
    for role, column in variables.roles.items():
        if role == "id" and variables.firms is not None:
            columns["_id"] = variables.firms
        elif role == "period" and variables.periods is not None:
            columns["_period"] = variables.periods.index
        elif role == "event":
            events = code_events(variables, settings)
            columns["_event"] = np.where(events < 0, np.nan, events)
        elif role in (*_GROUP_ROLES, "portfolio"):
            columns[f"_{role}"] = variables.labels(column)
        else:
            columns[f"_{role}"] = variables.numbers(column)
    return columns


def _apply_filter(variables: Variables, text: str | None, checks: list[str]) -> BoolArray:
    if text is None:
        return np.ones(len(variables), dtype=bool)
    condition = evaluate(parse_expression(text, "filter"), variables, "filter")
    if (
        isinstance(condition, pd.Categorical)
        or not np.isin(condition[~np.isnan(condition)], (0, 1)).all()
    ):
        raise InputError(f'filter: "{text}" is not a condition. Write one such as "assets > 0".')
    kept = np.asarray(condition == 1)
    if not kept.any():
        warnings = [note for note in variables.table.notes if note.startswith("Warning: filter")]
        raise InputError(
            " ".join([f'{variables.table.name}: no row passes the filter "{text}".', *warnings])
            + " Correct `filter`."
        )
    undecided = int(np.isnan(condition).sum())
    reason = f", {undecided:,} of them because a value it needs is missing" if undecided else ""
    checks.append(f'The filter "{text}" removed {(~kept).sum():,} rows{reason}.')
    return kept


def _future_rows(
    variables: Variables, columns: dict[str, Values], kept: BoolArray, checks: list[str]
) -> BoolArray:
    future = np.zeros(len(kept), dtype=bool)
    if "_event" in columns and variables.periods is not None:
        known = kept & ~is_missing(columns["_event"])
        if known.any():
            last = variables.periods.index[known].max()
            future = kept & (variables.periods.index > last)
        if future.any():
            checks.append(
                f"{future.sum():,} rows after {variables.period_name(last)} have no outcome yet; "
                "they are not used for fitting."
            )
    return future


def _read_covariates(
    variables: Variables, names: list[str], kept: BoolArray, by_default: bool, checks: list[str]
) -> dict[str, Values]:
    groups = {column_key(variables.roles.get(role, "")) for role in _GROUP_ROLES}
    firms = None if variables.firms is None else variables.firms.codes[kept]
    covariates: dict[str, Values] = {}
    for name in names:
        values = variables.labels(name) if column_key(name) in groups else variables.values(name)
        fault = None
        if is_missing(values)[kept].all():
            fault = "is missing on every row"
        elif isinstance(values, pd.Categorical):
            levels = np.count_nonzero(np.bincount(values.codes[kept & (values.codes >= 0)]))
            if levels > MAX_LEVELS:
                fault = (
                    f"has {levels:,} different labels, like an id, a name or a date "
                    f"(the limit is {MAX_LEVELS:,})"
                )
            elif by_default and is_dated(values):
                fault = "holds dates"
            elif by_default and is_id_like(name, values[kept], firms):
                fault = f"has {levels:,} different labels, like an id or a name"
            elif any(label in ("NA", "NULL", "NaN", "nan") for label in values.categories):
                checks.append(
                    f"In '{name}', NA, NaN or NULL is a category like any other. If it means "
                    "missing, list it under `read: {missing_values: [...]}`."
                )
        if fault is None:
            covariates[name] = values
        elif by_default:
            checks.append(f"Warning: '{name}' {fault}, so it is not used as a covariate.")
        else:
            raise InputError(
                f"{variables.table.name}: '{name}' {fault}. Correct it or remove it from "
                "`covariates`."
            )
    return covariates


def _apply_missing_policy(
    variables: Variables,
    columns: dict[str, Values],
    kept: BoolArray,
    future: BoolArray,
    policy: str,
    checks: list[str],
) -> BoolArray:
    table, incomplete = variables.table, np.zeros(len(kept), dtype=bool)
    counts = []
    for key, values in columns.items():
        absent = is_missing(values) & kept & (~future if key == "_event" else True)
        if key == "_portfolio" or not absent.any():
            continue
        role = key[1:] if key.startswith("_") and key[1:] in variables.roles else None
        name = variables.roles[role] if role else key
        if policy == "drop":
            incomplete |= absent
            counts.append(f"'{name}' {absent.sum():,}")
        elif role is not None and role not in _GROUP_ROLES:
            table.refuse(
                absent,
                f"the {role} '{name}' is missing. Fill it in, filter the row out, "
                "or set `missing: drop`.",
            )
        elif policy == "refuse":
            table.refuse(
                absent, f"'{name}' is missing. Fill it in, or set `missing` to impute or drop."
            )
        elif isinstance(values, pd.Categorical):
            if MISSING_LEVEL not in values.categories:
                values = values.add_categories([MISSING_LEVEL])
            columns[key] = values.fillna(MISSING_LEVEL)
            checks.append(
                f"'{name}' is missing on {absent.sum():,} of {kept.sum():,} rows, "
                f"which form the category '{MISSING_LEVEL}'."
            )
        else:
            counts.append(f"'{name}' {absent.sum():,}")
    if counts:
        treatment = "" if policy == "drop" else "; the median of the training rows stands in"
        checks.append(
            f"Missing values, out of {kept.sum():,} rows{treatment}: {', '.join(counts)}."
        )
    if incomplete.any():
        if incomplete[kept & ~future].all():
            raise InputError(
                f"{table.name}: every row has a missing value, so `missing: drop` leaves none. "
                "Set `missing: impute`, or use fewer covariates."
            )
        events = np.nansum(np.asarray(columns["_event"])[incomplete]) if "_event" in columns else 0
        checks.append(
            f"Dropped {incomplete.sum():,} rows with a missing value, with {int(events):,} events."
        )
    return kept & ~incomplete


def _frame(columns: dict[str, Values], rows: BoolArray) -> pd.DataFrame:
    """Consumes `columns`, so that a large sample is never in memory twice."""
    chosen: dict[str, Values] = {}
    whole = rows.all()
    for name in list(columns):
        values = columns.pop(name) if whole else columns.pop(name)[rows]
        if isinstance(values, pd.Categorical):
            values = values.remove_unused_categories()
        chosen[name] = values
    return pd.DataFrame(chosen, index=pd.RangeIndex(int(rows.sum())), copy=False)


def _refuse_one_outcome(variables: Variables, frame: pd.DataFrame, filtered: bool) -> None:
    events = int(frame["_event"].sum())
    if events in (0, len(frame)):
        cause = "no events" if events == 0 else "nothing but events"
        raise InputError(
            f"{variables.table.name}: has {cause} in '{variables.roles['event']}' among the "
            f"{len(frame):,} rows{' that are kept' * filtered}, so no model can be fitted. "
            f"Check `event_value`{' and `filter`' * filtered}."
        )


def _screen(frame: pd.DataFrame, covariates: list[str]) -> list[str]:
    firms = frame["_id"].cat.codes.to_numpy(np.int64) if "_id" in frame else None
    leaks = LeakScreen(frame["_event"].to_numpy()) if "_event" in frame else None
    warnings = []
    for name in covariates:
        array = frame[name].array
        values = array if isinstance(array, pd.Categorical) else frame[name].to_numpy()
        if is_id_like(name, values, firms):
            warnings.append(
                f"Warning: '{name}' looks like an identifier, which says nothing about new firms. "
                "If it is one, leave it out of `covariates`."
            )
        if leaks and (warning := leaks.warning(name, values)):
            warnings.append(warning)
    return warnings
