"""What is known in advance about a loan: its age in each period ahead, and when it falls due."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError, suggestion

# Periods past maturity with an effect of their own. The last also stands for all later ones.
DUE = np.arange(-2, 3)

_OLDEST = 5_000
_AGE_DEGREE = 5
_MOST_AGE_STEPS = 80
# Prior standard deviations on the logit scale. Maturity's is wide, so that where one term alone
# has matured, the jump in exits is put down to maturity and not to that age.
_TREND_SD, _BEND_SD, _STEP_SD, _DUE_SD = 2.0, 0.4, 0.3, 4.0


@dataclass(frozen=True)
class Clock:
    """The columns of `age` and `term`, both in periods, and the oldest age seen.

    With `curved`, the age reached in each period ahead has a smooth effect, held beyond `oldest`.
    Without a term to say when loans fall due, each age may also depart from that curve.
    """

    age: str | None
    term: str | None
    curved: bool
    oldest: int = 0

    @property
    def covariates(self) -> list[str]:
        return [name for name in (self.age, self.term) if name]

    def read(self, rows: pd.DataFrame) -> tuple[IntArray, IntArray]:
        """Each row's age and term. A loan without a term never falls due."""
        ages = _periods(rows, self.age, 0) if self.age else np.zeros(len(rows), np.int64)
        terms = _periods(rows, self.term, 1) if self.term else np.full(len(rows), 10 * _OLDEST)
        return ages, terms

    def columns(self, ages: IntArray, terms: IntArray) -> FloatArray:
        """One row for each effect, at the ages reached."""
        parts: list[Any] = [np.empty((0, len(ages)))]
        if self.curved:
            held = np.minimum(ages, self.oldest)
            parts.append(self._age_table().take(held, axis=1))
        if self.term:
            parts.append(np.minimum(ages - terms, DUE[-1]) == DUE[:, None])
        return np.concatenate(parts, dtype=np.float64)

    def prior_sds(self) -> FloatArray:
        sds = []
        if self.curved:
            degree, steps = self._age_sizes()
            sds += [_TREND_SD, *[_BEND_SD] * degree][:degree] + [_STEP_SD] * steps
        return np.array(sds + [_DUE_SD] * (len(DUE) if self.term else 0))

    def effects(self, rows: pd.DataFrame, coefficients: FloatArray) -> FloatArray:
        """Log-odds by row and ahead, from a row of `coefficients` for each ahead."""
        ages, terms = self.read(rows)
        kind, keys = pd.factorize(terms * 2 * _OLDEST + ages)
        terms, ages = np.divmod(keys, 2 * _OLDEST)
        table = np.empty((len(keys), len(coefficients)))
        for passed, own in enumerate(coefficients):
            table[:, passed] = own @ self.columns(ages + passed, terms)
        return table.take(kind, axis=0)

    def periods_to_run(self, rows: pd.DataFrame) -> IntArray:
        """The periods before the one in which each loan falls due."""
        ages, terms = self.read(rows)
        return terms - ages

    def _age_sizes(self) -> tuple[int, int]:
        steps = 0 if self.term else min(self.oldest + 1, _MOST_AGE_STEPS)
        return min(_AGE_DEGREE, self.oldest), steps

    def _age_table(self) -> FloatArray:
        degree, steps = self._age_sizes()
        ages = np.arange(self.oldest + 1)
        curve = log_polynomials(ages + 1, degree)[1:]
        return np.concatenate([curve, ages * steps // len(ages) == np.arange(steps)[:, None]])

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        return cls(**state)


def log_polynomials(counts: IntArray, degree: int) -> FloatArray:
    """Legendre's polynomials in the logarithm of rising counts, a row for each degree from 0.

    Effects change fast over the first periods and slowly later, and so do these.
    """
    logs = np.log(counts / counts[0])
    return legvander(2 * logs / (logs[-1] or 1) - 1, degree).T


def _periods(rows: pd.DataFrame, name: str, least: int) -> IntArray:
    if name not in rows:
        hint = suggestion(name, map(str, rows.columns))
        raise InputError(f"The curves need the column '{name}', which is absent. {hint}")
    values = pd.to_numeric(rows[name], errors="coerce").to_numpy(np.float64, na_value=np.nan)
    whole = np.ceil(values - 1e-6)
    if (wrong := ~((whole >= least) & (whole <= _OLDEST))).any():
        row = int(wrong.argmax())
        who = f"the borrower '{rows['_id'].iloc[row]}'" if "_id" in rows else f"row {row + 1}"
        shown = "missing" if pd.isna(value := rows[name].iloc[row]) else f"'{value}'"
        raise InputError(
            f"'{name}' is {shown} for {who}, and unusable on {wrong.sum():,} rows in all. Give a "
            f"number of periods from {least} to {_OLDEST:,}, or filter these rows out."
        )
    return whole.astype(np.int64)
