"""What is learned about each covariate from the training rows: bounds, median, levels."""

import math
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError, suggestion
from codefault.models.chunks import ordered_map

MISSING_LEVEL = "(missing)"

_SAMPLE_ROWS = 50_000


@dataclass(frozen=True)
class Numeric:
    """A number, held within bounds. A missing one becomes the median."""

    lower: float
    upper: float
    median: float
    spread: float
    was_missing: bool

    def clean(self, values: FloatArray) -> FloatArray:
        bounded = np.clip(values, self.lower, self.upper, dtype=np.float64)
        np.copyto(bounded, self.median, where=np.isnan(bounded))
        return bounded


@dataclass(frozen=True)
class Category:
    """Labels. The most common comes first; it is the reference, and stands in for unseen ones."""

    levels: list[str]

    def codes(self, column: pd.Series) -> IntArray:
        codes, labels = _factorize(column)
        position = {level: code for code, level in enumerate(self.levels)}
        return np.array([position.get(label, 0) for label in labels], np.int32)[codes]


@dataclass(frozen=True)
class Encoder:
    numeric: dict[str, Numeric]
    categories: dict[str, Category]
    constant: list[str]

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
        if winsorize is not None and not 0 <= winsorize[0] < winsorize[1] <= 1:
            raise InputError("`winsorize` takes two fractions, the lower first, or None.")
        columns = {name: frame[name] for name in frame}

        def learn_one(name: str) -> Numeric | Category | None:
            if not pd.api.types.is_numeric_dtype(columns[name]):
                return _learn_category(columns[name])
            return _learn_numeric(name, columns[name], None if name in unbounded else winsorize)

        learned = dict(zip(columns, ordered_map(learn_one, list(columns)), strict=True))
        return cls(
            {name: kind for name, kind in learned.items() if isinstance(kind, Numeric)},
            {name: kind for name, kind in learned.items() if isinstance(kind, Category)},
            [name for name, kind in learned.items() if kind is None],
        )

    @property
    def names(self) -> list[str]:
        return [*self.numeric, *self.categories]

    def joined(self, other: "Encoder") -> "Encoder":
        numeric, categories = self.numeric | other.numeric, self.categories | other.categories
        return Encoder(numeric, categories, self.constant + other.constant)

    def arrays(self, frame: pd.DataFrame, names: Iterable[str]) -> dict[str, Any]:
        """Numbers as they are, without a copy where possible, and categories as codes."""
        arrays: dict[str, Any] = {}
        for name in names:
            if name not in frame:
                hint = suggestion(name, map(str, frame.columns))
                raise InputError(f"The model needs the covariate '{name}', which is absent. {hint}")
            if name in self.categories:
                arrays[name] = self.categories[name].codes(frame[name])
            else:
                arrays[name] = _numbers(name, frame[name])
        return arrays

    def unseen(self, frame: pd.DataFrame) -> dict[str, int]:
        """Per categorical covariate, how many rows have a level that training never saw."""
        counts = {}
        for name, category in self.categories.items():
            codes, labels = _factorize(frame[name])
            counts[name] = int(np.isin(labels, category.levels, invert=True)[codes].sum())
        return {name: count for name, count in counts.items() if count}

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        return cls(
            {name: Numeric(**fields) for name, fields in state["numeric"].items()},
            {name: Category(**fields) for name, fields in state["categories"].items()},
            state["constant"],
        )


def _numbers(name: str, column: pd.Series) -> FloatArray:
    if column.dtype in (np.float64, np.float32):
        return column.to_numpy()
    if not pd.api.types.is_numeric_dtype(column) and column.notna().any():
        raise InputError(f"The covariate '{name}' was a number in training. Give numbers here too.")
    return column.astype("Float64").to_numpy(np.float64, na_value=np.nan)


def _learn_numeric(
    name: str, column: pd.Series, winsorize: tuple[float, float] | None
) -> Numeric | None:
    values = _numbers(name, column)
    least = values.min()
    if was_missing := bool(np.isnan(least)):
        values = values[~np.isnan(values)]
        if not values.size:
            return None
        least = values.min()
    greatest = values.max()
    if math.isinf(least) or math.isinf(greatest):
        row = int(np.isinf(_numbers(name, column)).argmax()) + 1
        raise InputError(f"The covariate '{name}' is infinite in row {row}. Make it NaN or finite.")
    if least == greatest:
        return None
    # Without gaps to fill, the median only centres the column, and a sample gives it well enough.
    sample = values[:: 1 if was_missing else 1 + len(values) // _SAMPLE_ROWS].astype(np.float64)
    median = float(np.median(sample))
    lower, upper = -math.inf, math.inf
    if winsorize is not None and not ((values == least) | (values == greatest)).all():
        lower, upper = quantiles(values, winsorize)
        if lower == upper:
            return None
    spread = float(sample.clip(lower, upper).std()) or float(greatest - least)
    return Numeric(lower, upper, min(max(median, lower), upper), spread, was_missing)


def quantiles(values: FloatArray, levels: tuple[float, float]) -> tuple[float, float]:
    """As `np.quantile`, but sorting only the values that a sample puts near each level."""
    sample = np.sort(values[:: 1 + len(values) // 4_000])
    found = []
    for level in levels:
        whole, fraction = divmod(level * (len(values) - 1), 1)
        places = np.clip([level - 0.02, level + 0.02], 0, 1) * (len(sample) - 1)
        low, high = sample[places.astype(int)]
        from_low = values >= low
        rank = int(whole) - (len(values) - np.count_nonzero(from_low))
        is_near = from_low & (values <= high)
        if not 0 <= rank < np.count_nonzero(is_near) - 1:
            pair = np.sort(values)[int(whole) : int(whole) + 2]
        else:
            pair = np.array([low]) if low == high else np.sort(values[is_near])[rank : rank + 2]
        found.append(float(pair[0]) + fraction * (float(pair[-1]) - float(pair[0])))
    return found[0], found[1]


def _learn_category(column: pd.Series) -> Category | None:
    codes, labels = _factorize(column)
    counts = pd.Series(np.bincount(codes, minlength=len(labels)), labels).groupby(level=0).sum()
    counts = counts[counts > 0]
    if len(counts) < 2:
        return None
    reference = counts.idxmax()
    return Category([reference, *counts.index.drop(reference)])


def _factorize(column: pd.Series) -> tuple[IntArray, list[str]]:
    codes, labels = pd.factorize(column, use_na_sentinel=False)
    return codes, [MISSING_LEVEL if pd.isna(label) else _label(label) for label in labels]


def _label(value: Any) -> str:
    # A code such as 12 arrives as 12.0 when its column has a gap.
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
