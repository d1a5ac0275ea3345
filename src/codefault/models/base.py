"""What every firm-level model offers: fit, predict, summary, save and load."""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError
from codefault.risk.frailty import Frailty
from codefault.storage import read_json, write_json

SUMMARY_COLUMNS = ["term", "estimate", "std_error", "z", "p_value"]


@dataclass
class FitRecord:
    """How a fit went. `notes` say what was done to the data; `warnings` doubt the result."""

    n: int
    events: int
    loglik: float
    edf: float = math.nan
    aic: float = math.nan
    converged: bool = True
    iterations: int = 0
    dropped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def sound(self) -> bool:
        return self.converged and not self.warnings


class Model(ABC):
    """A model of each row's probability of an event."""

    name: ClassVar[str]
    record: FitRecord

    def fit(
        self,
        covariates: pd.DataFrame,
        events: ArrayLike,
        firms: ArrayLike | None = None,
        periods: ArrayLike | None = None,
    ) -> Self:
        """Learn from every column of `covariates`. Text and category columns are categorical."""
        outcomes = checked_events(events, len(covariates))
        self._fit(covariates, outcomes, firms, periods)
        return self

    def refit(
        self,
        covariates: pd.DataFrame,
        events: ArrayLike,
        firms: ArrayLike | None = None,
        periods: ArrayLike | None = None,
    ) -> Self:
        """A copy fitted to other rows, with the covariates and the tuning of this one."""
        return self.tuned_copy().fit(covariates[self.covariates], events, firms, periods)

    def predict(self, covariates: pd.DataFrame, period: int | None = None) -> FloatArray:
        """Each row's probability of an event in a new period, with any frailty integrated out."""
        return self.frailty(period).marginal_pd(self.linear_predictor(covariates))

    def frailty(self, period: int | None = None) -> Frailty:
        """The distribution of the shift that all firms share in a new period."""
        return Frailty.none()

    def held_out_scores(
        self, covariates: pd.DataFrame, events: IntArray, firms: ArrayLike | None
    ) -> FloatArray | None:
        """For the training rows: log-odds from fits that never saw the firm, if tuning left any."""
        return None

    def summary(self) -> pd.DataFrame:
        """The coefficients, on each covariate's own scale."""
        return pd.DataFrame(columns=SUMMARY_COLUMNS)

    def save(self, path: Path | str) -> None:
        write_json(self.to_record(), path, "model")

    @classmethod
    def load(cls, path: Path | str) -> Self:
        stored = read_json(path, "model")
        if stored["model"] != cls.name:
            raise InputError(
                f"{path}: holds a {stored['model']} model, not a {cls.name}. "
                "Open it with `codefault.load_model`."
            )
        return cls.from_record(stored)

    def to_record(self) -> dict[str, Any]:
        if not hasattr(self, "record"):
            raise InputError(f"This {self.name} model is not fitted. Call `fit` first.")
        return {"model": self.name, "record": asdict(self.record), "state": self.to_dict()}

    @classmethod
    def from_record(cls, stored: dict[str, Any]) -> Self:
        model = cls.from_dict(stored["state"])
        model.record = FitRecord(**stored["record"])
        return model

    def tuned_copy(self) -> Self:
        """A copy whose next fit keeps the terms and the tuning that this one chose."""
        return copy.copy(self)

    @abstractmethod
    def _fit(
        self,
        covariates: pd.DataFrame,
        events: IntArray,
        firms: ArrayLike | None,
        periods: ArrayLike | None,
    ) -> None: ...

    @abstractmethod
    def linear_predictor(self, covariates: pd.DataFrame) -> FloatArray:
        """Each row's log-odds when the frailty is zero."""

    @property
    @abstractmethod
    def covariates(self) -> list[str]:
        """The columns that prediction needs."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def from_dict(cls, state: dict[str, Any]) -> Self: ...


def checked_events(events: ArrayLike, rows: int) -> IntArray:
    values = np.asarray(events)
    if values.shape != (rows,):
        raise InputError(f"There are {rows:,} rows and {values.size:,} events. Give one a row.")
    is_event = values == 1
    if (wrong := ~is_event & (values != 0)).any():
        row = int(wrong.argmax())
        raise InputError(f"The event in row {row + 1} is '{values[row]}'. Events must be 0 or 1.")
    if is_event.all() or not is_event.any():
        raise InputError(
            f"{int(is_event.sum()):,} of the {rows:,} rows are events. "
            "A model needs rows with and rows without one."
        )
    return is_event.view(np.int8)


def group_codes(labels: ArrayLike, rows: int, role: str, sort: bool) -> tuple[IntArray, Any]:
    """Codes from 0 and the distinct labels, for the firms or the periods of a fit."""
    series = pd.Series(labels, copy=False)
    if len(series) != rows or series.isna().any():
        raise InputError(f"Give `{role}` for each of the {rows:,} rows, with none missing.")
    codes, distinct = pd.factorize(series, sort=sort)
    return codes, distinct
