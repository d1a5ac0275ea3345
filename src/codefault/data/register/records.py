"""A register in memory. Firms are numbered by their row in the file of firms."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codefault.arrays import BoolArray, FloatArray, IntArray

Dates = NDArray[np.datetime64]


class Status(IntEnum):
    NORMAL = 0
    DISTRESS = 1
    OTHER = 2


@dataclass
class Firms:
    name: pd.Categorical
    founded: Dates
    industry: pd.Categorical
    sector: pd.Categorical
    region: pd.Categorical
    legal_form: pd.Categorical


@dataclass
class Statements:
    """Amounts are in the home currency; they mean nothing where `convertible` is false."""

    firm: IntArray
    period_end: Dates
    published: Dates
    consolidated: BoolArray
    convertible: BoolArray
    items: dict[str, FloatArray]
    banks: pd.Categorical | None = None


@dataclass
class Statuses:
    """Changes of status. A firm is normal until its first one."""

    firm: IntArray
    date: Dates
    status: IntArray


@dataclass
class Register:
    firms: Firms
    statements: Statements
    statuses: Statuses
    checks: list[str] = field(default_factory=list)


def year_of(dates: Dates) -> IntArray:
    return dates.astype("datetime64[Y]").astype(np.int64) + 1970


def new_year(years: IntArray | int) -> Dates:
    """The first of January."""
    return (np.asarray(years) - 1970).astype("datetime64[Y]").astype("datetime64[D]")


def add_months(dates: Dates, months: int) -> Dates:
    """The same day of another month, or that month's last day if it is shorter."""
    month = dates.astype("datetime64[M]")
    day = dates - month.astype("datetime64[D]")
    last_day = (month + months + 1).astype("datetime64[D]") - 1
    shifted: Dates = np.minimum((month + months).astype("datetime64[D]") + day, last_day)
    return shifted
