"""Check that a file is the one that its config was written for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.config.base import Expectations
from codefault.config.expressions import Constant, Expression, Operation, parse_expression
from codefault.errors import InputError
from codefault.reading.cells import AmbiguityError
from codefault.reading.dates import DateArray
from codefault.reading.evaluation import Values, evaluate, is_condition

if TYPE_CHECKING:
    from codefault.reading.reader import Table

_SETTING = "read.expect"


def check_expectations(table: Table, expected: Expectations) -> None:
    """Refuse the file with every expectation that it misses, or note how many it meets."""
    scope = _OwnColumns(table)
    source = f" {expected.source}" if expected.source else ""
    try:
        misses = [_miss_of_condition(scope, text, expected) for text in expected.conditions]
        for text, bounds in expected.totals.items():
            amounts = scope.amounts(parse_expression(text, _SETTING))
            # A count is exact, however large; only amounts are rounded.
            tolerance = 0 if is_condition(amounts) else expected.tolerance
            total = float(np.nansum(amounts))
            misses.append(_miss(f'the sum of "{text}"', total, bounds, tolerance))
    except AmbiguityError:
        raise
    except InputError as error:
        raise InputError(f"{error} `{_SETTING}` could not be checked.{source}") from None
    if expected.rows:
        misses.insert(0, _miss("the number of rows", len(table), expected.rows, 0))
    if found := [miss for miss in misses if miss]:
        raise InputError(
            f"{table.name}: is not the file that the config expects: {'; '.join(found)}. Check "
            f"the file or, if it was meant to change, `expect` under `read`.{source}"
        )
    if misses:
        table.note(f"The file passes the checks under `{_SETTING}`, {len(misses):,} in all.")


def _miss(what: str, found: float, bounds: tuple[float, float], tolerance: float) -> str | None:
    least, most = bounds
    slack = tolerance * abs(least) if least == most else 0
    if least - slack <= found <= most + slack:
        return None
    wanted = f"{least:,.12g}" if least == most else f"{least:,.12g} to {most:,.12g}"
    return f"{what} is {found:,.12g}, not {wanted}"


def _miss_of_condition(scope: _OwnColumns, text: str, expected: Expectations) -> str | None:
    expression = parse_expression(text, _SETTING)
    holds = evaluate(expression, scope, _SETTING)
    if not is_condition(holds):
        raise InputError(f'{_SETTING}: "{text}" is not a condition, such as "debt <= assets".')
    judged, fails = ~np.isnan(holds), np.asarray(holds == 0)
    if fails.any() and _is_identity(expression, scope):
        assert isinstance(expression, Operation)
        left, right = map(scope.amounts, expression.arguments)
        terms = [term for side in expression.arguments for term in _terms(side)]
        largest = np.max([np.abs(scope.amounts(term)) for term in terms], axis=0)
        fails &= ~(np.abs(left - right) <= expected.tolerance * largest)
    if not judged.any():
        return f'"{text}" meets a missing value on every row'
    if (judged.sum() - fails.sum()) / judged.sum() >= expected.share:
        return None
    first = scope.table.rows[fails][0]
    return f'"{text}" fails on {fails.sum():,} of {judged.sum():,} rows, first on row {first}'


def _is_identity(expression: Expression, scope: _OwnColumns) -> bool:
    """Whether amounts are said to be equal, which rounding may upset."""
    if not isinstance(expression, Operation) or expression.name != "==":
        return False
    sides = (evaluate(side, scope, _SETTING) for side in expression.arguments)
    return not any(isinstance(side, pd.Categorical) for side in sides)


def _terms(expression: Expression) -> list[Expression]:
    if isinstance(expression, Operation) and expression.name in ("+", "-", "negative"):
        return [term for argument in expression.arguments for term in _terms(argument)]
    return [expression]


@dataclass(frozen=True)
class _OwnColumns:
    """The scope of a file before any column has a role or is derived."""

    table: Table

    def __len__(self) -> int:
        return len(self.table)

    def amounts(self, expression: Expression) -> FloatArray:
        return np.asarray(evaluate(Operation("+", (expression, Constant(0.0))), self, _SETTING))

    def numbers(self, name: str) -> FloatArray:
        return self.table.numbers(name, missing=True)

    def labels(self, name: str) -> pd.Categorical:
        return self.table.labels(name, missing=True)

    def values(self, name: str) -> Values:
        return self.table.covariate(name)

    def coded(self, name: str) -> BoolArray:
        return np.zeros(len(self), dtype=bool)

    def dates(self, name: str, labels: pd.Categorical) -> DateArray:
        return self.table.beside(name, labels).dates(name, missing=True)

    def earlier_rows(self, steps: int) -> IntArray:
        raise InputError(f"{_SETTING}: `lag` cannot be used, since each row is judged alone.")

    def periods_against(self, name: str, text: str) -> None:
        return None

    def note(self, sentence: str) -> None:
        """A label that the file never holds may be just what is expected."""
