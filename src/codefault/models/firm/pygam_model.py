"""The GAM as the pygam library fits it, for comparison on small data."""

import contextlib
import io
import os
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import pygam
from numpy.typing import ArrayLike
from pygam.terms import Intercept, TermList

from codefault.arrays import FloatArray, IntArray
from codefault.config.smooths import Term, parse_terms
from codefault.errors import InputError
from codefault.models.base import FitRecord, Model
from codefault.models.encoding import Encoder
from codefault.models.firm.design import Design
from codefault.models.firm.term_search import PENALISED, search_terms
from codefault.models.inputs import wants_indicators

# pygam holds several dense copies of the design matrix: 4.4 GB for 130,000 rows by 333 columns.
_BYTES_PER_CELL = 100
_PENALTIES = (1000.0, 30.0, 1.0)


class PyGAM(Model):
    """P-splines for the GAM's terms, with one smoothing parameter for all, chosen by the AIC.

    `memory_gb` is what the fit may use; None means half of the machine's memory.
    """

    name = "pygam"

    design: Design
    terms: list[Term]
    ranges: FloatArray
    coefficients: FloatArray

    def __init__(
        self,
        smooths: Sequence[str] | None = None,
        *,
        winsorize: tuple[float, float] | None = None,
        memory_gb: float | None = None,
        missing: str = "impute",
    ) -> None:
        self.smooths = None if smooths is None else list(smooths)
        self.winsorize, self.memory_gb, self.missing = winsorize, memory_gb, missing

    @property
    def encoder(self) -> Encoder:
        return self.design.encoder

    @property
    def covariates(self) -> list[str]:
        return self.encoder.names

    def linear_predictor(self, covariates: pd.DataFrame) -> FloatArray:
        covariates = self._scored(covariates)
        terms = (self._pygam_terms(1.0) + Intercept()).compile(self.ranges)
        return np.asarray(terms.build_columns(self._matrix(covariates)) @ self.coefficients)

    def _fit(
        self,
        covariates: pd.DataFrame,
        events: IntArray,
        firms: ArrayLike | None,
        periods: ArrayLike | None,
    ) -> None:
        encoder = Encoder.learn(covariates, self.winsorize)
        encoder = encoder.with_gaps(covariates, events, wants_indicators(self.missing))
        if self.smooths is None:
            asked = search_terms(covariates, events, encoder, PENALISED)
        else:
            asked = parse_terms(self.smooths)
        self.terms = Design.learn(covariates, encoder, asked).terms
        self.design = Design.learn(covariates, encoder)
        self._check_memory(len(events))
        matrix = self._matrix(covariates)
        self.ranges = np.array([matrix.min(axis=0), matrix.max(axis=0)])

        trials = [trial for penalty in _PENALTIES if (trial := self._try(penalty, matrix, events))]
        if not trials:
            raise InputError("pygam diverged on this data. Winsorise it, or use the model `gam`.")
        best = min(trials, key=lambda trial: trial.statistics_["AIC"])
        self.coefficients = best.coef_
        statistics = best.statistics_
        self.record = FitRecord(
            n=len(events),
            events=int(np.count_nonzero(events)),
            loglik=float(statistics["loglikelihood"]),
            edf=float(statistics["edof"]),
            aic=float(statistics["AIC"]),
            converged=bool(best.logs_["diffs"][-1] < best.tol),
            iterations=len(best.logs_["diffs"]),
            dropped=encoder.constant,
            notes=list(encoder.notes),
        )
        if not self.record.converged:
            self.record.warnings.append("pygam did not converge. Use the model `gam`.")

    def _probe(self) -> dict[str, list[Any]]:
        return self.encoder.probe()

    def _try(self, penalty: float, matrix: FloatArray, events: IntArray) -> Any:
        # pygam prints its complaints; the fit's record reports them instead.
        with contextlib.redirect_stdout(io.StringIO()):
            try:
                return pygam.LogisticGAM(self._pygam_terms(penalty)).fit(matrix, events)
            except pygam.utils.OptimizationError:
                return None

    def _check_memory(self, rows: int) -> None:
        needed = rows * self._pygam_terms(1.0).n_coefs * _BYTES_PER_CELL / 1e9
        allowed = self.memory_gb or os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2e9
        if needed > allowed:
            raise InputError(
                f"pygam would need about {needed:.1f} GB for {rows:,} rows, and may use "
                f"{allowed:.1f} GB. Use the model `gam`, which fits the same terms in a fraction "
                "of that, or raise `distress.pygam.memory_gb`."
            )

    def _matrix(self, covariates: pd.DataFrame) -> FloatArray:
        matrix = self.design.bind(covariates).matrix(slice(0, len(covariates)))
        return (matrix.T / self.design.scales)[:, 1:]

    def _pygam_terms(self, penalty: float) -> Any:
        column = {name: self.design.spans[name].start - 1 for name in self.design.linear}
        smoothed = {column[term.first] for term in self.terms if term.kind == "spline"}
        terms = [pygam.l(j, lam=1e-3) for j in range(self.design.size - 1) if j not in smoothed]
        for term in self.terms:
            size = {"n_splines": max(term.knots, 4), "lam": penalty}
            second = None if term.second is None else column[term.second]
            if term.kind == "tensor":
                terms.append(pygam.te(column[term.first], second, **size))
            else:
                terms.append(pygam.s(column[term.first], by=second, **size))
        return TermList(*terms)

    def to_dict(self) -> dict[str, Any]:
        return {
            "smooths": [str(term) for term in self.terms],
            "winsorize": self.winsorize,
            "missing": self.missing,
            "design": self.design.to_dict(),
            "ranges": self.ranges,
            "coefficients": self.coefficients,
        }

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        model = cls(
            state["smooths"], winsorize=state["winsorize"], missing=state.get("missing", "impute")
        )
        model.design, model.terms = Design.from_dict(state["design"]), parse_terms(state["smooths"])
        model.ranges, model.coefficients = (
            np.array(state["ranges"]),
            np.array(state["coefficients"]),
        )
        return model
