"""Read written dates, leaving the order of day and month to the whole column."""

import contextlib
import datetime
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from codefault.arrays import FloatArray

DateArray = NDArray[np.datetime64]

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_TIME = re.compile(r"[t :,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d*)?$")
_ISO = re.compile(r"[1-9]\d{3}-\d\d-\d\d")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
# Two-digit years from here on are of the 1900s: macro series reach back to the 1940s.
CENTURY_PIVOT = 45
ORDERS = ("dmy", "mdy")


def parse_dates(texts: Sequence[str], order: str) -> DateArray:
    """Each text as a day, or NaT. `order` only matters where the text does not show it."""
    if all(map(_ISO.fullmatch, texts)):
        with contextlib.suppress(ValueError):
            return np.array(texts, dtype="datetime64[D]")
    return np.array([_parse_date(text, order) for text in texts], dtype="datetime64[D]")


def are_year_numbers(numbers: FloatArray) -> bool:
    """Whether numbers could all be dates written as 2009, as 200912 or as 20091231."""
    if not len(numbers) or (numbers % 1).any():
        return False
    least, most = numbers.min(), numbers.max()
    return any(least // scale >= 1900 and most // scale <= 2100 for scale in (1, 100, 10_000))


def _parse_date(text: str, order: str) -> datetime.date | None:
    text = _TIME.sub("", text.strip().lower())
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    if not re.fullmatch(r"[0-9a-z][-0-9a-z/., ]*", text):
        return None
    if re.fullmatch(r"[1-6]\d{4}(\.\d+)?", text):
        return _EXCEL_EPOCH + datetime.timedelta(days=int(text[:5]))
    text = re.sub(r"^(\d{6,8})\.0+$", r"\1", text)
    # No month is 19 or 20, so digits that end in a year never read as starting with one.
    if year_last := re.fullmatch(r"(?:(0[1-9]|1[0-2])|(\d\d?)(\d\d))((?:19|20)\d\d)", text):
        parts = [part for part in year_last.groups() if part]
    elif re.fullmatch(r"(19|20)\d{4}(\d\d)?", text):
        parts = [part for part in (text[:4], text[4:6], text[6:]) if part]
    else:
        parts = re.findall(r"\d+|[a-z]+", text)
    fields = _arrange(parts, order)
    if fields is None or len(fields[0]) not in (2, 4) or max(map(len, fields[1:])) > 2:
        return None
    year, month, day = map(int, fields)
    if len(fields[0]) == 2:
        year += 1900 if year >= CENTURY_PIVOT else 2000
    try:
        return datetime.date(year, month, day) if year >= 1000 else None
    except ValueError:
        return None


def _arrange(parts: list[str], order: str) -> tuple[str, str, str] | None:
    """Year, month and day; a month alone stands for its first day."""
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if len(words) == 1 and words[0] in _MONTHS and len(numbers) in (1, 2):
        month = str(_MONTHS[words[0]])
        if len(numbers) == 1:
            return numbers[0], month, "1"
        year_first = len(numbers[0]) == 4 or order == "ymd"
        return (numbers[0], month, numbers[1]) if year_first else (numbers[1], month, numbers[0])
    if len(numbers) == 2 and words in ([], ["m"]) and 4 in map(len, numbers):
        year, month = sorted(numbers, key=len, reverse=True)
        return year, month, "1"
    if len(numbers) != 3 or words:
        return None
    first, second, third = numbers
    if len(first) == 4 or order == "ymd":
        return first, second, third
    return (third, second, first) if order == "dmy" else (third, first, second)
