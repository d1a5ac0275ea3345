"""Years, half-years, quarters and months as consecutive integers."""

import re
from dataclasses import dataclass

import numpy as np

from codefault.arrays import IntArray
from codefault.errors import InputError
from codefault.reading.dates import ORDERS, DateArray, parse_dates

PER_YEAR = {"year": 1, "half": 2, "quarter": 4, "month": 12}
PERIOD_NAMES = {1: "year", 2: "half-year", 4: "quarter", 12: "month"}
_LETTERS = {"H": 2, "S": 2, "Q": 4, "K": 4, "M": 12}
_YEAR = r"(?:FY ?)?(?P<year>\d{4})"
_PART = r"(?P<letter>[HSQKM]) ?(?P<part>\d\d?)"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}[-/ _:.]*{_PART}",
        rf"{_PART}[-/ _:.]+{_YEAR}",
        rf"(?P<part>\d)(?P<letter>[HQ])[-/ ]?{_YEAR}",
    )
]


@dataclass(frozen=True)
class Periods:
    """A period per row: `index` is year * per_year + (part of the year - 1), or -1."""

    index: IntArray
    per_year: int
    days: DateArray | None = None
    """The dates, if the periods were written as such."""


def period_label(index: int, per_year: int) -> str:
    """2009, 2009H1, 2009Q3 or 2009-07."""
    year, part = divmod(int(index), per_year)
    if per_year == 1:
        return str(year)
    if per_year == 12:
        return f"{year}-{part + 1:02d}"
    return f"{year}{'H' if per_year == 2 else 'Q'}{part + 1}"


def parse_period(text: str | int, per_year: int) -> int:
    """The index of a period named in the config or on a command line."""
    named = named_period(str(text))
    if named is not None and named[1] % per_year == 0:
        return named[0] // (named[1] // per_year)
    if named is None:
        readings = np.concatenate([parse_dates([str(text)], order) for order in ORDERS])
        indices = set(periods_of_dates(readings[~np.isnat(readings)], per_year).tolist())
        if len(indices) == 1:
            return int(indices.pop())
    raise InputError(
        f"'{text}' does not name one {PERIOD_NAMES[per_year]}, which is the data's period. "
        f"Write it like {period_label(2009 * per_year, per_year)}."
    )


def last_day(text: str, setting: str, order: str | None = None) -> np.datetime64:
    """The day that a setting names, or the last day of the period that it names."""
    if named := named_period(text):
        following = np.datetime64((named[0] + 1) * (12 // named[1]) - 1970 * 12, "M")
        return following.astype("datetime64[D]") - 1
    readings = np.concatenate([parse_dates([text], one) for one in ([order] if order else ORDERS)])
    days = np.unique(readings[~np.isnat(readings)])
    if len(days) != 1:
        raise InputError(f"{setting}: '{text}' does not name one day. Write it like 2009-12-31.")
    has_day = len(re.findall(r"\d+|[A-Za-z]{3,}", text)) > 2 or re.fullmatch(r"\d{5}|\d{8}", text)
    day: np.datetime64 = days[0]
    return day if has_day else (day.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1


def named_period(text: str) -> tuple[int, int] | None:
    """Index and periods per year of a text such as 2009 or 2009Q3; None for any other."""
    text = text.strip().upper()
    if whole := re.fullmatch(r"(?:FY ?(?=\d{4}))?(\d{1,4})(?:[.,]0+)?", text):
        # 2009.01 to 2009.12 are months and are left to the dates.
        return int(whole[1]), 1
    if grouped := re.fullmatch(r"(1[,. '’\xa0\u202f]9\d\d|2[,. '’\xa0\u202f]0\d\d)([.,]0+)?", text):
        return int(re.sub(r"\D", "", grouped[1])), 1
    for form in _FORMS:
        if found := form.fullmatch(text):
            per_year, part = _LETTERS[found["letter"]], int(found["part"])
            if 1 <= part <= per_year:
                return int(found["year"]) * per_year + part - 1, per_year
    return None


def periods_of_dates(dates: DateArray, per_year: int) -> IntArray:
    """The period in which each date falls."""
    months = dates.astype("datetime64[M]").astype(np.int64) + 1970 * 12
    return months // (12 // per_year)


def infer_per_year(months: IntArray, firms: IntArray | None = None) -> int:
    """The longest period that keeps the given months apart.

    With firms, their usual step decides instead, because annual accounts close in any month.
    """
    if firms is not None:
        order = np.lexsort((months, firms))
        steps = np.diff(months[order])[np.diff(firms[order]) == 0]
        if (steps > 0).any():
            usual = np.bincount(steps[steps > 0]).argmax()
            return next(count for count in (1, 2, 4, 12) if usual >= 12 // count)
    distinct = np.unique(months)
    return next(
        count
        for count in (1, 2, 4, 12)
        if len(np.unique(distinct // (12 // count))) == len(distinct)
    )
