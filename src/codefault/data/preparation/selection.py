"""Which of a file's rows count: exact repeats go, and a filter spares its rows any refusal."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, IntArray
from codefault.config.base import SampleSettings
from codefault.config.expressions import conjuncts, parse_expression
from codefault.data.preparation.variables import Variables
from codefault.errors import InputError
from codefault.reading.evaluation import evaluate, is_condition
from codefault.reading.reader import Table


def placed_variables(
    table: Table, settings: SampleSettings, roles: Mapping[str, str | None], checks: list[str]
) -> Variables:
    """The table's variables, once every row that is left has a firm and period of its own.

    Other rows that the filter removes stay in the table, for lags and outcomes.
    """
    variables = Variables(table, settings, roles)
    failures = _excuse_filtered(variables, settings.filter)
    variables.refuse_unplaced()
    unplaced = np.zeros(len(table), dtype=bool)
    for absent in variables.unplaced().values():
        unplaced |= absent
    exact, surplus = np.zeros((2, len(table)), dtype=bool)
    if variables.firms is not None and not pd.Index(keys := variables.keys()).is_unique:
        exact = table.exact_repeats(keys) & ~unplaced
        surplus = _surplus(keys, failures) & ~unplaced & ~exact
    if exact.any():
        checks.append(
            f"Dropped {exact.sum():,} rows that repeat another in every cell, the first being "
            f"row {table.rows[exact][0]}."
        )
    for rows, fault in ((unplaced, "have no id or period"), (surplus, "repeat another row's id")):
        if rows.any():
            checks.append(
                f"The filter removed {rows.sum():,} rows that {fault}; no lag or outcome sees them."
            )
    if (dropped := exact | unplaced | surplus).any():
        table.drop(dropped)
        if not len(table):
            raise no_row_passes(table, settings.filter)
        variables = Variables(table, settings, roles)
    variables.refuse_repeats()
    return variables


def passing_rows(variables: Variables, text: str | None, checks: list[str]) -> BoolArray:
    """The rows that the filter keeps."""
    if text is None:
        return np.ones(len(variables), dtype=bool)
    condition = evaluate(parse_expression(text, "filter"), variables, "filter")
    if not is_condition(condition):
        raise InputError(f'filter: "{text}" is not a condition. Write one such as "assets > 0".')
    kept = np.asarray(condition == 1)
    if not kept.any():
        raise no_row_passes(variables.table, text)
    if not kept.all() or not any(check.startswith("The filter") for check in checks):
        undecided = int(np.isnan(condition).sum())
        reason = f", {undecided:,} of them because a value it needs is missing" if undecided else ""
        checks.append(f'The filter "{text}" removed {(~kept).sum():,} rows{reason}.')
    return kept


def no_row_passes(table: Table, text: str | None) -> InputError:
    """The refusal of a filter that leaves nothing."""
    warnings = [note for note in table.notes if note.startswith("Warning: filter")]
    cause = f'{table.name}: no row passes the filter "{text}".'
    return InputError(" ".join([cause, *warnings, "Correct `filter`."]))


def _excuse_filtered(variables: Variables, text: str | None) -> IntArray:
    """How many of the filter's conditions each row fails, of those that can be judged yet.

    One condition may remove the rows on which another cannot be computed, in whichever order
    they are written. One that never can is refused when the whole filter is applied.
    """
    failures = np.zeros(len(variables), dtype=np.int64)
    waiting = conjuncts(parse_expression(text, "filter")) if text else []
    while waiting:
        postponed = []
        for condition in waiting:
            try:
                holds = evaluate(condition, variables, "filter")
            except InputError:
                postponed.append(condition)
                continue
            if is_condition(holds):
                failures += np.asarray(holds) != 1
                variables.table.excused = failures > 0
        waiting = postponed if len(postponed) < len(waiting) else []
    return failures


def _surplus(keys: IntArray, failures: IntArray) -> BoolArray:
    """The filtered rows whose key another row has that comes at least as near to passing."""
    order = np.argsort(failures, kind="stable")
    surplus = np.zeros(len(keys), dtype=bool)
    surplus[order] = pd.Index(keys[order]).duplicated()
    return surplus & (failures > 0)
