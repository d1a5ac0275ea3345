"""Read a column of dates or periods, letting the whole column settle what one cell cannot."""

import re

import numpy as np
import pyarrow.compute as pc

from codefault.arrays import IntArray
from codefault.errors import InputError
from codefault.reading.cells import AmbiguityError
from codefault.reading.columns import Columns
from codefault.reading.dates import ORDERS, DateArray, parse_dates
from codefault.reading.labels import MISSING_UNLESS_LABEL
from codefault.reading.periods import (
    PER_YEAR,
    PERIOD_NAMES,
    Periods,
    infer_per_year,
    named_period,
    periods_of_dates,
)

_MONTH_AND_YEAR = re.compile(r"(0?[1-9]|1[0-2])((?:19|20)\d\d)(?:\.0+)?")
_YEAR_AND_PART = re.compile(r"((?:19|20)\d\d)[-./ _]?(0?[1-4])")


def read_dates(table: Columns, column: str, missing: bool) -> DateArray:
    """The column's days; NaT where a cell is missing and may be."""
    texts, codes = _distinct(table, column)
    if not missing:
        table.refuse_missing(column, codes < 0)
    return _days(table, column, texts, codes, "a date such as 2009-12-31")


def read_periods(
    table: Columns, column: str, firms: IntArray | None, missing: bool, length: int | None
) -> Periods:
    """The column's periods, of the length that is asked for, that is stated, or that it shows."""
    texts, codes = _distinct(table, column)
    if not missing:
        table.refuse_missing(column, codes < 0)
    stated = length or PER_YEAR.get(table.options.period_length or "")
    texts = _spell_out_parts(table, column, _spell_out_fractions(texts), stated)
    named = [named_period(text) or (0, 0) for text in texts]
    index, per_year = np.array([*named, (0, 0)], dtype=np.int64)[codes].T
    if usual := int(np.bincount(per_year[codes >= 0], minlength=1).argmax()):
        if (odd := (per_year != usual) & (codes >= 0)).any():
            table.refuse(
                odd,
                f"'{column}' holds '{table.cell(column, odd)}', but other rows name a "
                f"{PERIOD_NAMES[usual]}, such as '{table.cell(column, per_year == usual)}'. "
                "Write all alike.",
            )
        length = stated or usual
        if usual % length:
            raise InputError(
                f"{table.name}: '{column}' names {PERIOD_NAMES[usual]}s, which cannot be split "
                "into shorter periods. Remove `period_length`."
            )
        found = np.unique(index[per_year == usual]) if usual > 1 and not stated else index[:0]
        if len(found) > 2 and not (np.diff(found) % usual).any():
            table.note(
                f"Warning: '{column}' names only one {PERIOD_NAMES[usual]} of each year, so `lag`, "
                f"`gap` and the PDs are per {PERIOD_NAMES[usual]}. If the rows are years, set "
                "`read: {period_length: year}`."
            )
        return Periods(np.where(per_year == usual, index // (usual // length), -1), length)
    expected = "a period such as 2009, 2009H1, 2009Q3, 2009-07 or 2009-12-31"
    days = _days(table, column, texts, codes, expected, years_only=stated == 1)
    known = ~np.isnat(days)
    length = stated or infer_per_year(
        periods_of_dates(days[known], 12), None if firms is None else firms[known]
    )
    if not stated:
        table.note(
            f"The dates in '{column}' were read as {PERIOD_NAMES[length]}s. "
            "For another length, set `read: {period_length: ...}`."
        )
    return Periods(np.where(known, periods_of_dates(days, length), -1), length, days)


def _distinct(table: Columns, column: str) -> tuple[list[str], IntArray]:
    encoded = table.text(column, MISSING_UNLESS_LABEL).combine_chunks().dictionary_encode()
    # Times of day would make every cell distinct, and each distinct text is parsed in Python.
    days = pc.replace_substring_regex(encoded.dictionary, r"[T ]\d\d:\d\d[-+:.\dZ]*$", "")
    days = days.dictionary_encode()
    codes = days.indices.take(encoded.indices).fill_null(-1).to_numpy().astype(np.int64)
    return _restore_zeros(days.dictionary.to_pylist()), codes


def _restore_zeros(texts: list[str]) -> list[str]:
    """Stored as a number, 092018 is 92018. Only 3xxxx and 4xxxx may be Excel's days instead."""
    found = [match for text in texts if (match := _MONTH_AND_YEAR.fullmatch(text))]
    if len(found) < len(texts) or all(match[1] in ("3", "4") for match in found):
        return texts
    return [f"{match[1].zfill(2)}{match[2]}" for match in found]


def _spell_out_fractions(texts: list[str]) -> list[str]:
    """R writes quarters and months as fractions of a year: 2009.25, 2009.0833."""
    if not all(re.fullmatch(r"(19|20)\d\d(\.\d+)?", text) for text in texts):
        return texts
    years = np.array(texts, dtype=float)
    for per_year, letter in ((2, None), (4, "Q"), (12, "M")):
        if np.allclose(parts := years % 1 * per_year, np.round(parts), rtol=0, atol=0.007):
            if letter is None:
                break
            return [f"{int(y)}{letter}{round(p) + 1}" for y, p in zip(years, parts, strict=True)]
    return texts


def _spell_out_parts(
    table: Columns, column: str, texts: list[str], stated: int | None
) -> list[str]:
    """2009.1 or 200902 may count half-years, quarters or months; only the setting can say."""
    found = [match for text in texts if (match := _YEAR_AND_PART.fullmatch(text))]
    if not texts or len(found) < len(texts):
        return texts
    parts, years = {int(match[2]) for match in found}, {match[1] for match in found}
    like_months = all(len(match[2]) == 2 for match in found)
    if like_months and (len(years) == 1 or parts not in ({1, 2}, {1, 2, 3, 4})):
        return texts
    if stated is None:
        raise AmbiguityError(
            f"{table.name}: in '{column}', '{texts[0]}' may name a half-year, a quarter or a "
            "month. Set `period_length` under `read` to half, quarter or month.",
            {"period_length": "half" if max(parts) <= 2 else "quarter"},
        )
    letter = {2: "H", 4: "Q"}.get(stated, "M")
    return [f"{match[1]}{letter}{match[2]}" for match in found]


def _days(
    table: Columns,
    column: str,
    texts: list[str],
    codes: IntArray,
    expected: str,
    years_only: bool = False,
) -> DateArray:
    stated, present = table.options.date_order, codes >= 0
    not_a_time = np.datetime64("NaT", "D")
    readings = [
        np.append(parse_dates(texts, order), not_a_time)[codes]
        for order in ([stated] if stated else ORDERS)
    ]
    readings.sort(key=lambda days: np.isnat(days).sum())
    best, rival = readings[0], readings[-1]
    if (bad := np.isnat(best) & present).any():
        cure = "Correct it."
        if stated or not np.isnat(rival[bad]).all():
            cure = "Write day and month in one order, and check `date_order` under `read`."
        table.refuse(bad, f"'{column}' holds '{table.cell(column, bad)}', not {expected}. {cure}")
    present &= ~bad
    differ = (best != rival) & present
    if differ.any() and not years_only and not np.isnat(rival[differ]).any():
        example = table.cell(column, differ)
        regular = [days for days in readings if _are_month_starts(days[present])]
        if len(regular) != 1:
            table.refuse(
                differ,
                f"in '{column}', '{example}' may have the day or the month first. "
                "Set `read: {date_order: dmy}` or `read: {date_order: mdy}`.",
                {"date_order": "dmy"},
            )
        best = regular[0]
        table.note(
            f"In '{column}', '{example}' was read as {best[differ][0]}, since all its dates then "
            "start a month. If that is wrong, set `date_order` under `read`."
        )
    if texts and re.fullmatch(r"\d{5}", texts[0]):
        table.note(
            f"The numbers in '{column}' were read as Excel's dates: {texts[0]} is "
            f"{best[codes == 0][0]}."
        )
    return best


def _are_month_starts(days: DateArray) -> bool:
    """Read the other way, a monthly or quarterly series would be a few days of each January."""
    days = np.unique(days)
    months = days.astype("datetime64[M]")
    several_years = len(np.unique(days.astype("datetime64[Y]"))) > 1
    several_months = len(np.unique(months.astype(np.int64) % 12)) > 3
    return bool(several_years and several_months and (days == months).all())
