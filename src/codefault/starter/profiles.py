"""What each column of a file is called and holds."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from codefault.data.preparation.screening import is_dated
from codefault.errors import InputError
from codefault.reading.cells import AmbiguityError
from codefault.reading.dates import DateArray, are_year_numbers
from codefault.reading.evaluation import Values
from codefault.reading.periods import Periods, named_period
from codefault.reading.reader import Table

_TIME_NAMES = "year fyear yr fy period quarter qtr month date datadate dt time cohort jahr år"


@dataclass
class Profile:
    """A column, or in `fault` the reason why it is neither numbers nor categories."""

    table: Table
    name: str
    values: Values
    fault: str | None = None

    def is_called(self, names: str) -> bool:
        """Whether the name, or a word in it, is one of the space-separated `names`."""
        words = words_of(self.name)
        return not {*words, "".join(words)}.isdisjoint(names.split())

    @property
    def is_numeric(self) -> bool:
        return not isinstance(self.values, pd.Categorical)

    @cached_property
    def is_code(self) -> bool:
        """Whether it holds labels or whole numbers."""
        if not self.is_numeric:
            return True
        return not (np.floor(self.values) < self.values).any()

    @cached_property
    def missing(self) -> int:
        return int(pd.isna(self.values).sum())

    @cached_property
    def distinct(self) -> int:
        return int(pd.Series(self.values).nunique())

    @cached_property
    def is_time(self) -> bool:
        """Whether nearly every row names a period."""
        return self.missing <= 0.02 * len(self.values) and self._periods is not None

    @cached_property
    def days(self) -> DateArray | None:
        """Its dates, or the first days of its periods; NaT where it is missing."""
        if (periods := self._periods) is None or periods.days is not None:
            return None if periods is None else periods.days
        months = (periods.index * (12 // periods.per_year) - 1970 * 12).astype("datetime64[M]")
        if periods.index[periods.index >= 0].min() < 1900 * periods.per_year:
            return None
        return np.where(periods.index < 0, np.datetime64("NaT"), months.astype("datetime64[D]"))

    @property
    def finest(self) -> int:
        """The most periods a year that its dates can be split into."""
        assert self._periods is not None
        return self._periods.per_year

    @cached_property
    def _periods(self) -> Periods | None:
        """If it reads as periods, and its name or its form says that this is no accident."""
        if self.fault or not self.is_code or self.distinct < 2:
            return None
        if isinstance(self.values, pd.Categorical):
            evident = is_dated(self.values) or bool(
                (named := named_period(self.values.categories[0])) and named[1] > 1
            )
        else:
            evident = are_year_numbers(self.values[~np.isnan(self.values)])
        if not evident and not self.is_called(_TIME_NAMES):
            return None
        try:
            return self.table.periods(self.name, missing=True)
        except AmbiguityError:
            raise
        except InputError:
            return None


def words_of(name: str) -> list[str]:
    """`firmID`, `firm_id` and `Firm ID` all give firm and id."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def profile_columns(table: Table) -> list[Profile]:
    """A profile of every named column."""
    profiles = []
    for name in table.columns:
        if name in table.unnamed:
            continue
        try:
            profiles.append(Profile(table, name, table.covariate(name)))
        except AmbiguityError:
            raise
        except InputError as error:
            fault = str(error).removeprefix(table.name).lstrip(",: ")
            try:
                values: Values = table.labels(name, missing=True)
            except InputError:
                values = np.full(len(table), np.nan)
            profiles.append(Profile(table, name, values, fault))
    return profiles


def first_called(profiles: list[Profile], names: str) -> Profile | None:
    """The column that best answers to one of `names`: a whole name first, then in their order."""
    for whole in (True, False):
        for name in names.split():
            for profile in profiles:
                if "".join(words_of(profile.name)) == name or (
                    not whole and profile.is_called(name)
                ):
                    return profile
    return None
