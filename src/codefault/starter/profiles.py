"""What each column of a file is called and holds."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from codefault.data.screening import is_dated
from codefault.errors import InputError
from codefault.reading.cells import AmbiguityError
from codefault.reading.evaluation import Values
from codefault.reading.periods import named_period
from codefault.reading.reader import Table

_TIME_NAMES = "year fyear yr fy period quarter qtr month date datadate time cohort jahr år"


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
        """Whether it reads as periods, and its name or its form says that this is no accident."""
        if self.missing or self.fault or not self.is_code or self.distinct < 2:
            return False
        if isinstance(self.values, pd.Categorical):
            evident = is_dated(self.values) or bool(
                (named := named_period(self.values.categories[0])) and named[1] > 1
            )
        else:
            evident = bool(self.values.min() >= 1900 and self.values.max() <= 2100)
        if not evident and not self.is_called(_TIME_NAMES):
            return False
        try:
            self.table.periods(self.name)
        except AmbiguityError:
            raise
        except InputError:
            return False
        return True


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
