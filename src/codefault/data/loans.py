"""Reading and checking the loans of a book."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray
from codefault.config.base import SampleSettings
from codefault.config.portfolio import ASSET_CLASSES, BookSettings
from codefault.data.book import WHOLE_BOOK
from codefault.data.contracts import read_contracts
from codefault.data.preparation.covariates import MAX_LEVELS
from codefault.data.preparation.selection import passing_rows
from codefault.data.preparation.variables import Variables
from codefault.data.sample import derive_covariates
from codefault.errors import InputError, suggestion
from codefault.reading.labels import MISSING_LEVEL, column_key
from codefault.reading.periods import period_label
from codefault.reading.reader import Table

MAX_PORTFOLIOS = 500
_DOUBTFUL_PD = 0.2
_DOUBTFUL_LGD = 0.01
_DOUBTFUL_YEARS = 24
_DOUBTFUL_SALES = 20_000
_CLASS_NAMES = {
    "corporate": "corporates corp company sme bank institution",
    "mortgage": "mortgages residentialmortgage retailmortgage",
    "revolving": "qrre qualifyingrevolving retailrevolving creditcard",
    "other_retail": "retail retailother consumer",
}


class LoanFile:
    """A user's book. With a period column, earlier rows only serve lagged covariates."""

    def __init__(self, table: Table, settings: BookSettings) -> None:
        self._table, self._settings, self._columns = table, settings, settings.columns
        self._current: BoolArray = np.ones(len(table), dtype=bool)
        self._ids_are_loans = self._columns.id not in (None, self._columns.borrower)
        if self._ids_are_loans and settings.data:
            keys = table.labels(str(self._columns.id), missing=True).codes.astype(np.int64)
            if (repeats := table.exact_repeats(keys) & (keys >= 0)).any():
                table.note(f"Dropped {repeats.sum():,} rows that repeat another in every cell.")
                table.drop(repeats)
                self._current = self._current[~repeats]
        self.period: tuple[int, int] | None = None
        """The index of the book's period, and the periods in a year, if the file has them."""
        if self._columns.period and self._columns.id:
            firms = table.labels(self._columns.id).codes.astype(np.int64)
            periods = table.periods(self._columns.period, firms)
            self.period = int(periods.index.max()), periods.per_year
            self._current = periods.index == self.period[0]
            table.note(
                f"The book is the {self._current.sum():,} rows of the file's last period, "
                f"{period_label(*self.period)}."
            )
        if settings.filter:
            self._filter(settings.filter)

    def _filter(self, condition: str) -> None:
        table = self._table
        roles = {"id": self._columns.id, "period": self._columns.period}
        variables = Variables(table, SampleSettings(filter=condition), roles)
        self._current &= passing_rows(variables, condition, table.notes)
        table.excused = ~self._current
        if not self._current.any():
            raise InputError(f"{table.name}: no loan passes `portfolio.filter`. Loosen it.")

    @property
    def notes(self) -> list[str]:
        return self._table.notes

    def loans(self) -> pd.DataFrame:
        """A column for each role that is given or has a default, in the file's order."""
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
            table.note(
                f"The book has no LGD column, so every LGD is {100 * self._settings.lgd:g}% "
                "(portfolio.lgd)."
            )
        if columns.pd:
            loans["pd"] = self._fractions(columns.pd, "PD")
        if columns.asset_correlation:
            loans["asset_correlation"] = self._correlations(columns.asset_correlation)
        loans = loans.assign(
            **self._capital_terms(), **read_contracts(table, columns, self._current)
        )
        self._refuse_split_borrowers(loans)
        loans = loans[self._current].reset_index(drop=True)
        if not (loans["exposure"] * loans["lgd"]).any():
            raise InputError(
                f"{table.name}: exposure times LGD is 0 on every row, so nothing can be lost. "
                "Check `columns`."
            )
        self._note_doubts(loans)
        return loans

    def refuse(self, wrong: BoolArray, cause_and_cure: str) -> None:
        """Refuse some of the rows of `loans`, by their place in the file."""
        mask = np.zeros(len(self._table), dtype=bool)
        mask[self._current] = wrong
        self._table.refuse(mask, cause_and_cure)

    def among(self, names: Sequence[str], sample: SampleSettings) -> list[str]:
        """Those of these covariates that the file has, or has the sources of."""
        variables = Variables(self._table, sample, {})
        return [
            name
            for name in names
            if name in self._table or (variables.is_derived(name) and variables.can_derive(name))
        ]

    def covariates(
        self, names: Sequence[str], sample: SampleSettings, flags: Collection[str] = ()
    ) -> pd.DataFrame:
        """A model's covariates, derived as they were for its panel. A flag's blank means no."""
        table, roles = self._table, {"id": self._columns.id, "period": self._columns.period}
        lenient = sample.model_copy(update={"missing": "impute"})
        frame = derive_covariates(table, lenient, roles, names)
        for name in (name for name in names if name not in flags):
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
        if self._ids_are_loans:
            cure = (
                "Give each loan an id of its own. If these are a borrower's loans, which fail "
                "together, name this column in portfolio.columns.borrower."
            )
            table.refuse_repeats(keys, cure, self._current)
        elif not columns.id:
            kind = "loan" if columns.borrower else "borrower"
            table.note(f"No id column is named, so each row is a {kind}, known by its row number.")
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
        if columns.rating:
            names["rating"] = self._labels(columns.rating)
        if columns.borrower:
            borrowers = table.labels(columns.borrower, missing=True)
            cure = "Fill it in; a loan that stands alone can have its own id there."
            absent = (borrowers.codes < 0) & self._current
            table.refuse(absent, f"the borrower '{columns.borrower}' is missing. {cure}")
            names["borrower"] = borrowers
        return names

    def _correlations(self, column: str) -> FloatArray:
        values = self._fractions(column, "asset correlation")
        cure = "Lower it; loans that always fail together belong to one `columns.borrower`."
        self._table.refuse(values == 1, f"the asset correlation '{column}' is 1. {cure}")
        return values

    def _capital_terms(self) -> dict[str, object]:
        """The asset class, and any maturity and sales; where these are blank, Basel's apply."""
        table, columns = self._table, self._columns
        codes = np.full(len(table), ASSET_CLASSES.index(self._settings.asset_class))
        if columns.asset_class:
            known = {
                column_key(name): ASSET_CLASSES.index(kind)
                for kind, others in _CLASS_NAMES.items()
                for name in (kind, *others.split())
            }
            labels = self._labels(columns.asset_class)
            codes = np.array([known.get(column_key(n), -1) for n in labels.categories])[
                labels.codes
            ]
            if (unknown := (codes < 0) & self._current).any():
                cell = table.cell(columns.asset_class, unknown)
                table.refuse(
                    unknown, f"'{cell}' is no asset class. {suggestion(cell, ASSET_CLASSES)}"
                )
        terms: dict[str, object] = {
            "asset_class": pd.Categorical.from_codes(codes, pd.Index(ASSET_CLASSES))
        }
        for role, unit, doubtful, usual in (
            ("maturity", "years", _DOUBTFUL_YEARS, "2.5 years"),
            ("sales", "millions of euros", _DOUBTFUL_SALES, "those of a large company"),
        ):
            if not (column := getattr(columns, role)):
                continue
            terms[role] = values = np.where(self._current, table.numbers(column, True), np.nan)
            table.refuse(values < 0, f"the {role} '{column}' is negative. Give it in {unit}.")
            companies = pd.Series(values[self._current & (codes == 0)])
            if blank := int(companies.isna().sum()):
                table.note(
                    f"'{column}' is missing for {blank:,} corporate loans, which get {usual}."
                )
            if blank < len(companies) and (typical := companies.median()) >= doubtful:
                table.note(
                    f"Warning: the median of '{column}' is {typical:,.0f}. IRB capital takes the "
                    f"{role} in {unit}; check the unit."
                )
        return terms

    def _refuse_split_borrowers(self, loans: pd.DataFrame) -> None:
        """A borrower has one asset value, which follows one factor in one way."""
        if "borrower" not in loans:
            return
        settings = self._settings
        has_factors = settings.sector_correlation or settings.sector_sigma or settings.factor
        roles = ["asset_correlation"]
        if has_factors or not (settings.is_copula or settings.columns.pd):
            roles.append("sector")
        current = loans[self._current]
        for role in (role for role in roles if role in loans):
            values = current.groupby(["portfolio", "borrower"], observed=True)[role]
            if (split := (values.transform("nunique") > 1).to_numpy()).any():
                first = current["borrower"][split].iloc[0]
                self.refuse(
                    split & (current["borrower"] == first).to_numpy(),
                    f"the borrower '{first}' has more than one {role.replace('_', ' ')}, though "
                    f"its loans fail together. Give all of them one; in all, "
                    f"{current['borrower'][split].nunique():,} borrowers have several.",
                )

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
        return role == "pd" and bool(self._settings.model or self._settings.factor_study == "cycle")
