"""A table's own columns together with those that the config derives from them."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.config.base import PanelSettings, SampleSettings
from codefault.config.expressions import (
    Column,
    Expression,
    Operation,
    columns_used,
    named_codes,
    parse_expression,
)
from codefault.errors import InputError
from codefault.reading.dates import DateArray, parse_dates
from codefault.reading.evaluation import Values, as_labels, as_numbers, evaluate
from codefault.reading.labels import as_text, column_key, event_key
from codefault.reading.periods import Periods, named_period, parse_period, period_label
from codefault.reading.reader import Table

_Column = TypeVar("_Column", FloatArray, pd.Categorical, Values)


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
        self._has_spells = isinstance(settings, PanelSettings) and settings.spells is not None
        self._computed: dict[str, Values] = {}
        # While a column is derived, it and the later ones are hidden: `x: log(x)` reads the file.
        self._visible = len(self.derived)
        expressions = [expression for _, expression in self._expressions.values()]
        if settings.filter:
            expressions.append(parse_expression(settings.filter, "filter"))
        self._named_codes = [code for item in expressions for code in named_codes(item)]

    def __len__(self) -> int:
        return len(self.table)

    @property
    def rows(self) -> IntArray:
        """Each row's number in the file."""
        return self.table.rows

    @property
    def columns(self) -> list[str]:
        """The names that are not derived."""
        return [name for name in self.table.columns if not self.is_derived(name)]

    def note(self, sentence: str) -> None:
        """Record something that the user should know."""
        self.table.note(sentence)

    def refuse(self, mask: BoolArray, cause_and_cure: str) -> None:
        """Raise, naming the file's rows, if `mask` is true anywhere."""
        self.table.refuse(mask, cause_and_cure)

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

    def sources(self, name: str) -> set[str]:
        """The keys of a column and of those whose values on the same row it is computed from."""
        found = {column_key(name)}
        for key, (_, expression) in reversed(self._expressions.items()):
            if key in found:
                found |= set(map(column_key, _unlagged_columns(expression)))
        return found

    def follows_age(self, name: str) -> bool:
        """Whether a column changes only because a loan grows older."""
        return False

    def compute_derived(self) -> None:
        """Find the faults of every derived column, used or not."""
        for name in self.derived:
            self.values(name)

    def covariate(self, name: str) -> Values:
        """A column as a model sees it: a word among numbers is refused, even a named one."""
        if self.is_derived(name) or not self._codes(name) or column_key(name) in self._categorical:
            return self.values(name)
        return self._spread(self.table.covariate(self.resolve(name)))

    def values(self, name: str) -> Values:
        """Numbers or categories, as the content and the `categorical` setting say."""
        if column_key(name) in self._categorical:
            return self.labels(name)
        if self.is_derived(name):
            return self._derive(name)
        return self._spread(self.table.covariate(self.resolve(name), self._codes(name)))

    def numbers(self, name: str) -> FloatArray:
        """A column as numbers, NaN where it is missing or holds a label that the config names."""
        if not self.is_derived(name):
            column = self.resolve(name)
            first = as_text(self.table.stored(column).slice(0, 50)).to_pylist()
            if {"true", "false", "yes", "no", "y", "n"} & {str(cell).lower() for cell in first}:
                labels = self.labels(name)
                keys = [event_key(label) for label in labels.categories]
                if set(keys) <= {"0", "1"}:
                    return np.array([*keys, "nan"], dtype=np.float64)[labels.codes]
            cure = ""
            if column_key(name) in self.sources(self.roles.get("event", "")):
                cure = (
                    "The event depends on it, so say what each such code means, as in "
                    f"\"{column} == 'RA' or {column} >= 3\", or \"{column} != 'XX' and ...\"."
                )
            return self._spread(self.table.numbers(column, True, self._codes(name), cure))
        values = self._derive(name)
        if (numbers := as_numbers(values)) is None:
            raise InputError(f"derive.{name}: gives text, but is used where a number is needed.")
        return numbers

    def labels(self, name: str) -> pd.Categorical:
        """A column as categories, missing where it is empty."""
        if self.is_derived(name):
            return as_labels(self._derive(name))
        return self._spread(self.table.labels(self.resolve(name), missing=True))

    def coded(self, name: str) -> BoolArray:
        """Where a column holds a word that an expression tests it for."""
        if self.is_derived(name) or not (codes := self._codes(name)):
            return np.zeros(len(self), dtype=bool)
        labels = self.labels(name)
        return np.append(labels.categories.str.lower().isin(codes), False)[labels.codes]

    def dates(self, name: str, labels: pd.Categorical) -> DateArray:
        """The days that a column's or an expression's labels name."""
        return self.table.beside(name, labels).dates(name, missing=True)

    def times(self, name: str, firms: IntArray | None, per_year: int | None = None) -> Periods:
        """A column of the file's rows as periods, which are -1 where it is missing."""
        column = self.resolve(name)
        table = (
            self.table.beside(column, self.labels(name)) if self.is_derived(name) else self.table
        )
        return table.periods(column, firms, missing=True, per_year=per_year)

    @cached_property
    def firms(self) -> pd.Categorical | None:
        """The id of each row, if a column has that role."""
        return self.labels(self.roles["id"]) if "id" in self.roles else None

    @cached_property
    def periods(self) -> Periods | None:
        """The period of each row, if a column has that role."""
        if "period" not in self.roles:
            return None
        firms = None if self.firms is None else self.firms.codes.astype(np.int64)
        return self.times(self.roles["period"], firms)

    def unplaced(self) -> dict[str, BoolArray]:
        """For the id and the period, the rows that lack it."""
        lacking = {}
        if self.firms is not None:
            lacking["id"] = self.firms.codes < 0
        if self.periods is not None:
            lacking["period"] = self.periods.index < 0
        return lacking

    def refuse_unplaced(self) -> None:
        """Refuse rows without an id or a period."""
        for role, absent in self.unplaced().items():
            column = self.roles.get(role)
            self.refuse(
                absent,
                f"the {role} '{column}' is missing. Fill it in, or remove such rows with "
                f"`filter: not is_missing({column})`.",
            )

    def keys(self) -> IntArray:
        """A number for each firm and period, in their order."""
        assert self.firms is not None
        periods = 0 if self.periods is None else self.periods.index
        return self.firms.codes.astype(np.int64) * 2**24 + periods

    def history(self, purpose: str) -> IntArray:
        """The `keys` of all rows, which must be complete and unique, for a lag or a last row."""
        if self.firms is None or self.periods is None:
            raise InputError(
                f"{self.table.name}: {purpose} needs to know each row's firm and period. "
                "Name both `id` and `period` under `columns`."
            )
        self.refuse_unplaced()
        self.refuse_repeats()
        return self.keys()

    def refuse_repeats(self) -> None:
        """Refuse a firm that appears twice in a period, or twice in a cross-section."""
        if self.firms is None or pd.Index(self.keys()).is_unique:
            return
        keys: dict[str, IntArray | pd.Categorical] = {self.roles["id"]: self.firms}
        cure = "Keep one row per firm, or name the `period` under `columns`."
        if self._has_spells:
            cure = "Keep one row per loan; if this is the borrower's id, remove `columns.id`."
        if self.periods is not None:
            keys[self.roles["period"]] = self.periods.index
            cure = "Keep one row per firm and period, in the file or with a `filter`."
        self.table.refuse_repeats(keys, cure)

    def earlier_rows(self, steps: int) -> IntArray:
        """The row of the same firm exactly `steps` periods before, or -1 across a gap."""
        keys = self._history_keys
        if not keys.is_unique:
            raise InputError(f"{self.table.name}: `lag` needs one row per firm and period.")
        return np.asarray(keys.get_indexer(keys - steps), dtype=np.int64)

    @cached_property
    def _history_keys(self) -> pd.Index:
        return pd.Index(self.history("`lag`"))

    def periods_against(self, name: str, text: str) -> tuple[FloatArray, float] | None:
        """If `name` holds the periods, or `text` is a date: both on one scale of time."""
        if column_key(name) in self._expressions:
            return None
        if column_key(name) != column_key(self.roles.get("period", "")):
            if not re.fullmatch(r"\d{4}-\d\d-\d\d", text):
                return None
            days = self.dates(name, self.labels(name))
            day = parse_dates([text], "ymd")[0]
            if np.isnat(day):
                raise InputError(f"'{name}' is compared with '{text}', which is not a date.")
            return (days - day) / np.timedelta64(1, "D"), 0.0
        assert self.periods is not None
        index = np.where(self.periods.index < 0, np.nan, self.periods.index)
        per_year = self.periods.per_year
        named = named_period(text)
        if named is not None and per_year % named[1] == 0:
            return index // (per_year // named[1]), named[0]
        return index, parse_period(text, per_year)

    def period_name(self, index: int) -> str:
        """A period as it is shown to the user."""
        return period_label(index, self.periods.per_year if self.periods else 1)

    def _codes(self, name: str) -> tuple[str, ...]:
        own = (code for column, code in self._named_codes if column_key(column) == column_key(name))
        return tuple(code.strip().lower() for code in own if re.search(r"[^-\d.,\s]", code))

    def _spread(self, values: _Column) -> _Column:
        """From a value for each of the file's rows to one for each row here."""
        return values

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
                    f"row {self.rows[infinite][0]}, as after dividing by zero; "
                    "it counts as missing there."
                )
            self._computed[key] = values
        return self._computed[key]


def _unlagged_columns(expression: Expression) -> list[str]:
    if isinstance(expression, Operation) and expression.name != "lag":
        return [name for argument in expression.arguments for name in _unlagged_columns(argument)]
    return [expression.name] if isinstance(expression, Column) else []
