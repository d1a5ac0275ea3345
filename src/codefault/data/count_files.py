"""A user's file of obligors and defaults, long or wide."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.config.base import Expectations, MacroSettings, ReadOptions
from codefault.config.cycle import CountColumns
from codefault.config.expressions import columns_used, parse_expression
from codefault.data.counts import FEWEST_PERIODS, Counts
from codefault.data.macro import macro_columns, observed_series, read_macro
from codefault.errors import InputError, suggestion
from codefault.reading.expectations import check_expectations
from codefault.reading.periods import PERIOD_NAMES, period_label
from codefault.reading.reader import Table, open_table, read_table, table_of_frame

MOST_PERIODS, MOST_RATINGS, MOST_CELLS = 2_000, 50, 1_000_000
_EARLIER_PERIODS = 40
_PERIOD_NAMES = ("period", "year", "date", "quarter", "month")


def read_counts(
    path: Path | str | pd.DataFrame,
    columns: CountColumns | Mapping[str, Any] | None = None,
    ratings: list[str] | None = None,
    macro: MacroSettings | Mapping[str, Any] | None = None,
    read: ReadOptions | Mapping[str, Any] | None = None,
) -> Counts:
    """From a file or a frame. The other arguments are the `cycle` settings of the same names."""
    columns = CountColumns.from_argument(columns, "columns")
    options = ReadOptions.from_argument(read, "read")
    table = open_table(path, options.model_copy(update={"expect": None}))
    wide = {} if columns.rating in table else _wide_columns(table, columns)
    if options.expect:
        _check_either_layout(table, wide, columns, options.expect)
    period = columns.period or next((n for n in _PERIOD_NAMES if n in table), table.columns[0])
    if (repeats := table.exact_repeats(table.periods(period).index)).any():
        table.note(f"Dropped {repeats.sum():,} rows that repeat another in every cell.")
        table.drop(repeats)
    periods = table.periods(period)
    keys = {period: periods.index}
    sectors = pd.Categorical(["all"] * len(table))
    if columns.sector:
        keys[columns.sector] = sectors = table.labels(columns.sector)
    cells = _read_wide(table, wide, keys) if wide else _read_long(table, columns, keys)
    cells["period"], cells["sector"] = periods.index[cells["row"]], sectors.codes[cells["row"]]
    order = _rating_order(table, cells, ratings)
    counts, first = _arrange(table, cells, order, list(sectors.categories), periods.per_year)
    if macro is not None:
        counts = _with_macro(
            table, cells, counts, first, MacroSettings.from_argument(macro, "macro")
        )
    return replace(counts, checks=list(table.notes))


def _check_either_layout(
    table: Table, wide: dict[str, tuple[str, str]], columns: CountColumns, expected: Expectations
) -> None:
    """Checks that name the long layout's columns see a wide file as if it were long."""
    texts = [*expected.conditions, *expected.totals]
    named = {name for text in texts for name in columns_used(parse_expression(text))}
    long_names = {columns.rating, columns.obligors, columns.defaults}
    if wide and named & long_names:
        own = {name: table.covariate(name) for name in named - long_names}
        parts = [_read_pair(table, *pair).assign(rating=name, **own) for name, pair in wide.items()]
        names = {role: getattr(columns, role) for role in ("rating", "obligors", "defaults")}
        long = table_of_frame(pd.concat(parts).rename(columns=names), table.name)
        check_expectations(long, expected)
        table.note(long.notes[-1])
    else:
        check_expectations(table, expected)


def _read_long(table: Table, columns: CountColumns, keys: dict[str, IntArray]) -> pd.DataFrame:
    labels = table.labels(columns.rating)
    cure = "Keep one row per cell or, if the rows are sectors, name `columns.sector`."
    table.refuse_repeats({**keys, columns.rating: labels}, cure)
    return _read_pair(table, columns.obligors, columns.defaults).assign(rating=np.asarray(labels))


def _read_wide(
    table: Table, pairs: dict[str, tuple[str, str]], keys: dict[str, IntArray]
) -> pd.DataFrame:
    cure = "Keep one row per period or, if the rows are sectors, name `columns.sector`."
    table.refuse_repeats(keys, cure)
    table.note(f"The file is wide: a pair of columns for each of {', '.join(pairs)}.")
    parts = [_read_pair(table, *pair).assign(rating=rating) for rating, pair in pairs.items()]
    return pd.concat(parts, ignore_index=True)


def _wide_columns(table: Table, columns: CountColumns) -> dict[str, tuple[str, str]]:
    """Each rating's columns, from names such as `Aobligors` or `defaults_BB+`."""
    obligors, defaults = (_stems(table, word) for word in (columns.obligors, columns.defaults))
    if not obligors and not defaults:
        return {}
    for present, absent, word in (
        (obligors, defaults, columns.defaults),
        (defaults, obligors, columns.obligors),
    ):
        if lone := [key for key in present if key not in absent]:
            rating, column = present[lone[0]]
            raise InputError(
                f"{table.name}: has no column '{columns.rating}', so it is read as wide, but "
                f"'{column}' has no partner named with '{rating}' and '{word}'. Add one, or "
                "correct the names under `columns`."
            )
    return {rating: (column, defaults[key][1]) for key, (rating, column) in obligors.items()}


def _stems(table: Table, word: str) -> dict[str, tuple[str, str]]:
    mark, found = re.escape(word.strip()), {}
    for column in table.columns:
        if match := re.fullmatch(rf"(?i)(.+?)[ _.:]*{mark}|{mark}[ _.:-]*(.+)", column):
            found[column] = match[1] or match[2]
    # A hyphen after every name joins it to the word; after only some, it marks a notch.
    joined = all(stem.endswith("-") for stem in found.values())
    stems = {column: stem[:-1] if joined else stem for column, stem in found.items()}
    by_key = {stem.casefold(): (stem, column) for column, stem in stems.items()}
    if len(by_key) < len(stems):
        raise InputError(f"{table.name}: two '{word}' columns name one rating. Keep one of them.")
    return by_key


def _read_pair(table: Table, obligors: str, defaults: str) -> pd.DataFrame:
    size, failed = _whole_numbers(table, obligors), _whole_numbers(table, defaults)
    table.refuse(
        failed > size,
        f"'{defaults}' is above '{obligors}'. Count the obligors at the start of the period, "
        "and check that the two columns are not swapped.",
    )
    return pd.DataFrame({"row": np.arange(len(table)), "obligors": size, "defaults": failed})


def _whole_numbers(table: Table, column: str) -> FloatArray:
    values = table.numbers(column, missing=True)
    if (wrong := (values < 0) | (values % 1 > 0) | (values > 1e12)).any():
        table.refuse(
            wrong,
            f"'{column}' holds '{table.cell(column, wrong)}', which is not a count. Give whole "
            "numbers of obligors, not rates or amounts.",
        )
    return values


def _refuse_cells(table: Table, cells: pd.DataFrame, cause_and_cure: str) -> None:
    table.refuse(np.isin(np.arange(len(table)), cells["row"]), cause_and_cure)


def _rating_order(table: Table, cells: pd.DataFrame, ratings: list[str] | None) -> list[str]:
    """The ratings, best first. The cells' ratings are respelled as in `ratings`."""
    found = list(dict.fromkeys(cells["rating"]))
    if len(found) > MOST_RATINGS:
        raise InputError(
            f"{table.name}: has {len(found):,} ratings, and the limit is {MOST_RATINGS}. Check "
            "`columns.rating`, or merge neighbouring ratings."
        )
    if ratings is not None:
        if len(set(ratings)) < len(ratings):
            raise InputError("`ratings` names a rating twice. List each once, the best first.")
        folded = {name.strip().casefold(): name for name in ratings}
        spelling = {n: n if n in ratings else folded.get(n.casefold(), n) for n in found}
        cells["rating"] = cells["rating"].map(spelling)
        if unlisted := [name for name in spelling.values() if name not in ratings]:
            _refuse_cells(
                table,
                cells[cells["rating"] == unlisted[0]],
                f"the rating '{unlisted[0]}' is not in `ratings`. Add it there in its place, or "
                "remove it from the file.",
            )
    totals = cells.dropna().groupby("rating")[["obligors", "defaults"]].sum()
    totals = totals[totals["obligors"] > 0]
    if empty := [name for name in ratings or found if name not in totals.index]:
        hint = "" if empty[0] in found else f" {suggestion(empty[0], found)}"
        raise InputError(
            f"{table.name}: has no obligors with a default count in the rating '{empty[0]}'. "
            f"Remove that rating, or add its counts.{hint}"
        )
    rates = totals["defaults"] / totals["obligors"]
    if ratings is None:
        ratings = sorted(found, key=rates.get)
        table.note(f"Ratings were ordered by default rate: {', '.join(ratings)}.")
    for better, worse in pairwise(ratings):
        pair = totals.loc[[better, worse]]
        pooled = pair["defaults"].sum() / pair["obligors"].sum()
        if rates[better] - rates[worse] > 2 * np.sqrt(pooled * (1 / pair["obligors"]).sum()):
            table.note(
                f"Warning: '{better}' is listed as better than '{worse}' but defaults more often "
                f"({rates[better]:.2%} against {rates[worse]:.2%}). The models force the listed "
                "order, so check that `ratings` has the best first."
            )
    return ratings


def _arrange(
    table: Table, cells: pd.DataFrame, ratings: list[str], sectors: list[str], per_year: int
) -> tuple[Counts, int]:
    """The counts on a grid of consecutive periods, and the first period's index."""
    cells = cells.assign(rating=pd.Index(ratings).get_indexer(cells["rating"]))
    complete = cells.dropna()
    used = complete[complete["obligors"] > 0]
    first, last, unit = int(used["period"].min()), int(used["period"].max()), PERIOD_NAMES[per_year]
    labels = [period_label(index, per_year) for index in (first, last)]
    shape = (last - first + 1, len(sectors), len(ratings))
    if shape[0] > MOST_PERIODS or np.prod(shape) > MOST_CELLS:
        raise InputError(
            f"{table.name}: runs from {labels[0]} to {labels[1]} in {shape[1]:,} sectors, which "
            f"is past the limit of {MOST_PERIODS:,} periods or {MOST_CELLS:,} cells. Check the "
            "first and last period, or merge sectors."
        )
    if used["period"].nunique() < FEWEST_PERIODS:
        raise InputError(
            f"{table.name}: has counts for {used['period'].nunique()} {unit}s, and a cycle needs "
            f"at least {FEWEST_PERIODS}. Add more history."
        )
    if not used["defaults"].any():
        raise InputError(f"{table.name}: has no defaults at all. Check `columns.defaults`.")
    obligors, defaults = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    place = (used["period"] - first, used["sector"], used["rating"])
    obligors[place], defaults[place] = used["obligors"], used["defaults"]

    # Next period's obligors are each cell's latest, from that period itself where it is listed.
    sized = cells[cells["obligors"].notna() & (cells["period"] <= last + 1)].sort_values("period")
    latest = sized.drop_duplicates(["sector", "rating"], keep="last")
    book = np.zeros(shape[1:], np.int64)
    book[latest["sector"], latest["rating"]] = latest["obligors"]
    if stale := int(((latest["period"] < last) & (latest["obligors"] > 0)).sum()):
        table.note(f"The forecast takes the obligors of {stale:,} cells from before {labels[1]}.")

    counts = Counts(
        obligors=obligors,
        defaults=defaults,
        periods=[period_label(index, per_year) for index in range(first, last + 1)],
        ratings=ratings,
        sectors=sectors,
        next_period=period_label(last + 1, per_year),
        next_obligors=book,
        start=first / per_year,
        per_year=per_year,
    )
    _note_gaps(table, cells.drop(complete.index), counts)
    return counts, first


def _note_gaps(table: Table, incomplete: pd.DataFrame, counts: Counts) -> None:
    if len(incomplete):
        table.note(
            f"Cells without obligors or without defaults are not fitted: {len(incomplete):,}, the "
            f"first in row {table.rows[incomplete['row'].min()]}."
        )
    if gaps := np.array(counts.periods)[~counts.observed].tolist():
        listed = ", ".join(gaps[:8]) + (", ..." if len(gaps) > 8 else "")
        table.note(f"Periods without counts, which the factor bridges: {listed}.")
    if empty := int((counts.obligors[counts.observed] == 0).sum()):
        table.note(f"Unobserved cells in periods that have counts: {empty:,}.")


def _with_macro(
    table: Table, cells: pd.DataFrame, counts: Counts, first: int, settings: MacroSettings
) -> Counts:
    def series(periods: ArrayLike) -> pd.DataFrame:
        return read_macro(settings, np.asarray(periods), counts.per_year)

    def value(period: int) -> float | None:
        try:
            return float(series([period]).iloc[0, 0])
        except InputError:
            return None

    # Asking for no period finds every fault of the file itself; all later ones are gaps.
    name, *others = series([]).columns
    if others:
        raise InputError(
            f"{settings.data}: has the series {', '.join([name, *others])}, and the models take "
            "one. Name it in `macro.value`."
        )
    periods, macro = first + np.flatnonzero(counts.observed), np.full(len(counts.periods), np.nan)
    try:
        macro[counts.observed] = series(periods)[name]
    except InputError as gap:
        uncovered = next(period for period in periods.tolist() if value(period) is None)
        _refuse_cells(table, cells[cells["period"] == uncovered], f"no macro value. {gap}")
    if not np.ptp(macro[counts.observed]):
        raise InputError(f"{settings.data}: '{name}' is the same in every period. Use another.")
    table_of_series = read_table(settings.data, settings.read)
    observed, own = observed_series(table_of_series, *macro_columns(table_of_series, settings))
    # A period's first month is out early in a half-year or a year. Any longer observation, or a
    # month of a shorter period, already holds much of what is to be forecast.
    is_early = own == 12 and counts.per_year <= 2
    following = value(int(periods[-1]) + 1) if is_early else None
    if following is None:
        why = (
            f"is not known for {counts.next_period}"
            if is_early
            else f"is published too late to forecast its own {PERIOD_NAMES[counts.per_year]}"
        )
        table.note(f"'{name}' {why}, so it is forecast from its past, with that uncertainty.")
    before = np.arange(first - _EARLIER_PERIODS, first) * (own // counts.per_year)
    earlier = observed[name].reindex(before)
    return replace(
        counts,
        macro=macro,
        macro_name=name,
        macro_is_early=is_early,
        earlier_macro=earlier[earlier.iloc[::-1].notna().cummin().iloc[::-1]].tolist(),
        next_macro=following,
    )
