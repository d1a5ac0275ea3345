"""Choose and read a sample's covariates, and apply the policy for missing values."""

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray
from codefault.config.base import PanelSettings
from codefault.data.panel import RESERVED_COLUMNS
from codefault.data.preparation.screening import is_dated, is_id_like
from codefault.data.preparation.variables import Variables
from codefault.errors import InputError
from codefault.reading.evaluation import Values, is_missing
from codefault.reading.flags import quoted
from codefault.reading.labels import MISSING_LEVEL, column_key

MAX_LEVELS = 1_000
GROUP_ROLES = ("sector", "region")
_TREATMENTS = {
    "drop": "",
    "impute": "; the regressions take the training median, and the trees see the gap",
    "indicator": "; the regressions take the training median and a term for the gap",
}


def covariate_names(variables: Variables, settings: PanelSettings) -> list[str]:
    """Those that the config lists, or else every column that has no other use."""
    table = variables.table
    taken = {variables.resolve(column): role for role, column in variables.roles.items()}
    outcomes: dict[str, str] = {
        role: variables.roles[role] for role in ("event", "exit") if role in variables.roles
    }
    if settings.spells:
        taken[variables.resolve(settings.spells.start)] = "start"
        taken[variables.resolve(settings.spells.end)] = "end"
        outcomes["end"] = settings.spells.end
    if settings.covariates is None:
        for name in table.unnamed:
            if name not in taken:
                table.note(f"'{name}' has no name in the file and is not used as a covariate.")
        names = [name for name in variables.columns + variables.derived if name not in taken]
        names = [name for name in names if name not in table.unnamed]
        for role, column in outcomes.items():
            sources = variables.sources(column)
            if used := [name for name in names if column_key(name) in sources]:
                table.note(
                    f"Not used as covariates, since the {role} comes from them: {quoted(used)}."
                )
                names = [name for name in names if name not in used]
    else:
        # The config's spelling is kept, since the model's terms refer to it.
        names = list({variables.resolve(name): name for name in settings.covariates}.values())
    for name in names:
        for role, column in outcomes.items():
            if variables.resolve(name) == variables.resolve(column):
                raise InputError(
                    f"{table.name}: '{name}' is the {role}. Remove it from `covariates`."
                )
        if name in RESERVED_COLUMNS:
            raise InputError(f"{table.name}: a covariate cannot be called '{name}'. Rename it.")
    return names


def read_covariates(
    variables: Variables, names: list[str], kept: BoolArray, by_default: bool, checks: list[str]
) -> dict[str, Values]:
    """The usable columns among `names`. One that the user asked for is refused if it is not."""
    groups = {column_key(variables.roles.get(role, "")) for role in GROUP_ROLES}
    firms = None if variables.firms is None or not by_default else variables.firms.codes[kept]
    covariates: dict[str, Values] = {}
    for name in names:
        values = variables.labels(name) if column_key(name) in groups else variables.covariate(name)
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


def apply_missing_policy(
    variables: Variables,
    columns: dict[str, Values],
    kept: BoolArray,
    future: BoolArray,
    policy: str,
    checks: list[str],
) -> BoolArray:
    """The rows that are left. Missing labels become a category, and numbers stay NaN."""
    incomplete = np.zeros(len(kept), dtype=bool)
    counts = []
    for key, values in columns.items():
        absent = is_missing(values) & kept & (~future if key == "_event" else True)
        if key == "_portfolio" or not absent.any():
            continue
        role = key[1:] if key.startswith("_") and key[1:] in variables.roles else None
        name = variables.roles[role] if role else key
        if role is None and _is_flag(values, kept & ~absent):
            if isinstance(values, pd.Categorical):
                columns[key] = _with_missing_level(values)
            checks.append(f"'{name}' holds one value or none, so it is a flag: a blank means no.")
        elif policy == "drop":
            incomplete |= absent
            counts.append(f"'{name}' {absent.sum():,}")
        elif role == "event":
            variables.refuse(
                absent,
                f"the event '{name}' is missing. Fill it in. If a blank means that nothing "
                f'happened, derive the event, as in "coalesce({name} == ..., 0)"; only if the '
                "outcome is unknown, filter the row out or set `missing: drop`.",
            )
        elif role is not None and role not in GROUP_ROLES:
            variables.refuse(
                absent,
                f"the {role} '{name}' is missing. Fill it in, in the file or by deriving "
                f'"coalesce({name}, 0)"; to remove the row would also remove its outcome.',
            )
        elif policy == "refuse":
            variables.refuse(
                absent, f"'{name}' is missing. Fill it in, or set `missing` to impute or indicator."
            )
        elif isinstance(values, pd.Categorical):
            columns[key] = _with_missing_level(values)
            checks.append(
                f"'{name}' is missing on {absent.sum():,} of {kept.sum():,} rows, "
                f"which form the category '{MISSING_LEVEL}'."
            )
        else:
            counts.append(f"'{name}' {absent.sum():,}")
    if counts:
        checks.append(
            f"Missing values, out of {kept.sum():,} rows{_TREATMENTS[policy]}: {', '.join(counts)}."
        )
    if incomplete.any():
        if incomplete[kept & ~future].all():
            raise InputError(
                f"{variables.table.name}: every row has a missing value, so `missing: drop` leaves "
                "none. Set `missing: impute`, or use fewer covariates."
            )
        events = np.nansum(np.asarray(columns["_event"])[incomplete]) if "_event" in columns else 0
        checks.append(
            f"Dropped {incomplete.sum():,} rows with a missing value, with {int(events):,} events."
        )
        if variables.periods is not None:
            newest = variables.periods.index == variables.periods.index[kept].max()
            if lost := int((incomplete & newest).sum()):
                checks.append(
                    f"{lost:,} of them are in the newest period, so a book that is taken from the "
                    "panel lacks them."
                )
    return kept & ~incomplete


def _is_flag(values: Values, present: BoolArray) -> bool:
    held = (values.codes if isinstance(values, pd.Categorical) else values)[present]
    return len(held) > 1 and bool(held.min() == held.max())


def _with_missing_level(values: pd.Categorical) -> pd.Categorical:
    if MISSING_LEVEL not in values.categories:
        values = values.add_categories([MISSING_LEVEL])
    return values.fillna(MISSING_LEVEL)
