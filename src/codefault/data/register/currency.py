"""Converting statements to the home currency (Christoffersen, Matin & Mølgaard, footnote 6)."""

import numpy as np

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.data.register.layout import FLOWS
from codefault.data.register.records import Dates

# Lets a file of monthly quotes serve, but not one with a hole in it.
LONGEST_CARRY_DAYS = 35


class ExchangeRate:
    """Home currency per unit of one other currency. A quote holds until the next."""

    def __init__(self, dates: Dates, rates: FloatArray) -> None:
        order = np.argsort(dates)
        dates, rates = dates[order], rates[order]
        self._first = dates[0]
        days = np.arange(dates[0], dates[-1] + LONGEST_CARRY_DAYS + 1)
        quote = np.searchsorted(dates, days, side="right") - 1
        self._daily = rates[quote]
        self._sums = np.append(0.0, np.cumsum(self._daily))
        age = (days - dates[quote]).astype(np.int64)
        self._stale_days = np.append(0, np.cumsum(age > LONGEST_CARRY_DAYS))

    def _day(self, dates: Dates) -> IntArray:
        return (dates - self._first).astype(np.int64)

    def covers(self, start: Dates, end: Dates) -> BoolArray:
        first, past = self._day(start), self._day(end) + 1
        inside = (first >= 0) & (past <= len(self._daily))
        stale = self._stale_days.take(past, mode="clip") - self._stale_days.take(first, mode="clip")
        return inside & (stale == 0)

    def on(self, dates: Dates) -> FloatArray:
        return self._daily[self._day(dates)]

    def average(self, start: Dates, end: Dates) -> FloatArray:
        """The mean over the calendar days from start to end, both included."""
        first, past = self._day(start), self._day(end) + 1
        return (self._sums[past] - self._sums[first]) / (past - first)


def convert(
    items: dict[str, FloatArray], rows: IntArray, start: Dates, end: Dates, rate: ExchangeRate
) -> None:
    """Convert some rows in place: stocks at the period's end, flows at its average."""
    closing, average = rate.on(end[rows]), rate.average(start[rows], end[rows])
    for name, amounts in items.items():
        amounts[rows] *= average if name in FLOWS else closing
