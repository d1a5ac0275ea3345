"""Books that have no file of their own: a panel's borrowers, and a cycle model's obligors."""

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.config.base import ReadOptions
from codefault.config.portfolio import BookColumns, BookSettings
from codefault.data.counts import Counts
from codefault.data.loans import LoanFile
from codefault.errors import InputError
from codefault.reading.reader import table_of_frame

EXPOSURE_LIMIT = 0.005
"""The share of the simulated book that one borrower may hold: a tenth of a capital of 5%."""

_MOST_OBLIGORS = 10_000_000
_INHERITED = ("id", "sector", "exposure")


def book_of_rows(rows: pd.DataFrame, settings: BookSettings, name: str) -> LoanFile:
    """Rows whose roles stand in columns `_<role>`, to be checked as a user's file is."""
    given = {role: column for role, column in settings.columns if column}
    columns = {role: f"_{role}" for role in _INHERITED if f"_{role}" in rows} | given
    frame = pd.DataFrame({column: rows[f"_{role}"] for role, column in columns.items()})
    if "exposure" not in columns:
        frame = frame.reindex(rows.index).assign(_exposure=1.0)
    table = table_of_frame(frame, name)
    # These labels have been read once already, and those that were to be merged have been.
    table.options = ReadOptions(match_case=True)
    table.rows = np.asarray(rows["_row"] if "_row" in rows else rows.index + 1)
    if "exposure" not in columns:
        table.note("There is no exposure column, so every borrower has an exposure of 1.")
    named = BookColumns(**{"exposure": "_exposure", **columns})
    return LoanFile(table, settings.model_copy(update={"columns": named}))


def rated_obligors(counts: Counts) -> pd.DataFrame:
    """A row for each of next period's obligors."""
    if not 0 < (count := counts.next_book.sum()) <= _MOST_OBLIGORS:
        raise InputError(
            f"The cycle's counts end with {count:,} obligors, which cannot serve as a book. Name "
            "one in `portfolio.data`."
        )
    sectors, ratings = (
        np.indices(counts.next_book.shape).reshape(2, -1).repeat(counts.next_book.ravel(), axis=1)
    )
    rows = pd.DataFrame({"_rating": np.array(counts.ratings)[ratings]})
    if len(counts.sectors) > 1:
        rows["_sector"] = np.array(counts.sectors)[sectors]
    return rows


def within_limit(debts: FloatArray) -> FloatArray:
    """Each debt up to the large-exposure limit, which a small book has to set higher."""
    share = max(EXPOSURE_LIMIT, 4 / max(int(np.count_nonzero(debts)), 1))
    ordered = np.sort(debts)[::-1]
    # With the k largest at the limit, the limit is `share` of k times itself plus the rest.
    held = np.arange(min(len(debts), int(np.ceil(1 / share - 1e-9))))
    limits = share * np.cumsum(ordered[::-1])[::-1][held] / (1 - share * held)
    return np.minimum(debts, limits.min())
