"""What is learned about each covariate from the training rows: bounds, median, levels."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError, suggestion
from codefault.models.chunks import ordered_map
from codefault.models.gaps import estimable_gaps, is_telling
from codefault.models.ranges import Range, quantile, winsorising_bounds
from codefault.reading.labels import MISSING_LEVEL, name_key

_SPREAD_ROWS = 50_000
_PROBE_ROWS = 8
_NUMBERS = ("decimal", "integer", "floating", "mixed-integer-float", "boolean", "empty")


@dataclass(frozen=True)
class Numeric:
    """A number, held within bounds. A missing one becomes the median."""

    lower: float
    upper: float
    median: float
    spread: float
    was_missing: bool
    seen: Range | None = None
    # For a column of one value and blanks, which is read as 1 and 0: that value.
    flag: float | None = None
    # For a 0/1 term that says whether another covariate is missing: that covariate.
    source: str | None = None

    def clean(self, values: FloatArray) -> FloatArray:
        bounded = np.clip(values, self.lower, self.upper, dtype=np.float64)
        np.copyto(bounded, self.median, where=np.isnan(bounded))
        return bounded

    def read(self, name: str, column: pd.Series) -> FloatArray:
        values = _numbers(name, column)
        if self.source is not None:
            return np.isnan(values).astype(np.float32)
        if self.flag is not None:
            return (values == 0 if self.flag == 0 else np.abs(values) > 0).astype(np.float32)
        return values


@dataclass(frozen=True)
class Category:
    """Labels. The most common comes first; it is the reference, and stands in for unseen ones."""

    levels: list[str]

    @property
    def is_flag(self) -> bool:
        return len(self.levels) == 2 and MISSING_LEVEL in self.levels

    def codes(self, column: pd.Series) -> IntArray:
        return np.maximum(self.positions(column), 0)

    def positions(self, column: pd.Series) -> IntArray:
        """Each row's level, whatever its case and spaces; -1 for an unseen one."""
        codes, labels = _factorize(column)
        return match_labels(labels, self.levels)[codes]


def match_labels(labels: Iterable[str], known: list[str]) -> IntArray:
    """Each label's position among the known ones, or -1. An exact match goes first."""
    exact = {label: place for place, label in enumerate(known)}
    loose = {name_key(label): exact[label] for label in reversed(known)}
    bare: dict[str, int] = {}
    for key, place in loose.items():
        bare[_bare(key)] = -1 if _bare(key) in bare else place

    def find(label: str) -> int:
        return loose.get(key := name_key(label), bare.get(_bare(key), -1))

    return np.array([exact[text] if text in exact else find(text) for text in labels], np.int32)


def _bare(key: str) -> str:
    """Without spaces, and without the leading zeros that a spreadsheet takes from a code."""
    return re.sub(r"[ _]|^0+(?=\d+$)", "", key)


@dataclass(frozen=True)
class Encoder:
    numeric: dict[str, Numeric]
    categories: dict[str, Category]
    constant: list[str]
    # What was done to the columns, for the fit's record.
    notes: list[str] = field(default_factory=list)

    @classmethod
    def learn(
        cls,
        frame: pd.DataFrame,
        winsorize: tuple[float, float] | None = None,
        unbounded: Collection[str] = (),
    ) -> Self:
        """Winsorising spares the `unbounded` columns, and those with only two values."""
        if not frame.columns.is_unique or not all(isinstance(name, str) for name in frame):
            raise InputError("Covariates need distinct names that are text. Rename the columns.")
        _check_levels(winsorize)
        columns = {name: frame[name] for name in frame}

        def learn_one(name: str) -> tuple[Numeric | Category | None, str]:
            if not _holds_numbers(columns[name]):
                return _learn_category(columns[name])
            return _learn_numeric(name, columns[name], None if name in unbounded else winsorize)

        learned = dict(zip(columns, ordered_map(learn_one, list(columns)), strict=True))
        kinds = {name: kind for name, (kind, _) in learned.items()}
        remarks = {name: remark for name, (_, remark) in learned.items() if remark}
        return cls(
            {name: kind for name, kind in kinds.items() if isinstance(kind, Numeric)},
            {name: kind for name, kind in kinds.items() if isinstance(kind, Category)},
            [name for name, kind in kinds.items() if kind is None],
            [
                f"{remark}: {', '.join(name for name in remarks if remarks[name] == remark)}."
                for remark in dict.fromkeys(remarks.values())
            ],
        )

    def with_gaps(
        self, frame: pd.DataFrame, events: IntArray, indicators: bool, barred: Collection[str] = ()
    ) -> Self:
        """For a regression: with 0/1 terms for being missing, or else a note on where they help."""
        with_gaps = [name for name, kind in self.numeric.items() if kind.was_missing]
        gaps = {name: np.isnan(_numbers(name, frame[name])) for name in with_gaps}
        kept = set(estimable_gaps(gaps, events) if indicators else ()) - set(barred)
        terms = {
            f"{name}[missing]": Numeric(
                -math.inf, math.inf, 0.0, float(gap.std()), False, source=name
            )
            for name, gap in gaps.items()
            if name in kept
        }
        if indicators:
            named = [name for name in gaps if name not in kept]
            remark = "No term for being missing, as the gaps are too few or repeat another's"
        else:
            named = [name for name, gap in gaps.items() if is_telling(gap, events)]
            remark = "Being missing predicts the event, and `missing: indicator` gives it a term"
        notes = [f"{remark}: {', '.join(named)}."] if named else []
        return replace(self, numeric=self.numeric | terms, notes=self.notes + notes)

    def tamed(self, ranges: float) -> Self:
        """With values capped that lie so many usual ranges away from the median."""
        capped = {}
        for name, kind in self.numeric.items():
            if (seen := kind.seen) is None:
                continue
            reach = ranges * (seen.high - seen.low + seen.step)
            lower, upper = kind.median - reach, kind.median + reach
            if max(seen.least, kind.lower) < lower or upper < min(seen.greatest, kind.upper):
                lower, upper = max(lower, kind.lower), min(upper, kind.upper)
                capped[name] = replace(kind, lower=lower, upper=upper, spread=reach / ranges)
        notes = [f"Wild values were capped in: {', '.join(capped)}."] if capped else []
        return replace(self, numeric=self.numeric | capped, notes=self.notes + notes)

    @property
    def names(self) -> list[str]:
        """The columns that are read."""
        return [*(n for n, kind in self.numeric.items() if kind.source is None), *self.categories]

    @property
    def flags(self) -> list[str]:
        """The columns of one value or a blank, in which a blank means no."""
        numbers = [name for name, kind in self.numeric.items() if kind.flag is not None]
        return [*numbers, *(name for name, kind in self.categories.items() if kind.is_flag)]

    def joined(self, other: "Encoder") -> "Encoder":
        numeric, categories = self.numeric | other.numeric, self.categories | other.categories
        return Encoder(numeric, categories, self.constant + other.constant, self.notes)

    def arrays(self, frame: pd.DataFrame, names: Iterable[str]) -> dict[str, Any]:
        """Numbers, without a copy where possible, their terms for gaps, and categories as codes."""
        names = list(names)
        names += [name for name, kind in self.numeric.items() if kind.source in names]
        arrays: dict[str, Any] = {}
        for name in names:
            if name in self.categories:
                arrays[name] = self.categories[name].codes(_column(frame, name))
            else:
                source = self.numeric[name].source or name
                arrays[name] = self.numeric[name].read(source, _column(frame, source))
        return arrays

    def unseen(self, frame: pd.DataFrame) -> dict[str, int]:
        """Per categorical covariate, how many rows have a level that training never saw."""
        counts = {
            name: int(np.count_nonzero(category.positions(_column(frame, name)) < 0))
            for name, category in self.categories.items()
        }
        return {name: count for name, count in counts.items() if count}

    def probe(self) -> dict[str, list[Any]]:
        """A few made-up rows that span the training values."""
        rng = np.random.default_rng(0)
        choices: dict[str, list[Any]] = {n: kind.levels for n, kind in self.categories.items()}
        for name, kind in self.numeric.items():
            if kind.flag is not None:
                choices[name] = [kind.flag, None]
            elif kind.source is None:
                usual = [kind.seen.low, *kind.seen.deciles, kind.seen.high] if kind.seen else []
                choices[name] = [kind.median, *usual, *[None] * kind.was_missing]
        return {
            name: [values[pick] for pick in rng.integers(len(values), size=_PROBE_ROWS)]
            for name, values in choices.items()
        }

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        def numeric(seen: dict[str, Any] | None = None, **fields: Any) -> Numeric:
            return Numeric(**fields, seen=Range(**seen) if seen else None)

        return cls(
            {name: numeric(**fields) for name, fields in state["numeric"].items()},
            {name: Category(**fields) for name, fields in state["categories"].items()},
            state["constant"],
            state.get("notes", []),
        )


def _check_levels(winsorize: Any) -> None:
    try:
        is_valid = winsorize is None or (
            len(winsorize) == 2 and 0 <= winsorize[0] < winsorize[1] <= 1
        )
    except (TypeError, LookupError):
        is_valid = False
    if not is_valid:
        raise InputError("`winsorize` takes two fractions, the lower first, or None.")


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame:
        hint = suggestion(name, map(str, frame.columns))
        raise InputError(f"The model needs the covariate '{name}', which is absent. {hint}")
    if (column := frame[name]).ndim > 1:
        raise InputError(f"There are several columns called '{name}'. Keep one.")
    return column


def _holds_numbers(column: pd.Series) -> bool:
    if column.dtype != object:
        return pd.api.types.is_numeric_dtype(column) and column.dtype.kind != "c"
    present = column.dropna()
    kind = pd.api.types.infer_dtype(present)
    return kind in _NUMBERS or (
        kind.startswith("mixed") and all(isinstance(value, Real | Decimal) for value in present)
    )


def _numbers(name: str, column: pd.Series) -> FloatArray:
    if column.dtype in (np.float64, np.float32):
        values = column.to_numpy()
    elif _holds_numbers(column):
        values = column.to_numpy(np.float64, na_value=np.nan)
    elif column.isna().all():
        values = np.full(len(column), np.nan)
    else:
        raise InputError(f"The covariate '{name}' was a number in training. Give numbers here too.")
    if (infinite := np.isinf(values)).any():
        row = int(infinite.argmax()) + 1
        raise InputError(f"The covariate '{name}' is infinite in row {row}. Make it NaN or finite.")
    return values


def _learn_numeric(
    name: str, column: pd.Series, winsorize: tuple[float, float] | None
) -> tuple[Numeric | None, str]:
    """The covariate, None if it is constant, and a remark on its treatment."""
    ordered = np.sort(_numbers(name, column))
    ordered = ordered[: ordered.searchsorted(ordered.dtype.type(np.nan))]
    was_missing = len(ordered) < len(column)
    if not ordered.size or (ordered[0] == ordered[-1] and not was_missing):
        return None, ""
    flag, remark = None, ""
    if ordered[0] == ordered[-1]:
        flag, was_missing = float(ordered[0]), False
        ordered = np.repeat([0.0, 1.0], [len(column) - len(ordered), len(ordered)])
        remark = "Read as a flag, 1 where there is a value and 0 where not"
    lower, upper = -math.inf, math.inf
    two_values = ordered[ordered.searchsorted(ordered[0], "right")] == ordered[-1]
    if winsorize is not None and not two_values:
        lower, upper, spared = winsorising_bounds(ordered, winsorize)
        remark = "Not winsorised, as most rows share one value" if spared else ""
    seen = Range.of(ordered)
    sample = ordered[len(ordered) // _SPREAD_ROWS // 2 :: 1 + len(ordered) // _SPREAD_ROWS]
    with np.errstate(over="ignore", invalid="ignore"):
        spread = float(sample.astype(np.float64).clip(lower, upper).std()) or seen.step
    median = min(max(quantile(ordered, 0.5), lower), upper)
    return Numeric(lower, upper, median, spread, was_missing, seen, flag), remark


def _learn_category(column: pd.Series) -> tuple[Category | None, str]:
    """Spellings of one label are merged, unless the column's type declares them as levels."""
    codes, labels = _factorize(column)
    counts: Counter[str] = Counter()
    for label, count in zip(labels, np.bincount(codes, minlength=len(labels)), strict=True):
        counts[label] += int(count)
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    spellings: dict[str, list[str]] = {}
    for label in sorted(+counts, key=lambda label: (name_key(label), -counts[label], label)):
        spellings.setdefault(label if declared else name_key(label), []).append(label)
    totals = {each[0]: sum(counts[label] for label in each) for each in spellings.values()}
    if len(totals) < 2:
        return None, ""
    reference = max(totals, key=totals.__getitem__)
    remark = "Labels that differ only in case or spaces were merged" * (len(totals) < len(+counts))
    return Category([reference, *(label for label in totals if label != reference)]), remark


def _factorize(column: pd.Series) -> tuple[IntArray, list[str]]:
    if column.dtype.kind == "c":
        raise InputError(f"The covariate '{column.name}' is complex. Give real numbers.")
    try:
        codes, labels = pd.factorize(column, use_na_sentinel=False)
    except (TypeError, NotImplementedError) as error:
        raise InputError(
            f"The covariate '{column.name}' holds lists or the like. Give numbers or text."
        ) from error
    return codes, [_label(label) for label in labels]


def _label(value: Any) -> str:
    if pd.isna(value) or not str(value).strip():
        return MISSING_LEVEL
    # A code such as 12 arrives as 12.0 when its column has a gap.
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
