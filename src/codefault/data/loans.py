"""Reading and checking the loans of a book, from a user's file or from the panel."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray
from codefault.config.base import SampleSettings
from codefault.config.portfolio import BookSettings
from codefault.data.book import WHOLE_BOOK
from codefault.data.sample import MAX_LEVELS, derive_covariates
from codefault.errors import InputError
from codefault.reading.labels import MISSING_LEVEL
from codefault.reading.periods import period_label
from codefault.reading.reader import Table

MAX_PORTFOLIOS = 500
_DOUBTFUL_PD = 0.2
_DOUBTFUL_LGD = 0.01


class LoanFile:
    """A user's book. With a period column, earlier rows only serve lagged covariates."""

    def __init__(self, table: Table, settings: BookSettings) -> None:
        self._table, self._settings, self._columns = table, settings, settings.columns
        self._current: BoolArray = np.ones(len(table), dtype=bool)
        if self._columns.period and self._columns.id:
            firms = table.labels(self._columns.id).codes.astype(np.int64)
            periods = table.periods(self._columns.period, firms)
            self._current = periods.index == periods.index.max()
            table.note(
                f"The book is the {self._current.sum():,} rows of the file's last period, "
                f"{period_label(int(periods.index.max()), periods.per_year)}."
            )

    def loans(self) -> pd.DataFrame:
        """Portfolio, id, any sector, exposure, lgd and any pd, in the file's order."""
        table, columns = self._table, self._columns
        loans = pd.DataFrame(self._names())
        loans["exposure"] = exposure = self._numbers(str(columns.exposure))
        table.refuse(
            exposure < 0,
            f"the exposure '{columns.exposure}' is negative. Correct it, or set it to 0 if the "
            "borrower owes nothing.",
        )
        if columns.lgd:
            loans["lgd"] = self._fractions(columns.lgd, "LGD")
        else:
            loans["lgd"] = self._settings.lgd
            table.note(default_lgd_note(self._settings.lgd))
        if columns.pd:
            loans["pd"] = self._fractions(columns.pd, "PD")
        loans = loans[self._current].reset_index(drop=True)
        if not (loans["exposure"] * loans["lgd"]).any():
            raise InputError(
                f"{table.name}: exposure times LGD is 0 on every row, so nothing can be lost. "
                "Check `columns`."
            )
        self._note_doubts(loans)
        return loans

    def covariates(self, names: Sequence[str], sample: SampleSettings) -> pd.DataFrame:
        """A model's covariates, derived as they were for its panel."""
        table, roles = self._table, {"id": self._columns.id, "period": self._columns.period}
        lenient = sample.model_copy(update={"missing": "impute"})
        frame = derive_covariates(table, lenient, roles, names)
        for name in names:
            absent = (
                frame[name].isna() | frame[name].isin([MISSING_LEVEL])
            ).to_numpy() & self._current
            if self._settings.missing == "refuse":
                table.refuse(
                    absent,
                    f"the covariate '{name}' is missing. Fill it in, or set portfolio.missing to "
                    "impute to let the model treat it as it did in training.",
                )
            elif absent.any():
                table.note(
                    f"'{name}' is missing for {absent.sum():,} borrowers; the model treats it as "
                    "it did in training."
                )
        return frame[self._current].reset_index(drop=True)

    def _names(self) -> dict[str, object]:
        table, columns = self._table, self._columns
        keys = {name: self._labels(name) for name in (columns.portfolio, columns.id) if name}
        if columns.id:
            cure = "Add up a borrower's loans on one row, since they fail together."
            table.refuse_repeats(keys, cure, self._current)
        else:
            table.note("No id column is named, so each row is a borrower, known by its row number.")
        names: dict[str, object] = {
            "portfolio": keys[columns.portfolio] if columns.portfolio else WHOLE_BOOK,
            "id": keys[columns.id] if columns.id else table.rows,
        }
        if columns.portfolio:
            self._limit_levels(columns.portfolio, keys[columns.portfolio], MAX_PORTFOLIOS)
        if columns.sector:
            sectors = table.labels(columns.sector, missing=True)
            self._limit_levels(columns.sector, sectors, MAX_LEVELS)
            if unknown := int((sectors.isna() & self._current).sum()):
                table.note(f"{unknown:,} borrowers have no sector and form '{MISSING_LEVEL}'.")
                levels = sectors.categories.union([MISSING_LEVEL])
                sectors = sectors.set_categories(levels).fillna(MISSING_LEVEL)
            names["sector"] = sectors
        return names

    def _limit_levels(self, column: str, labels: pd.Categorical, most: int) -> None:
        if (count := len(labels.categories)) > most:
            raise InputError(
                f"{self._table.name}: '{column}' has {count:,} different labels, and the limit is "
                f"{most:,}. Check `columns`, or merge labels."
            )

    def _labels(self, column: str) -> pd.Categorical:
        labels = self._table.labels(column, missing=True)
        self._refuse_missing(column, labels.codes < 0)
        return labels

    def _numbers(self, column: str) -> FloatArray:
        values = self._table.numbers(column, missing=True)
        self._refuse_missing(column, np.isnan(values))
        return np.where(self._current, values, np.nan)

    def _refuse_missing(self, column: str, absent: BoolArray) -> None:
        cause = f"'{column}' is missing. Fill it in or remove the row."
        self._table.refuse(absent & self._current, cause)

    def _fractions(self, column: str, role: str) -> FloatArray:
        values = self._numbers(column)
        if (outside := (values < 0) | (values > 1)).any():
            cure = "Correct it."
            if np.nanmin(values) >= 0 and np.nanmax(values) <= 100:
                cure = (
                    "If the column holds percentages, divide it by 100 or write them with a "
                    "percent sign."
                )
            cell = self._table.cell(column, outside)
            self._table.refuse(outside, f"the {role} '{column}' is {cell}, outside 0 to 1. {cure}")
        return values

    def _note_doubts(self, loans: pd.DataFrame) -> None:
        table = self._table
        for role in ("lgd", "pd"):
            if role in table and not getattr(self._columns, role) and not self._is_overruled(role):
                table.note(
                    f"Warning: the column '{table.resolve(role)}' is not used. To use it, name it "
                    f"in portfolio.columns.{role}."
                )
        if self._columns.lgd and loans["lgd"].max() <= _DOUBTFUL_LGD:
            table.note("Warning: no LGD is above 1%. Check that 45% is written as 0.45.")
        if "pd" not in loans:
            return
        if (typical := loans["pd"].median()) > _DOUBTFUL_PD:
            table.note(
                f"Warning: the median PD is {typical:.0%}. If {typical:.2g} stands for "
                f"{typical:.2g}%, divide the column by 100."
            )
        if defaulted := int((loans["pd"] == 1).sum()):
            table.note(f"{defaulted:,} borrowers have a PD of 1; their loss counts as certain.")

    def _is_overruled(self, role: str) -> bool:
        return role == "pd" and self._settings.model is not None


def default_lgd_note(lgd: float) -> str:
    return f"The book has no LGD column, so every LGD is {100 * lgd:g}% (portfolio.lgd)."


def panel_loans(firms: pd.DataFrame, lgd: float) -> tuple[pd.DataFrame, list[str]]:
    """One period of the panel as a book, and what had to be assumed."""
    notes = [default_lgd_note(lgd)]
    ids = firms["_id"] if "_id" in firms else firms.index + 1
    loans = pd.DataFrame({"portfolio": WHOLE_BOOK, "id": ids}, index=firms.index)
    if "_sector" in firms:
        loans["sector"] = firms["_sector"]
    if "_exposure" not in firms:
        notes.append("The panel has no exposure column, so every firm has an exposure of 1.")
    return loans.assign(exposure=firms.get("_exposure", 1.0), lgd=lgd), notes
