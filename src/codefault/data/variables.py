"""A table's own columns together with those that the config derives from them."""

import re
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.config.base import SampleSettings
from codefault.config.expressions import Expression, columns_used, parse_expression
from codefault.data.evaluation import Values, as_labels, evaluate
from codefault.errors import InputError
from codefault.reading.dates import parse_dates
from codefault.reading.labels import as_text, column_key, event_key
from codefault.reading.periods import Periods, named_period, parse_period, period_label
from codefault.reading.reader import Table


class Variables:
    """Columns by name, over all the file's rows. A derived one is computed when first used."""

    def __init__(
        self, table: Table, settings: SampleSettings, roles: Mapping[str, str | None]
    ) -> None:
        self.table = table
        self.roles = {role: column for role, column in roles.items() if column is not None}
        self.derived = list(settings.derive)
        self._categorical = {column_key(name) for name in settings.categorical}
        self._expressions: dict[str, tuple[str, Expression]] = {}
        for name, text in settings.derive.items():
            if column_key(name) in self._expressions:
                raise InputError(f"derive: '{name}' is defined twice. Rename one of them.")
            self._expressions[column_key(name)] = name, parse_expression(text, f"derive.{name}")
        self._computed: dict[str, Values] = {}
        # While a column is derived, it and the later ones are hidden: `x: log(x)` reads the file.
        self._visible = len(self.derived)

    def __len__(self) -> int:
        return len(self.table)

    def note(self, sentence: str) -> None:
        """Record something that the user should know."""
        self.table.note(sentence)

    def is_derived(self, name: str) -> bool:
        """Whether `name` stands for a derived column here."""
        return column_key(name) in list(self._expressions)[: self._visible]

    def resolve(self, name: str) -> str:
        """A column's own spelling; an unknown name is refused with the nearest."""
        if self.is_derived(name):
            return self._expressions[column_key(name)][0]
        if name in self.table:
            return self.table.resolve(name)
        if column_key(name) in self._expressions:
            raise InputError(
                f"derive: '{name}' is used before it is defined, and {self.table.name} has no "
                "such column. Columns are derived in order; move its definition up."
            )
        raise self.table.unknown_column(name, self.table.columns + self.derived[: self._visible])

    def can_derive(self, name: str) -> bool:
        """Whether the file has every column from which `name` is computed."""
        available: set[str] = set()
        for key, (_, expression) in self._expressions.items():
            used = columns_used(expression)
            if all(column_key(source) in available or source in self.table for source in used):
                available.add(key)
        return column_key(name) in available

    def values(self, name: str) -> Values:
        """Numbers or categories, as the content and the `categorical` setting say."""
        if column_key(name) in self._categorical:
            return self.labels(name)
        if self.is_derived(name):
            return self._derive(name)
        return self.table.covariate(self.resolve(name))

    def numbers(self, name: str) -> FloatArray:
        """A column as numbers, NaN where missing."""
        if not self.is_derived(name):
            first = as_text(self.table.stored(self.resolve(name)).slice(0, 50)).to_pylist()
            if {"true", "false", "yes", "no", "y", "n"} & {str(cell).lower() for cell in first}:
                labels = self.labels(name)
                keys = [event_key(label) for label in labels.categories]
                if set(keys) <= {"0", "1"}:
                    return np.array([*keys, "nan"], dtype=np.float64)[labels.codes]
            return self.table.numbers(self.resolve(name), missing=True)
        values = self._derive(name)
        if isinstance(values, pd.Categorical):
            raise InputError(f"derive.{name}: gives text, but is used where a number is needed.")
        return values

    def labels(self, name: str) -> pd.Categorical:
        """A column as categories, missing where it is empty."""
        if self.is_derived(name):
            return as_labels(self._derive(name))
        return self.table.labels(self.resolve(name), missing=True)

    @cached_property
    def firms(self) -> pd.Categorical | None:
        """The id of each row, if a column has that role."""
        if "id" not in self.roles:
            return None
        firms = self.labels(self.roles["id"])
        self._refuse_missing("id", firms.codes < 0)
        return firms

    @cached_property
    def periods(self) -> Periods | None:
        """The period of each row, if a column has that role."""
        if "period" not in self.roles:
            return None
        column = self.roles["period"]
        if not self.is_derived(column):
            firms = None if self.firms is None else self.firms.codes.astype(np.int64)
            return self.table.periods(self.resolve(column), firms)
        years = self.numbers(column)
        self._refuse_missing("period", np.isnan(years))
        self.table.refuse(
            (years % 1 != 0) | (years < 0) | (years > 9999),
            f"the derived period '{column}' is not a year or a count of periods. Round it.",
        )
        return Periods(years.astype(np.int64), 1)

    def history(self, purpose: str) -> tuple[IntArray, IntArray]:
        """Firm codes and periods of all rows, which must be unique, for a lag or a last row."""
        if self.firms is None or self.periods is None:
            raise InputError(
                f"{self.table.name}: {purpose} needs to know each row's firm and period. "
                "Name both `id` and `period` under `columns`."
            )
        self.refuse_repeats(None, f" This holds before any filter, because of {purpose}.")
        return self.firms.codes.astype(np.int64), self.periods.index

    def refuse_repeats(self, among: BoolArray | None, reason: str = "") -> None:
        """Refuse a firm that appears twice in a period, or twice in a cross-section."""
        if self.firms is None:
            return
        keys: dict[str, IntArray | pd.Categorical] = {self.roles["id"]: self.firms}
        cure = "Keep one row per firm, or name the `period` under `columns`."
        if self.periods is not None:
            keys[self.roles["period"]] = self.periods.index
            cure = f"Keep one row per firm and period.{reason}"
        self.table.refuse_repeats(keys, cure, among)

    def earlier_rows(self, steps: int) -> IntArray:
        """The row of the same firm exactly `steps` periods before, or -1 across a gap."""
        keys = self._history_keys
        return np.asarray(keys.get_indexer(keys - steps), dtype=np.int64)

    @cached_property
    def _history_keys(self) -> pd.Index:
        firms, periods = self.history("`lag`")
        return pd.Index(firms * 2**24 + periods)

    def periods_against(self, name: str, text: str) -> tuple[FloatArray, float] | None:
        """If `name` holds the periods, or `text` is a date: both on one scale of time."""
        if column_key(name) in self._expressions:
            return None
        if column_key(name) != column_key(self.roles.get("period", "")):
            if not re.fullmatch(r"\d{4}-\d\d-\d\d", text):
                return None
            days = self.table.dates(self.resolve(name), missing=True)
            day = parse_dates([text], "ymd")[0]
            if np.isnat(day):
                raise InputError(f"'{name}' is compared with '{text}', which is not a date.")
            return (days - day) / np.timedelta64(1, "D"), 0.0
        assert self.periods is not None
        index, per_year = self.periods.index, self.periods.per_year
        named = named_period(text)
        if named is not None and per_year % named[1] == 0:
            return (index // (per_year // named[1])).astype(np.float64), named[0]
        return index.astype(np.float64), parse_period(text, per_year)

    def period_name(self, index: int) -> str:
        """A period as it is shown to the user."""
        return period_label(index, self.periods.per_year if self.periods else 1)

    def _refuse_missing(self, role: str, absent: BoolArray) -> None:
        column = self.roles[role]
        self.table.refuse(
            absent, f"the {role} '{column}' is missing. Fill it in or remove the row."
        )

    def _derive(self, name: str) -> Values:
        key = column_key(name)
        if key not in self._computed:
            spelling, expression = self._expressions[key]
            outer, self._visible = self._visible, list(self._expressions).index(key)
            try:
                values = evaluate(expression, self, f"derive.{spelling}")
            finally:
                self._visible = outer
            if not isinstance(values, pd.Categorical) and (infinite := np.isinf(values)).any():
                values = np.where(infinite, np.nan, values)
                self.note(
                    f"'{spelling}' is infinite on {infinite.sum():,} of the file's rows, first on "
                    f"row {self.table.rows[infinite][0]}, as after dividing by zero; "
                    "it counts as missing there."
                )
            self._computed[key] = values
        return self._computed[key]
