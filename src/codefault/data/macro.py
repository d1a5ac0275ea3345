"""Line up macroeconomic series with a study's periods."""

import contextlib
import re

import numpy as np
import pandas as pd

from codefault.arrays import IntArray
from codefault.config.base import MacroSettings
from codefault.errors import InputError
from codefault.reading.periods import PERIOD_NAMES, period_label
from codefault.reading.reader import Table, read_table


def read_macro(
    settings: MacroSettings, periods: IntArray, per_year: int, lag: int = 0
) -> pd.DataFrame:
    """One column per series and one row per period t: the first month of period t - lag.

    A quarterly or annual series gives the observation that covers that month; a daily or weekly
    one gives the month's first.
    """
    table = read_table(settings.data, settings.read)
    date, names = macro_columns(table, settings)
    values, own = observed_series(table, date, names)
    if own < per_year:
        raise InputError(
            f"{table.name}: has one value a {PERIOD_NAMES[own]}, but the study needs one "
            f"a {PERIOD_NAMES[per_year]}. Use a more frequent series."
        )
    periods = np.asarray(periods, dtype=np.int64)
    needed = (periods - lag) * (own // per_year)
    series = {}
    for name in names:
        observed = values[name].dropna()
        series[name] = observed.reindex(needed).to_numpy()
        if (gaps := np.unique(needed[np.isnan(series[name])])).size:
            raise _gap(table.name, name, gaps, observed.index.to_numpy(), own)
    return pd.DataFrame(series, index=pd.Index(periods, name="period"))


def observed_series(table: Table, date: str, names: list[str]) -> tuple[pd.DataFrame, int]:
    """The first value in each of the file's own periods, and how many of those make a year."""
    own = table.periods(date)
    order = _time_order(table, date, own.index)
    values = {name: table.numbers(name, missing=True)[order] for name in names}
    return pd.DataFrame(values, own.index[order]).groupby(level=0).first(), own.per_year


def macro_columns(table: Table, settings: MacroSettings) -> tuple[str, list[str]]:
    """The date column and the series: those that the settings name, or else the evident ones."""
    named = [column for column in table.columns if column not in table.unnamed]
    dated = [column for column in named if re.search(r"(?i)date|period", column)]
    date = table.resolve(settings.date or (dated or named or table.columns)[0])
    names = [settings.value] if isinstance(settings.value, str) else settings.value
    names = names or [column for column in named if column != date]
    if not names:
        raise InputError(f"{table.name}: has no series beside '{date}'. Add a column of values.")
    return date, names


def _time_order(table: Table, column: str, index: IntArray) -> IntArray:
    if len(np.unique(index)) < len(index):
        # Periods such as 2009Q3 have no finer order, so their repeats are refused.
        with contextlib.suppress(InputError):
            index = table.dates(column).astype(np.int64)
    table.refuse_repeats({column: index}, "Keep one row per date.")
    return np.argsort(index)


def _gap(file: str, name: str, gaps: IntArray, observed: IntArray, per_year: int) -> InputError:
    listed = ", ".join(period_label(gap, per_year) for gap in gaps[:5])
    listed += f" and {len(gaps) - 5} more" if len(gaps) > 5 else ""
    span = ""
    if len(observed):
        first, last = (period_label(observed[end], per_year) for end in (0, -1))
        span = f" It runs from {first} to {last}."
    return InputError(
        f"{file}: '{name}' has no value for {listed}.{span} "
        "Complete the series, or leave out the periods that need those values."
    )
