"""Reading a scenario's file, and laying its path over the periods ahead of a book."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.config.base import MacroSettings
from codefault.config.lifetime import Scenario
from codefault.data.macro import macro_columns, observed_series
from codefault.errors import InputError, suggestion
from codefault.reading.periods import PERIOD_NAMES, named_period, parse_period, period_label
from codefault.reading.reader import Table, read_table


def read_scenario(
    name: str, scenario: Scenario, lags: Mapping[str, int], period: int, per_year: int
) -> tuple[pd.DataFrame, list[str]]:
    """The series as a model sees them, by period from the book's `period` on, and notes.

    `lags` has each series with the periods by which it reaches the model late. A lagged series is
    sampled as in training, in a period's first month; the others are averaged over the period.
    A value that the path does not give is NaN.
    """
    key, table = f"portfolio.scenarios.{name}", read_table(scenario.data, scenario.read)
    columns = _columns(key, table, scenario, list(lags))
    date, _ = macro_columns(table, MacroSettings(data=scenario.data, date=scenario.date))
    observed, own = observed_series(table, date, list(columns.values()))
    step, span = 12 // per_year, 12 // own

    first, last = int(observed.index[0]), int(observed.index[-1])
    if scenario.start is not None:
        start = _start_month(key, scenario.start, own)
        if not first <= start // span <= last:
            raise InputError(
                f"{table.name}: runs from {period_label(first, own)} to {period_label(last, own)}, "
                f"so it cannot be replayed from {scenario.start}. Correct {key}.from."
            )
    else:
        start = period * step if first <= period * step // span <= last else first * span

    months = np.arange(start, (last + 1) * span)
    paths = {}
    for series, column in columns.items():
        values = _unbroken(table, column, observed[column].reindex(months // span), own)
        by_period = pd.Series(values).groupby(np.arange(len(values)) // step)
        path = by_period.first() if lags[series] else by_period.mean()
        paths[series] = path.set_axis(path.index + period + lags[series])
    frame = pd.DataFrame(paths)

    begins, label = period_label(start // span, own), period_label(period, per_year)
    note = f"The scenario '{name}' follows {table.name} from {begins}"
    if start != period * step:
        why = "Replayed," if scenario.start else "It is dated elsewhere, so"
        note += f". {why} it starts in {label}, the first period ahead of the book"
    notes = [f"{note}."]
    if own < per_year:
        notes.append(f"In '{name}', each {PERIOD_NAMES[own]}'s value holds throughout it.")
    return frame.reindex(range(period, frame.index.max() + 1)), notes


def _columns(key: str, table: Table, scenario: Scenario, series: list[str]) -> dict[str, str]:
    """The file's column for each of the model's series."""
    for name in scenario.columns:
        if name not in series:
            raise InputError(
                f"{key}.columns: the model has no series '{name}'. {suggestion(name, series)}"
            )
    for name in series:
        if name not in scenario.columns and name not in table:
            raise InputError(
                f"{table.name}: lacks the series '{name}', which the model needs. Add it, or name "
                f"the column that holds it: `{key}.columns: {{{name}: ...}}`. The columns are: "
                f"{', '.join(table.columns[:30])}."
            )
    return {name: table.resolve(scenario.columns.get(name, name)) for name in series}


def _start_month(key: str, text: str, per_year: int) -> int:
    """A year or a quarter may stand for its first month."""
    try:
        index, length = named_period(text) or (parse_period(text, per_year), per_year)
    except InputError as error:
        raise InputError(f"{key}.from: {error}") from None
    return index * (12 // length)


def _unbroken(table: Table, column: str, values: pd.Series, per_year: int) -> FloatArray:
    """A series may end before its file does, but may not start late or have holes."""
    given = values.notna().to_numpy()
    length = len(given) - int(np.argmax(given[::-1]))
    if not given[:length].all():
        hole = period_label(values.index[np.argmin(given)], per_year)
        raise InputError(
            f"{table.name}: '{column}' has no value for {hole}, where the scenario needs one. "
            "Fill it in, or start the path elsewhere with `from`."
        )
    return values.to_numpy()[:length]
