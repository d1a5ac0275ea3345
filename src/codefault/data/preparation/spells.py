"""A file with a row per loan as a panel: a row for each period in which the loan is at risk."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.config.base import PanelSettings, SpellSettings
from codefault.config.expressions import columns_used, operations
from codefault.data.preparation.outcomes import Flags, Outcomes, role_flags
from codefault.data.preparation.selection import no_row_passes
from codefault.data.preparation.variables import Variables
from codefault.errors import InputError
from codefault.reading.dates import DateArray
from codefault.reading.evaluation import Values, as_labels
from codefault.reading.flags import quoted
from codefault.reading.labels import column_key
from codefault.reading.periods import (
    PER_YEAR,
    PERIOD_NAMES,
    Periods,
    last_day,
    period_label,
    periods_of_dates,
)

MAX_LOAN_PERIODS = 100_000_000
AGE = "age"
# Databases write "no end" as a date such as 9999-12-31 or 2099-12-31, or as zeros.
_NEVER_YEAR = 2070
_NEVER = r"[-/.0 :]+|9999(-?(12|99)(-?(31|99))?)?"
_OPEN_WORDS = "current open active performing late grace outstanding ongoing running issued"


def expand_spells(
    loans: Variables, settings: PanelSettings, checks: list[str]
) -> tuple["LoanPeriods", Outcomes]:
    """Rows in order of period. Open loans also get one for the period to come, without outcome."""
    table, spells = loans.table, settings.spells
    assert spells is not None
    if loans.is_derived(AGE):
        raise InputError(f"derive: with `spells`, '{AGE}' is the loan's age. Choose another name.")
    if table.excused is not None and table.excused.any():
        if table.excused.all():
            raise no_row_passes(table, settings.filter)
        checks.append(f'The filter "{settings.filter}" removed {table.excused.sum():,} loans.')
        table.drop(table.excused)
        loans = Variables(table, settings, loans.roles)
    span = _read_span(loans, spells)
    events, exits = _endings(loans, settings, span)
    is_open = span.started & (span.last == span.now) & (events == 0) & ~exits
    lengths = np.where(span.started, span.last - span.first + 1 + is_open, 0)
    _refuse_size(loans, span, lengths)

    source = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    age = (np.arange(len(source)) - (np.cumsum(lengths) - lengths)[source]).astype(np.int16)
    origin = int(span.first[span.started].min())
    # NumPy sorts numbers this short by counting them.
    order = np.argsort((span.first - origin).astype(np.int16)[source] + age, kind="stable")
    source, age = source[order], age[order]
    periods = span.first[source] + age
    is_last = periods == span.last[source]
    outcomes = Outcomes(
        events=np.where(periods > span.now, np.int8(-1), events[source] * is_last),
        at_risk=np.ones(len(source), dtype=bool),
        exits=(exits[source] & is_last).astype(np.int8),
        exits_until=span.now,
    )
    checks.append(_summary(span, events, exits, is_open, int((periods <= span.now).sum())))
    return LoanPeriods(loans, settings, source, age, Periods(periods, span.per_year)), outcomes


class LoanPeriods(Variables):
    """The loans' columns, repeated for each period, and those that depend on `age`.

    Where the file has a column `age` of its own, expressions call the loan's age `_age`.
    """

    def __init__(
        self,
        loans: Variables,
        settings: PanelSettings,
        source: NDArray[np.integer],
        age: NDArray[np.integer],
        periods: Periods,
    ) -> None:
        super().__init__(loans.table, settings, loans.roles)
        self._loans, self._source, self.age, self.periods = loans, source, age, periods
        self._age_keys = {f"_{AGE}"} if AGE in self.table else {AGE, f"_{AGE}"}
        self._varying = set(self._age_keys)
        for key, (_, expression) in self._expressions.items():
            lagged = any(operation.name == "lag" for operation in operations(expression))
            if lagged or self._varying & set(map(column_key, columns_used(expression))):
                self._varying.add(key)
        if AGE in self.table:
            self.note(
                f"Warning: the covariate '{AGE}' is the loan's age, not the file's column. To use "
                f"that, give it another name: `derive: {{borrower_age: {AGE}}}`."
            )

    def __len__(self) -> int:
        return len(self._source)

    @property
    def rows(self) -> IntArray:
        return self.table.rows[self._source]

    @property
    def columns(self) -> list[str]:
        return [*(name for name in super().columns if column_key(name) != AGE), AGE]

    @cached_property
    def firms(self) -> pd.Categorical:
        ids = self._loans.firms
        return (as_labels(1.0 * self.table.rows) if ids is None else ids)[self._source]

    def refuse(self, mask: BoolArray, cause_and_cure: str) -> None:
        loans = np.zeros(len(self.table), dtype=bool)
        loans[self._source[mask]] = True
        self.table.refuse(loans, cause_and_cure)

    def resolve(self, name: str) -> str:
        return column_key(name) if self._is_age(name) else super().resolve(name)

    def covariate(self, name: str) -> Values:
        if column_key(name) != AGE:
            return super().covariate(name)
        return self.labels(f"_{AGE}") if AGE in self._categorical else self.numbers(f"_{AGE}")

    def values(self, name: str) -> Values:
        return self.numbers(name) if self._is_age(name) else super().values(name)

    def numbers(self, name: str) -> FloatArray:
        return self.age.astype(np.float64) if self._is_age(name) else super().numbers(name)

    def labels(self, name: str) -> pd.Categorical:
        return as_labels(self.numbers(name)) if self._is_age(name) else super().labels(name)

    def dates(self, name: str, labels: pd.Categorical) -> DateArray:
        # Each label is read once, under the number of a row that holds it.
        holder = np.zeros(len(labels.categories) + 1, dtype=np.int64)
        holder[labels.codes] = np.arange(len(labels))
        held = labels[holder[:-1]] if len(labels.categories) else labels[:1]
        rows = self.table.rows[self._source[holder[: len(held)]]]
        days = self.table.beside(name, held, rows).dates(name, missing=True)
        return np.append(days, np.datetime64("NaT", "D"))[labels.codes]

    def history(self, purpose: str) -> IntArray:
        return self.keys()

    def follows_age(self, name: str) -> bool:
        return column_key(name) in (AGE, *self._varying)

    def compute_derived(self) -> None:
        for name in self.derived:
            (self if column_key(name) in self._varying else self._loans).values(name)

    def _is_age(self, name: str) -> bool:
        return column_key(name) in self._age_keys

    def _spread(self, values: Any) -> Any:
        return values[self._source]

    def _derive(self, name: str) -> Values:
        if column_key(name) in self._varying:
            return super()._derive(name)
        return self._loans._derive(name)[self._source]


@dataclass(frozen=True)
class _Span:
    """Each loan's first and last period at risk, as seen in the period `now`."""

    first: IntArray
    last: IntArray
    started: BoolArray
    ended: BoolArray
    endless: BoolArray
    now: int
    per_year: int


def _read_span(loans: Variables, spells: SpellSettings) -> _Span:
    start = loans.times(spells.start, None, PER_YEAR.get(spells.period_length or ""))
    per_year = start.per_year
    end = _read_end(loans, spells.end, per_year)
    loans.refuse(
        start.index < 0, f"the start '{spells.start}' is missing. Fill it in or filter the row out."
    )
    endless = (end.index < 0) | (end.index >= _NEVER_YEAR * per_year)
    early = ~endless & _is_before(end, start)
    if early.any():
        start_cell, end_cell = (loans.labels(c)[early][0] for c in (spells.start, spells.end))
        loans.refuse(
            early,
            f"the end '{spells.end}' ({end_cell}) is before the start '{spells.start}' "
            f"({start_cell}). Correct it, or remove such rows with `filter: "
            f"is_missing({spells.end}) or {spells.end} >= {spells.start}`.",
        )
    if spells.as_of is None:
        now = int(max(start.index.max(), end.index[~endless].max(initial=0)))
        started, ended = np.ones(len(loans), dtype=bool), ~endless
        loans.note(
            f"`spells.as_of` is not set, so the file is taken to be complete to the end of "
            f"{period_label(now, per_year)}, the last period that it names."
        )
    else:
        day = last_day(spells.as_of, "spells.as_of", loans.table.options.date_order)
        now = int(periods_of_dates(np.array([day]), per_year)[0])
        started, ended = (
            times.index <= now if times.days is None else times.days <= day
            for times in (start, end)
        )
        ended &= ~endless
        _check_as_of(loans, spells, day, started, per_year)
        if now > (latest := max(start.index.max(), end.index[~endless].max(initial=0))):
            loans.note(
                f"Warning: no loan starts or ends after {period_label(latest, per_year)}, but "
                f"`spells.as_of` is {spells.as_of}. Open loans count as having survived to then."
            )
    last = np.where(ended, end.index, now)
    return _Span(start.index, last, started, ended & started, endless, now, per_year)


def _read_end(loans: Variables, name: str, per_year: int) -> Periods:
    labels = loans.labels(name)
    never = [label for label in labels.categories if re.fullmatch(_NEVER, label)]
    if not never:
        return loans.times(name, None, per_year)
    column = loans.table.beside(name, labels.remove_categories(never))
    return column.periods(name, None, missing=True, per_year=per_year)


def means_open(status: str) -> bool:
    """Whether a status is worded as that of a loan which has not ended."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", status)
    return not set(map(str.lower, words)).isdisjoint(_OPEN_WORDS.split())


def _is_before(end: Periods, start: Periods) -> BoolArray:
    if end.days is None or start.days is None:
        return end.index < start.index
    # A month alone, as in Dec-2011, is read as its first day but may mean any.
    months = end.days.astype("datetime64[M]")
    if (np.isnat(months) | (months == end.days)).all():
        return np.asarray(months < start.days.astype("datetime64[M]"))
    return np.asarray(end.days < start.days)


def _check_as_of(
    loans: Variables, spells: SpellSettings, day: np.datetime64, started: BoolArray, per_year: int
) -> None:
    if not started.any():
        raise InputError(
            f"{loans.table.name}: no loan starts by {spells.as_of}. Correct `spells.as_of`."
        )
    if (periods_of_dates(np.array([day]), 12)[0] + 1) % (12 // per_year):
        loans.note(
            f"Warning: `spells.as_of`, {spells.as_of}, is not the end of a "
            f"{PERIOD_NAMES[per_year]}, so the last one has too few events. Move it to one."
        )


def _endings(loans: Variables, settings: PanelSettings, span: _Span) -> tuple[Flags, BoolArray]:
    """Whether each loan has failed by now, or -1 if that is unknown, and whether it has left."""
    assert settings.spells is not None
    flags = role_flags(loans, "event", settings)
    if (undated := span.started & span.endless & (flags == 1)).any():
        end, start = settings.spells.end, settings.spells.start
        loans.note(
            f"Warning: {undated.sum():,} loans, the first on row {loans.rows[undated][0]}, have an "
            f"event but no '{end}', so they count as open and their events are lost. Derive an end "
            f'for them, such as "coalesce({end}, {start})" if every loan has ended.'
        )
    events = np.where(span.ended, flags, 0).astype(np.int8)
    exits = span.ended & (events == 0)
    if "exit" in loans.roles:
        exits &= role_flags(loans, "exit", settings) == 1
    else:
        _doubt_exits(loans, settings.spells.end, exits)
    return events, exits


def _doubt_exits(loans: Variables, end: str, exits: BoolArray) -> None:
    """A running loan has a last payment too."""
    status = loans.roles["event"]
    leaving = loans.labels(status)[exits].value_counts()
    if running := [
        str(label) for label, count in leaving.items() if count and means_open(str(label))
    ]:
        loans.note(
            f"Warning: {leaving[running].sum():,} loans with the status {quoted(running)} have an "
            f"end in '{end}', so they count as repaid and are not in the book. If they are open, "
            f"derive the end: \"where({status} in {running}, '', {end})\"."
        )


def _refuse_size(loans: Variables, span: _Span, lengths: IntArray) -> None:
    century = 100 * span.per_year
    loans.refuse(
        span.started & (span.now - span.first > century),
        f"the loan starts over 100 years before {period_label(span.now, span.per_year)}. Correct "
        "the date or filter the row out, and check `spells.as_of`.",
    )
    if lengths.sum() > MAX_LOAN_PERIODS:
        raise InputError(
            f"{loans.table.name}: its loans make {lengths.sum():,} rows, and the limit is "
            f"{MAX_LOAN_PERIODS:,}. Choose a longer `spells.period_length`, or `filter` the loans."
        )


def _summary(span: _Span, events: Flags, exits: BoolArray, is_open: BoolArray, rows: int) -> str:
    unknown = int((span.started & (events != 1) & ~exits & ~is_open).sum())
    later = int((~span.started).sum())
    return (
        f"{span.started.sum():,} loans are at risk for {rows:,} {PERIOD_NAMES[span.per_year]}s in "
        f"all. By the end of {period_label(span.now, span.per_year)}, {(events == 1).sum():,} have "
        f"failed, {exits.sum():,} have left otherwise and {is_open.sum():,} are open."
        + f" {unknown:,} end earlier with neither an event nor an exit." * bool(unknown)
        + f" {later:,} more start later and are left out." * bool(later)
    )
