"""What the network study's models share, and its two comparison models."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError
from codefault.models.base import FitRecord, whole_file
from codefault.models.encoding import Encoder
from codefault.models.inputs import as_frame, training_data, wants_indicators
from codefault.models.network.cells import Cells
from codefault.models.network.columns import Terms, label_codes
from codefault.models.network.independent import fit_cell_effects, fit_probit
from codefault.storage import read_json, write_json

# On a standardised covariate, a standard error this large means that its estimate ran away.
RUNAWAY_ERROR = 30.0


@dataclass(frozen=True)
class Scorer:
    """Coefficients, and each cell's effect. The last row and column are for unseen labels."""

    coefficients: FloatArray
    means: FloatArray
    variances: FloatArray

    def probabilities(self, design: FloatArray, regions: IntArray, sectors: IntArray) -> FloatArray:
        """What is unknown about the effect is integrated out."""
        location = design @ self.coefficients + self.means[regions, sectors]
        return np.asarray(ndtr(location / np.sqrt(1 + self.variances[regions, sectors])))


class Probit:
    """The conventional probit, with no random effects."""

    name: ClassVar[str] = "probit"
    simulated: bool = False
    record: FitRecord
    regions: list[str]
    sectors: list[str]
    _terms: Terms
    _scorer: Scorer
    _sampling_covariance: FloatArray
    _columns: tuple[str, ...] = ()
    _input_warnings: tuple[str, ...] = ()

    def __init__(
        self, *, winsorize: tuple[float, float] | None = None, missing: str = "impute"
    ) -> None:
        wants_indicators(missing)
        self.winsorize, self.missing = winsorize, missing

    def fit(
        self,
        covariates: pd.DataFrame,
        events: ArrayLike,
        regions: ArrayLike | None = None,
        sectors: ArrayLike | None = None,
    ) -> Self:
        """Learn from every column of `covariates`. Text and category columns are categorical."""
        self._fit(self._learn_cells(covariates, events, regions, sectors))
        self._review()
        return self

    def predict(
        self,
        covariates: pd.DataFrame,
        regions: ArrayLike | None = None,
        sectors: ArrayLike | None = None,
    ) -> FloatArray:
        """Each row's probability of an event. A new or omitted label's effect is integrated out."""
        self._require_fit()
        return self._scorer.probabilities(*self._encode(covariates, regions, sectors))

    @property
    def encoder(self) -> Encoder:
        """How the covariates were prepared, and their ranges in training."""
        self._require_fit()
        return self._terms.encoder

    def summary(self) -> pd.DataFrame:
        """The coefficients, on each covariate's own scale."""
        self._require_fit()
        change = self._terms.to_own_scale()
        estimates = change @ self._scorer.coefficients
        errors = np.sqrt((change @ self._sampling_covariance @ change.T).diagonal())
        z = estimates / errors
        columns = {"term": self._terms.names, "estimate": estimates, "std_error": errors}
        return pd.DataFrame({**columns, "z": z, "p_value": 2 * ndtr(-np.abs(z))})

    def save(self, path: Path | str) -> None:
        self._require_fit()
        write_json({"model": self.name, **self._state()}, path, "network_model")

    @classmethod
    def load(cls, path: Path | str) -> Self:
        state = read_json(path, "network_model")
        with whole_file(path):
            if state["model"] != cls.name:
                raise InputError(
                    f"holds a {state['model']} model, not a {cls.name} model. "
                    "Open it with that model's class."
                )
            model = cls(**state["settings"])
            model._restore(state)
        return model

    def _fit(self, cells: Cells) -> None:
        fit = fit_probit(cells)
        nothing = np.zeros((cells.regions + 1, cells.sectors + 1))
        self._scorer = Scorer(fit.coefficients, nothing, nothing)
        self._sampling_covariance = fit.sampling_covariance
        self.record = self._new_record(cells, fit.log_likelihood, fit.converged)

    def _learn_cells(
        self,
        covariates: pd.DataFrame,
        events: ArrayLike,
        regions: ArrayLike | None,
        sectors: ArrayLike | None,
    ) -> Cells:
        given = training_data(covariates, events, regions=regions, sectors=sectors)
        covariates, rows, signs = given.covariates, len(given.events), 2.0 * given.events - 1
        self._columns, self._input_warnings = tuple(covariates.columns), tuple(given.warnings)
        regions, sectors = self._needed_labels(regions, sectors)
        region, self.regions = label_codes(regions, rows, "regions")
        sector, self.sectors = label_codes(sectors, rows, "sectors")
        encoder = Encoder.learn(covariates, self.winsorize)
        encoder = encoder.with_gaps(covariates, given.events, wants_indicators(self.missing))
        self._terms = Terms.learn(covariates, encoder)
        shape = max(len(self.regions), 1), max(len(self.sectors), 1)
        cell = region.clip(0) * shape[1] + sector.clip(0)
        return Cells(self._terms.matrix(covariates), signs, cell, *shape)

    def _needed_labels(
        self, regions: ArrayLike | None, sectors: ArrayLike | None
    ) -> tuple[ArrayLike | None, ArrayLike | None]:
        return None, None

    def _encode(
        self, covariates: pd.DataFrame, regions: ArrayLike | None, sectors: ArrayLike | None
    ) -> tuple[FloatArray, IntArray, IntArray]:
        needed = self._terms.encoder.names
        covariates = as_frame(covariates, self._columns or needed, needed)
        region, _ = label_codes(regions, len(covariates), "regions", self.regions)
        sector, _ = label_codes(sectors, len(covariates), "sectors", self.sectors)
        return self._terms.matrix(covariates), region, sector

    def _new_record(self, cells: Cells, log_likelihood: float, converged: bool) -> FitRecord:
        events = int((cells.signs > 0).sum())
        return FitRecord(len(cells.signs), events, log_likelihood, converged=converged)

    def _review(self) -> None:
        record, terms = self.record, self._terms
        record.dropped = terms.dropped
        record.notes += terms.encoder.notes
        record.warnings += self._input_warnings
        if terms.dropped:
            record.notes.append(
                f"Left out as constant, or determined by other terms: {', '.join(terms.dropped)}."
            )
        if not record.converged:
            record.warnings.append("The fit did not converge, so its estimates are provisional.")
        runaway = self._sampling_covariance.diagonal() > RUNAWAY_ERROR**2
        if runaway.any():
            record.warnings.append(
                f"The data do not pin down {', '.join(np.array(terms.names)[runaway])}: some rows "
                "are predicted perfectly, or terms nearly repeat each other. Merge rare levels, "
                "or leave a covariate out."
            )

    def _require_fit(self) -> None:
        if not hasattr(self, "record"):
            raise InputError(f"This {self.name} model is not fitted. Call `fit` first.")

    def _state(self) -> dict[str, Any]:
        return {
            "settings": {"winsorize": self.winsorize, "missing": self.missing},
            "columns": self._columns,
            "simulated": self.simulated,
            "record": asdict(self.record),
            "terms": self._terms.to_dict(),
            "regions": self.regions,
            "sectors": self.sectors,
            "scorer": asdict(self._scorer),
            "sampling_covariance": self._sampling_covariance,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self.record, self._terms = FitRecord(**state["record"]), Terms.from_dict(state["terms"])
        self._columns = tuple(state.get("columns", ()))
        self.simulated = state.get("simulated", False)
        self.regions, self.sectors = state["regions"], state["sectors"]
        self._scorer = Scorer(**{key: np.array(value) for key, value in state["scorer"].items()})
        self._sampling_covariance = np.array(state["sampling_covariance"])


class SectorProbit(Probit):
    """One independent effect a sector, with standard deviation `sigma`, the same in all regions."""

    name: ClassVar[str] = "sector"
    sigma: float

    def _needed_labels(
        self, regions: ArrayLike | None, sectors: ArrayLike | None
    ) -> tuple[ArrayLike | None, ArrayLike | None]:
        if sectors is None:
            raise InputError("The sector model needs each row's sector. Give `sectors`.")
        return None, sectors

    def _fit(self, cells: Cells) -> None:
        fit = fit_cell_effects(cells)  # with no regions, a cell is a sector
        self.sigma, self._sampling_covariance = fit.sigma, fit.sampling_covariance
        means, variances = np.append(fit.effects, 0), np.append(fit.effect_variances, fit.sigma**2)
        self._scorer = Scorer(fit.coefficients, means[np.newaxis], variances[np.newaxis])
        self.record = self._new_record(cells, fit.log_likelihood, fit.converged)

    def _state(self) -> dict[str, Any]:
        return {**super()._state(), "sigma": self.sigma}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.sigma = state["sigma"]
