"""Reading and checking what a loan's contract and accounts say: term, interest and stage."""

import re

import numpy as np

from codefault.arrays import BoolArray, FloatArray
from codefault.config.lifetime import CONTRACT_ROLES, MOST_PERIODS
from codefault.config.portfolio import BookColumns
from codefault.reading.labels import MISSING_UNLESS_LABEL
from codefault.reading.reader import Table

_STAGE = re.compile(r"(?i)(?:stage|s)?[ _-]*0?([123])(?:[.,]0+)?")
_ROUNDING = 1e-6


def read_contracts(table: Table, columns: BookColumns, current: BoolArray) -> dict[str, FloatArray]:
    """Those of `CONTRACT_ROLES` that have a column. Only the `current` rows are judged.

    A stage may be missing where the PD at origination can settle it, and the other way round.
    """
    readers = {"remaining": _remaining, "rate": _rate, "stage": _stage, "origination_pd": _pd}
    readers["failed_in"] = _failed_in
    terms = {
        role: readers[role](table, name, current)
        for role in CONTRACT_ROLES
        if (name := getattr(columns, role))
    }
    if staging := [role for role in ("stage", "origination_pd") if role in terms]:
        unknown = np.all([np.isnan(terms[role]) for role in staging], axis=0)
        names = " and ".join(f"'{getattr(columns, role)}'" for role in staging)
        table.refuse(
            unknown & current,
            f"{names} {'is' if len(staging) == 1 else 'are both'} missing, so the loan has no "
            "stage. Fill it in.",
        )
    return terms


def _numbers(table: Table, column: str, current: BoolArray) -> FloatArray:
    return np.where(current, table.numbers(column, missing=True), np.nan)


def _refuse(table: Table, column: str, wrong: BoolArray, role: str, rest: str) -> None:
    if wrong.any():
        table.refuse(wrong, f"the {role} '{column}' is {table.cell(column, wrong)}, {rest}")


def _remaining(table: Table, column: str, current: BoolArray) -> FloatArray:
    values, role = _numbers(table, column, current), "remaining term"
    table.refuse(
        np.isnan(values) & current,
        f"the {role} '{column}' is missing. Fill in the periods left; for a loan without an end "
        "date, its expected life.",
    )
    cure = "Give the periods left, or 1 for a loan that is overdue but still owed."
    _refuse(table, column, values < 0, role, f"which is negative. {cure}")
    cure = "Give it in the periods of the PDs, not in days or as a date."
    _refuse(table, column, values > MOST_PERIODS, role, f"above {MOST_PERIODS:,} periods. {cure}")
    whole = np.ceil(values - _ROUNDING) + 0.0
    if broken := int((whole - values > _ROUNDING).sum()):
        table.note(f"'{column}' was rounded up to whole periods for {broken:,} loans.")
    if ended := int((whole == 0).sum()):
        table.note(
            f"Warning: {ended:,} loans have no period left in '{column}', so they cannot lose any "
            "more. If they are still owed, give them 1."
        )
    return whole


def _rate(table: Table, column: str, current: BoolArray) -> FloatArray:
    values, role = _numbers(table, column, current), "interest rate"
    table.refuse_missing(column, np.isnan(values) & current)
    _refuse(table, column, values <= -0.1, role, "which is -10% or less. Correct it.")
    # A few loans may truly cost over 100% a year; if many do, the column holds percentages.
    if (values > 1).sum() > 0.1 * current.sum():
        cure = (
            "If the column holds percentages, divide it by 100 or write them with a percent sign."
        )
        _refuse(table, column, values > 1, role, f"above 100% a year. {cure}")
    if dear := int((values > 1).sum()):
        table.note(f"Warning: '{column}' is above 100% a year for {dear:,} loans. 5% is 0.05.")
    return values


def _stage(table: Table, column: str, current: BoolArray) -> FloatArray:
    labels = table.labels(column, missing=True)
    found = [_STAGE.fullmatch(label) for label in labels.categories]
    stages = np.array([*(float(match[1]) if match else np.nan for match in found), np.nan])
    blank = np.array(
        [*(label.lower() in MISSING_UNLESS_LABEL for label in labels.categories), True]
    )
    wrong = (np.isnan(stages) & ~blank)[labels.codes] & current
    _refuse(table, column, wrong, "stage", "not 1, 2 or 3. Correct it.")
    return stages[labels.codes]


def _pd(table: Table, column: str, current: BoolArray) -> FloatArray:
    values = _numbers(table, column, current)
    cure = "Correct it; if the column holds percentages, divide it by 100."
    outside = (values < 0) | (values > 1)
    _refuse(table, column, outside, "PD at origination", f"outside 0 to 1. {cure}")
    return values


def _failed_in(table: Table, column: str, current: BoolArray) -> FloatArray:
    values = np.nan_to_num(_numbers(table, column, current))
    cure = "Give the period ahead, from 1, or 0 for a loan that did not fail."
    wrong = (values < 0) | (values > MOST_PERIODS) | (values % 1 != 0)
    _refuse(table, column, wrong, "period of failure", f"which counts no periods. {cure}")
    return values
