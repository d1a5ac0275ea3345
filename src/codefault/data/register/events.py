"""Risk sets, events and censoring (Christoffersen, Matin & Mølgaard, §4.1)."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from codefault.arrays import BoolArray, IntArray
from codefault.data.register.records import (
    Dates,
    Status,
    Statuses,
    add_months,
    new_year,
    year_of,
)

WINDOW_MONTHS = 24
_NEVER = np.datetime64("9999-01-01")


class Outcome(IntEnum):
    """What becomes, in year t, of a firm that published a statement in year t - 1."""

    NOT_NORMAL = 0  # fails condition 1
    DISTRESS_IN_YEAR = 1  # 3a
    DISTRESS_AFTER_SILENCE = 2  # 3b
    CONTROL = 3  # 3c
    CENSORED = 4


@dataclass
class FirmYears:
    """One entry for each firm and year that follows a publication, by firm and then year.

    `statement` is the position of the most recent statement published in the year before, and
    `previous` that of the year before that, or -1.
    """

    statement: IntArray
    previous: IntArray
    year: IntArray
    outcome: IntArray
    prior_distress: BoolArray


class _Timeline:
    """Dated records of many firms, for looking up the one before or after a date."""

    def __init__(self, firm: IntArray, date: Dates) -> None:
        self.order = np.lexsort((date, firm))
        self._keys = self._key(firm[self.order], date[self.order])
        # A closing record of no firm answers the look-ups that run off either end.
        self._firm = np.append(firm[self.order], -1)
        self._date = np.append(date[self.order], _NEVER)

    @staticmethod
    def _key(firm: IntArray, date: Dates) -> IntArray:
        return (firm.astype(np.int64) << 24) + date.astype("datetime64[D]").astype(np.int64)

    def last_before(self, firm: IntArray, date: Dates) -> IntArray:
        """Positions in sorted order, and -1 where the firm has no earlier record."""
        found = np.searchsorted(self._keys, self._key(firm, date)) - 1
        return np.where(self._firm[found] == firm, found, -1)

    def first_date_from(self, firm: IntArray, date: Dates) -> Dates:
        found = np.searchsorted(self._keys, self._key(firm, date))
        return np.where(self._firm[found] == firm, self._date[found], _NEVER)


def firm_years(
    firm: IntArray, period_end: Dates, published: Dates, statuses: Statuses
) -> FirmYears:
    """Apply conditions 1 to 3 to the statements described by the first three arguments."""
    year = year_of(published) + 1
    order = np.lexsort((published, period_end, year, firm))
    # The gap of at least one between firms keeps one firm's years from following another's.
    key = (firm.astype(np.int64) << 16)[order] + year[order]
    is_latest = np.diff(key, append=-1) != 0
    statement, key = order[is_latest], key[is_latest]
    follows_publication = np.diff(key, prepend=-1) == 1
    publishes_again = np.diff(key, append=-1) == 1
    firm, year = firm[statement], year[statement]

    start, end = new_year(year), new_year(year + 1)
    changes = _Timeline(statuses.firm, statuses.date)
    status = np.append(statuses.status[changes.order], Status.NORMAL)
    in_distress = statuses.status == Status.DISTRESS
    distresses = _Timeline(statuses.firm[in_distress], statuses.date[in_distress])
    distress_date = distresses.first_date_from(firm, start)
    window_end = add_months(published[statement], WINDOW_MONTHS)

    outcome = np.select(
        [
            status[changes.last_before(firm, start)] != Status.NORMAL,
            distress_date < end,
            ~publishes_again & (distress_date <= window_end),
            status[changes.last_before(firm, end)] == Status.NORMAL,
        ],
        [
            Outcome.NOT_NORMAL,
            Outcome.DISTRESS_IN_YEAR,
            Outcome.DISTRESS_AFTER_SILENCE,
            Outcome.CONTROL,
        ],
        Outcome.CENSORED,
    )
    return FirmYears(
        statement=statement,
        previous=np.where(follows_publication, np.roll(statement, 1), -1),
        year=year,
        outcome=outcome,
        prior_distress=distresses.last_before(firm, start) >= 0,
    )
