"""Evaluate parsed expressions on whole columns.

A condition is 1, 0 or, where a missing value leaves it undecided, NaN.
"""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.config.expressions import Column, Constant, Expression, Operation
from codefault.errors import InputError
from codefault.reading.dates import DateArray
from codefault.reading.labels import name_key

Values: TypeAlias = FloatArray | pd.Categorical

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "//": np.floor_divide,
    "%": np.mod, "negative": np.negative, "abs": np.abs, "log": np.log, "log1p": np.log1p,
    "log10": np.log10, "exp": np.exp, "sqrt": np.sqrt, "sign": np.sign, "floor": np.floor,
    "ceil": np.ceil, "clip": np.clip,
    "**": lambda base, power: np.where(np.isnan(base) | np.isnan(power), np.nan, base**power),
    "minimum": lambda *values: reduce(np.minimum, values),
    "maximum": lambda *values: reduce(np.maximum, values),
    "not": lambda value: np.where(np.isnan(value), np.nan, value == 0),
}  # fmt: skip
_COMPARE = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge,
}  # fmt: skip
_PLAIN = re.compile(r"-?\d+(\.\d+)?")
_NUMBER_IN_TEXT = re.compile(r"(?:(?<!\w)-)?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:[.,]\d+)?")


class Scope(Protocol):
    """Where an expression finds its columns.

    `coded` tells where a column of numbers holds a label that the config names, such as RA.
    """

    def __len__(self) -> int: ...
    def numbers(self, name: str) -> FloatArray: ...
    def labels(self, name: str) -> pd.Categorical: ...
    def values(self, name: str) -> Values: ...
    def coded(self, name: str) -> BoolArray: ...
    def dates(self, name: str, labels: pd.Categorical) -> DateArray: ...
    def earlier_rows(self, steps: int) -> IntArray: ...
    def periods_against(self, name: str, text: str) -> tuple[FloatArray, float] | None: ...
    def note(self, sentence: str) -> None: ...


def evaluate(expression: Expression, scope: Scope, setting: str) -> Values:
    """One value per row; `setting` names the expression in messages."""
    with np.errstate(all="ignore"):
        return _Evaluator(scope, setting).values(expression)


def as_labels(values: Values) -> pd.Categorical:
    """Numbers as categories, written without a needless decimal point."""
    if isinstance(values, pd.Categorical):
        return values
    codes, levels = pd.factorize(values, sort=True)
    names = [str(int(level)) if level.is_integer() else repr(level) for level in levels.tolist()]
    return pd.Categorical.from_codes(codes, categories=pd.Index(names, dtype="str"))


def as_numbers(values: Values) -> FloatArray | None:
    """Numbers, also from categories of which every one that is held is a number; else None."""
    if not isinstance(values, pd.Categorical):
        return values
    numbers = _by_label(values, lambda text: float(text) if _PLAIN.fullmatch(text) else np.nan)
    return None if (np.isnan(numbers) & (values.codes >= 0)).any() else numbers


def is_missing(values: Values) -> BoolArray:
    """Which values are missing or infinite."""
    return values.codes < 0 if isinstance(values, pd.Categorical) else ~np.isfinite(values)


def is_condition(values: Values) -> bool:
    """Whether values are 1, 0 or undecided."""
    if isinstance(values, pd.Categorical):
        return False
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


@dataclass(frozen=True)
class _Evaluator:
    scope: Scope
    setting: str

    def values(self, node: Expression) -> Values:
        if isinstance(node, Column):
            return self.scope.values(node.name)
        if isinstance(node, Constant):
            if isinstance(node.value, str):
                codes = np.zeros(len(self.scope), dtype=np.int8)
                return pd.Categorical.from_codes(codes, categories=pd.Index([node.value]))
            return np.full(len(self.scope), node.value)
        name, arguments = node.name, node.arguments
        if name in _ARITHMETIC:
            return np.asarray(_ARITHMETIC[name](*map(self.numbers, arguments)), dtype=np.float64)
        if name in _COMPARE:
            return self._compare(name, *arguments)
        if name == "in":
            return _any([self._compare("==", arguments[0], item) for item in arguments[1:]])
        if name == "or":
            return _any([self.numbers(argument) for argument in arguments])
        if name == "and":
            return 1 - _any([self.numbers(Operation("not", (item,))) for item in arguments])
        if name == "is_missing":
            absent = is_missing(self.values(arguments[0])) & ~self._coded(arguments[0])
            return absent.astype(np.float64)
        if name == "number":
            return _by_label(self._labels(arguments[0]), _first_number)
        if name == "contains":
            assert isinstance(arguments[1], Constant)
            sought = name_key(arguments[1].value)
            return _by_label(self._labels(arguments[0]), lambda label: sought in name_key(label))
        if name in ("year", "month", "months_between", "add_months"):
            return self._calendar(name, *arguments)
        if name == "where":
            return _choose(self.numbers(arguments[0]), *map(self.values, arguments[1:]))
        if name == "coalesce":
            return reduce(
                lambda first, second: _choose(1.0 * is_missing(first), second, first),
                map(self.values, arguments),
            )
        return self._lag(*arguments)

    def numbers(self, node: Expression) -> FloatArray:
        values = self.scope.numbers(node.name) if isinstance(node, Column) else self.values(node)
        if (numbers := as_numbers(values)) is None:
            raise InputError(
                f"{self.setting}: uses text where a number is needed. Text can only be compared, "
                "with ==, != or in. A column's name goes without quotes, or in `backticks`."
            )
        return numbers

    def _labels(self, node: Expression) -> pd.Categorical:
        if isinstance(node, Column):
            return self.scope.labels(node.name)
        return as_labels(self.values(node))

    def _coded(self, node: Expression) -> BoolArray:
        if isinstance(node, Column):
            return self.scope.coded(node.name)
        return np.zeros(len(self.scope), dtype=bool)

    def _dates(self, node: Expression) -> DateArray:
        name = node.name if isinstance(node, Column) else self.setting
        return self.scope.dates(name, self._labels(node))

    def _calendar(self, name: str, date: Expression, *others: Expression) -> Values:
        days = self._dates(date)
        months = _months(days)
        if name == "months_between":
            return _months(self._dates(others[0])) - months
        if name == "add_months":
            return _add_months(days, self.numbers(others[0]))
        return 1970 + months // 12 if name == "year" else 1 + months % 12

    def _lag(self, lagged: Expression, steps: Expression) -> Values:
        assert isinstance(steps, Constant)
        rows = self.scope.earlier_rows(int(steps.value))
        values = self.values(lagged)
        if isinstance(values, pd.Categorical):
            return values.take(rows, allow_fill=True)
        return np.where(rows >= 0, values[rows], np.nan)

    def _compare(self, sign: str, left: Expression, right: Expression) -> FloatArray:
        if isinstance(left, Constant) and not isinstance(right, Constant):
            mirrored = sign.translate(str.maketrans("<>", "><"))
            return self._compare(mirrored, right, left)
        if isinstance(left, Column) and isinstance(right, Constant):
            written = right.value if isinstance(right.value, str) else f"{right.value:.15g}"
            if periods := self.scope.periods_against(left.name, written):
                return _compare_numbers(sign, *periods)
        if sign not in ("==", "!="):
            return _compare_numbers(sign, *self._ordered(left, right))
        if isinstance(right, Constant) and not _is_text(right):
            equal = _compare_numbers(sign, self.numbers(left), self.numbers(right))
            return np.where(self._coded(left), sign == "!=", equal)
        first = self._labels(left) if _is_text(right) else self.values(left)
        second = self.values(right)
        if not isinstance(first, pd.Categorical) and not isinstance(second, pd.Categorical):
            return _compare_numbers(sign, first, second)
        first, second = as_labels(first), as_labels(second)
        keys = [name_key(label) for label in (*first.categories, *second.categories)]
        codes = np.append(pd.factorize(np.array(keys, dtype=object))[0], np.nan)
        offset = len(first.categories)
        if isinstance(left, Column) and _is_text(right) and keys[-1] not in keys[:offset]:
            self.scope.note(
                f"Warning: {self.setting} compares '{left.name}' with '{second.categories[0]}', "
                "which it never holds."
            )
        second_codes = np.where(second.codes < 0, -1, second.codes.astype(np.int64) + offset)
        return _compare_numbers(sign, codes[first.codes], codes[second_codes])

    def _ordered(self, *sides: Expression) -> tuple[FloatArray, FloatArray]:
        """Two sides of a comparison as numbers or, failing that, as dates."""
        try:
            left, right = map(self.numbers, sides)
        except InputError as not_numbers:
            try:
                left, right = (_since_1970(self._dates(side), "D") for side in sides)
            except InputError:
                raise not_numbers from None
        return left, right


def _by_label(labels: pd.Categorical, value: Callable[[str], float]) -> FloatArray:
    return np.array([*map(value, labels.categories), np.nan], dtype=np.float64)[labels.codes]


def _first_number(label: str) -> float:
    """36 of '36 months', and 0.105 of '10.5% fixed'."""
    found = _NUMBER_IN_TEXT.search(label)
    if found is None:
        return np.nan
    digits = re.sub(r"(?<!^0),(?=\d{3}(?!\d))", "", found[0]).replace(",", ".")
    if power := re.match(r"[eE][-+]?\d+$", rest := label[found.end() :]):
        return float(digits + power[0])
    return float(digits + "e-2" * rest.lstrip().startswith("%"))


def _since_1970(days: DateArray, unit: str) -> FloatArray:
    return np.where(np.isnat(days), np.nan, days.astype(f"datetime64[{unit}]").astype(np.int64))


def _months(days: DateArray) -> FloatArray:
    return _since_1970(days, "M")


def _add_months(days: DateArray, steps: FloatArray) -> pd.Categorical:
    """Dates as labels. A day that the new month lacks becomes its last."""
    known = ~np.isnat(days) & (np.abs(steps) < 12_000)
    month = days[known].astype("datetime64[M]")
    target = month + np.round(steps[known]).astype(np.int64)
    last_day = (target + 1).astype("datetime64[D]") - 1
    moved = np.minimum(target.astype("datetime64[D]") + (days[known] - month), last_day)
    codes = np.full(len(days), -1)
    codes[known], distinct = pd.factorize(moved.astype(np.int64), sort=True)
    names = distinct.astype("datetime64[D]").astype(str)
    return pd.Categorical.from_codes(codes, categories=pd.Index(names, dtype="str"))


def _is_text(node: Expression) -> bool:
    return isinstance(node, Constant) and isinstance(node.value, str)


def _compare_numbers(sign: str, left: FloatArray, right: FloatArray | float) -> FloatArray:
    return np.where(np.isnan(left) | np.isnan(right), np.nan, _COMPARE[sign](left, right))


def _any(conditions: list[FloatArray]) -> FloatArray:
    """True if one is true, even where others are undecided."""
    holds = reduce(np.logical_or, (np.abs(condition) > 0 for condition in conditions))
    undecided = reduce(np.logical_or, map(np.isnan, conditions))
    return np.where(holds, 1.0, np.where(undecided, np.nan, 0.0))


def _choose(condition: FloatArray, if_true: Values, if_false: Values) -> Values:
    if not isinstance(if_true, pd.Categorical) and not isinstance(if_false, pd.Categorical):
        return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))
    first, second = as_labels(if_true), as_labels(if_false)
    levels = first.categories.union(second.categories).sort_values()
    codes = np.where(
        condition != 0, first.set_categories(levels).codes, second.set_categories(levels).codes
    )
    return pd.Categorical.from_codes(np.where(np.isnan(condition), -1, codes), categories=levels)
