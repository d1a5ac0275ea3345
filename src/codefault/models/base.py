"""What every firm-level model offers: fit, predict, summary, save and load."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError
from codefault.models.inputs import TrainingData, as_frame, training_data
from codefault.models.inputs import checked_events as checked_events
from codefault.models.inputs import group_codes as group_codes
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
    # Whether the training data was simulated; None if nobody said.
    simulated: bool | None = None
    # The event rate of the population, if the training data oversampled its events.
    population_rate: float | None = None
    # How many of the training data's periods make a year; None if nobody said.
    per_year: int | None = None
    # The covariates that describe a period, where a model keeps them out of its score.
    economy_columns: Sequence[str] = ()
    # The columns that `fit` was given, which name those of an array.
    _columns: tuple[str, ...] = ()

    def fit(
        self,
        covariates: pd.DataFrame,
        events: ArrayLike,
        firms: ArrayLike | None = None,
        periods: ArrayLike | None = None,
    ) -> Self:
        """Learn from every column of `covariates`. Text and category columns are categorical."""
        given = self._given(covariates, events, firms=firms, periods=periods)
        self._fit(given.covariates, given.events, given.labels["firms"], given.labels["periods"])
        self._finish(given)
        return self

    def refit(
        self,
        covariates: pd.DataFrame,
        events: ArrayLike,
        firms: ArrayLike | None = None,
        periods: ArrayLike | None = None,
    ) -> Self:
        """A copy fitted to other rows, with the covariates and the tuning of this one."""
        rows = self._refitted(covariates)
        return self.tuned_copy().fit(rows[self.covariates], events, firms, periods)

    def predict(self, covariates: pd.DataFrame, period: int | None = None) -> FloatArray:
        """Each row's probability of an event in a new period, with any frailty integrated out."""
        logits = self.linear_predictor(self._scored(covariates))
        return self.frailty(period).marginal_pd(logits)

    def frailty(self, period: int | None = None) -> Frailty:
        """The distribution of the shift that all firms share in a new period."""
        return Frailty.none()

    def frailty_given(self, rows: pd.DataFrame, period: int | None = None) -> Frailty:
        """The same, given what some rows of that period say about the economy."""
        return self.frailty(period)

    def frailty_batches(self, rows: pd.DataFrame, period: int | None, count: int) -> list[Frailty]:
        """If that rests on a sample of the posterior: the same from `count` parts of the sample."""
        return []

    def extrapolation(self, rows: pd.DataFrame, period: int | None = None) -> list[str]:
        """Warnings where that economy is unlike any in training."""
        return []

    def held_out_scores(
        self, covariates: pd.DataFrame, events: IntArray, firms: ArrayLike | None
    ) -> FloatArray | None:
        """For the training rows: log-odds from fits that never saw the firm, if tuning left any."""
        return None

    def summary(self) -> pd.DataFrame:
        """The coefficients, on each covariate's own scale."""
        self._require_fit()
        return pd.DataFrame(columns=SUMMARY_COLUMNS)

    def save(self, path: Path | str) -> None:
        write_json(self.to_record(), path, "model")

    @classmethod
    def load(cls, path: Path | str) -> Self:
        stored = read_json(path, "model")
        with whole_file(path):
            if stored["model"] != cls.name:
                raise InputError(
                    f"holds a {stored['model']} model, not a {cls.name}. "
                    "Open it with `codefault.load_model`."
                )
            return cls.from_record(stored)

    def to_record(self) -> dict[str, Any]:
        self._require_fit()
        stored = {"model": self.name, "record": asdict(self.record), "state": self.to_dict()}
        if rows := self._probe():
            stored["check"] = {"rows": rows, "logits": self._probed(rows).tolist()}
        facts = {
            "simulated": self.simulated,
            "population_rate": self.population_rate,
            "per_year": self.per_year,
        }
        return {**stored, **facts, "columns": self._columns}

    @classmethod
    def from_record(cls, stored: dict[str, Any]) -> Self:
        model = cls.from_dict(stored["state"])
        model.record = FitRecord(**stored["record"])
        model.simulated = stored.get("simulated")
        model.population_rate = stored.get("population_rate")
        model.per_year = stored.get("per_year")
        model._columns = tuple(stored.get("columns", ()))
        if check := stored.get("check"):
            now, then = model._probed(check["rows"]), np.array(check["logits"])
            if not np.allclose(now, then, rtol=1e-4, atol=1e-4):
                raise InputError(
                    f"this {cls.name} model no longer scores its check rows as it did when it was "
                    f"saved: a log-odds is off by {np.abs(now - then).max():.3g}. The file was "
                    "changed, or a library such as XGBoost reads it otherwise. Install the "
                    "versions that it was fitted with, or fit it again."
                )
        return model

    def _probe(self) -> dict[str, list[Any]]:
        """Made-up rows, stored with their scores so that the model can check itself on loading."""
        return {}

    def _probed(self, rows: dict[str, list[Any]]) -> FloatArray:
        return self.linear_predictor(pd.DataFrame(rows))

    def _given(self, covariates: Any, events: Any, **labels: Any) -> TrainingData:
        return training_data(covariates, events, **labels)

    def _finish(self, given: TrainingData) -> None:
        self._columns = tuple(given.covariates.columns)
        self.record.warnings += [w for w in given.warnings if w not in self.record.warnings]

    def _scored(self, covariates: Any) -> pd.DataFrame:
        """The rows to score, in whatever form `fit` takes them."""
        self._require_fit()
        return as_frame(covariates, self._columns or self.covariates, self.covariates)

    def _refitted(self, covariates: Any) -> pd.DataFrame:
        """The rows for a refit, which must have every covariate of this fit."""
        rows = self._scored(covariates)
        if absent := [name for name in self.covariates if name not in rows]:
            raise InputError(f"The model needs the covariate '{absent[0]}', which is absent.")
        return rows

    def _require_fit(self) -> None:
        if not hasattr(self, "record"):
            raise InputError(f"This {self.name} model is not fitted. Call `fit` first.")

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


@contextmanager
def whole_file(path: Path | str) -> Iterator[None]:
    """Name the file in whatever goes wrong while a model is rebuilt from it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        reason = f"{type(error).__name__}: {str(error).partition(chr(10))[0][:200]}"
        raise InputError(f"{path}: is damaged ({reason}). Save the model again.") from error
