"""What the GLM, the GAM and the GLMM share: a design, coefficients and Wald inference."""

import copy
import dataclasses
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.config.smooths import parse_terms
from codefault.errors import InputError, suggestion
from codefault.models.base import SUMMARY_COLUMNS, FitRecord, Model
from codefault.models.encoding import Encoder
from codefault.models.firm.design import Design, Rows
from codefault.models.firm.newton import Retune, Solution, inverse
from codefault.models.firm.starts import starting_point, widened
from codefault.models.firm.term_search import SearchLimits, search_terms
from codefault.models.gaps import CHANCE
from codefault.models.inputs import TrainingData, wants_indicators

_ARRAYS = {
    "coefficients": float,
    "covariance": float,
    "column_edf": float,
    "estimable": bool,
    "diverging": bool,
}


class Regression(Model):
    """A logistic regression on linear, categorical and smooth terms."""

    design: Design
    coefficients: FloatArray
    covariance: FloatArray
    column_edf: FloatArray
    estimable: BoolArray
    diverging: BoolArray
    # Set while a fit is being extended.
    _narrower: Self | None = None
    # The search stops at a step that changes the log-odds by less. The error is about its square.
    _accuracy = 1e-5
    # Covariates whose term for being missing ran away, and was taken out.
    _barred: tuple[str, ...] = ()

    def __init__(
        self,
        smooths: Sequence[str] | None,
        winsorize: tuple[float, float] | None,
        unbounded: Sequence[str],
        missing: str = "impute",
    ) -> None:
        wants_indicators(missing)
        self.smooths = None if smooths is None else [str(term) for term in parse_terms(smooths)]
        self.winsorize = winsorize
        self.unbounded = [unbounded] if isinstance(unbounded, str) else list(unbounded or ())
        self.missing = missing

    @property
    def covariates(self) -> list[str]:
        return self.design.encoder.names

    @property
    def encoder(self) -> Encoder:
        return self.design.encoder

    def _finish(self, given: TrainingData) -> None:
        """Take out terms for being missing that predict a few rows perfectly by chance."""
        while self._narrower is None and (runaway := self._runaway_gaps()):
            narrower = copy.copy(self)
            narrower._barred = (*self._barred, runaway[0])
            narrower._fit(given.covariates, given.events, *given.labels.values())
            if self.record.loglik - narrower.record.loglik > -math.log(CHANCE):
                break
            vars(self).update(vars(narrower))
        self._barred = ()
        super()._finish(given)

    def _runaway_gaps(self) -> list[str]:
        """The covariates whose term for being missing has no finite estimate, the rarest first."""
        kinds = [self.encoder.numeric.get(n) for n in np.array(self.design.names)[self.diverging]]
        return [name for _, name in sorted((k.spread, k.source) for k in kinds if k and k.source)]

    def linear_predictor(self, covariates: pd.DataFrame) -> FloatArray:
        rows = self._scored(covariates)
        return self.design.bind(rows).product(self.coefficients)

    def logit_draws(
        self, covariates: pd.DataFrame, count: int, rng: np.random.Generator
    ) -> FloatArray:
        """Linear predictors: a row per draw from the coefficients' sampling distribution."""
        covariates = self._scored(covariates)
        kept = self.estimable & ~self.diverging
        error = np.sqrt(np.diag(self.covariance)[kept])
        correlation = self.covariance[np.ix_(kept, kept)] / np.outer(error, error)
        root = np.linalg.cholesky(correlation + 1e-10 * np.eye(len(error)))
        draws = np.tile(self.coefficients, (count, 1))
        draws[:, kept] += rng.standard_normal((count, len(error))) @ root.T * error
        return self.design.bind(covariates).product(draws)

    def summary(self) -> pd.DataFrame:
        """Wald inference for the parametric terms. A term that has no finite estimate is blank."""
        self._require_fit()
        design, size = self.design, self.design.parametric_size
        uncentre = design.uncentring()
        estimate = uncentre @ self.coefficients[:size]
        error = np.sqrt(np.abs(np.diag(uncentre @ self.covariance[:size, :size] @ uncentre.T)))
        unbounded = np.abs(uncentre) @ self.diverging[:size] > 0
        blank = unbounded | ~self.estimable[:size]
        estimate[blank] = error[blank] = np.nan
        z = estimate / error
        p_value = [math.erfc(abs(value) / math.sqrt(2)) for value in z]
        columns = (design.names[:size], estimate, error, z, p_value)
        table = pd.DataFrame(dict(zip(SUMMARY_COLUMNS, columns, strict=True)))
        return table[self.estimable[:size]].reset_index(drop=True)

    def smooth_summary(self) -> pd.DataFrame:
        """Each smooth term with its number of coefficients and effective degrees of freedom."""
        self._require_fit()
        rows = []
        for term in self.design.terms:
            span = self.design.spans[term.label]
            sizes = int(self.estimable[span].sum()), float(self.column_edf[span].sum())
            rows.append((term.label, term.kind, term.first, term.second, *sizes))
        return pd.DataFrame(
            rows, columns=["term", "kind", "first", "second", "coefficients", "edf"]
        )

    def partial_effect(self, term: str, covariates: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
        """One term's part of the log-odds, and its standard error.

        A smooth term sums to zero over the training rows; a linear one is zero at the median.
        """
        covariates, design = self._scored(covariates), self.design
        smooths = {smooth.label: smooth for smooth in design.terms}
        if term in smooths:
            matrix: FloatArray = np.empty((len(design.columns_of(term)), len(covariates)))
            arrays = design.encoder.arrays(covariates, smooths[term].covariates)
            design.smooth_columns(smooths[term], arrays, {}, matrix)
        elif term in design.linear:
            kind = design.encoder.numeric[term]
            matrix = kind.clean(design.encoder.arrays(covariates, [term])[term])[None] - kind.median
        else:
            hint = suggestion(term, [*smooths, *design.linear])
            raise InputError(f"The model has no smooth or linear term '{term}'. {hint}")
        span = design.spans[term]
        variance = (matrix * (self.covariance[span, span] @ matrix)).sum(axis=0)
        return self.coefficients[span] @ matrix, np.sqrt(np.maximum(variance, 0))

    def extended(
        self,
        name: str,
        covariates: pd.DataFrame,
        events: ArrayLike,
        periods: ArrayLike | None,
        accuracy: float = 0.0,
    ) -> Self:
        """A fit to the same rows with one more column, unwinsorised. It starts from this one.

        A fit that only forecasts, or gives its AIC, can stop at a looser `accuracy`.
        """
        twin = self.tuned_copy()
        twin.unbounded, twin._narrower = [*self.unbounded, name], self
        twin._accuracy = max(accuracy, self._accuracy)
        twin.fit(covariates[[*self.covariates, name]], events, periods=periods)
        twin._narrower, twin._accuracy = None, self._accuracy
        return twin

    def learn_encoder(self, covariates: pd.DataFrame, events: IntArray) -> Encoder:
        """The preparation that this model's settings ask for."""
        encoder = Encoder.learn(covariates, self.winsorize, self.unbounded)
        return encoder.with_gaps(covariates, events, wants_indicators(self.missing), self._barred)

    def _probe(self) -> dict[str, list[Any]]:
        return self.encoder.probe()

    def _start(
        self,
        rows: Rows,
        events: IntArray,
        penalty: FloatArray | None = None,
        chances: FloatArray | None = None,
        retune: Retune | None = None,
    ) -> FloatArray:
        narrower, names = self._narrower, rows.design.names
        if narrower is None or not narrower.record.converged:
            return starting_point(rows, events, penalty, chances, retune)
        places = [names.index(name) for name in narrower.design.names]
        point, covariance = np.zeros(len(names)), np.zeros((len(names), len(names)))
        point[places], covariance[np.ix_(places, places)] = (
            narrower.coefficients,
            narrower.covariance,
        )
        # A frailty model's coefficients are not the optimum of a plain fit.
        if self.unbounded[-1] not in names or narrower.frailty().sd > 0:
            return point
        return widened(rows, events, point, covariance, names.index(self.unbounded[-1]))

    def _learn_design(
        self,
        covariates: pd.DataFrame,
        events: IntArray,
        limits: SearchLimits | None = None,
        labels: tuple[ArrayLike | None, ArrayLike | None] = (None, None),
    ) -> Design:
        if self._narrower is not None:
            added = Encoder.learn(covariates[self.unbounded[-1:]])
            return dataclasses.replace(self._narrower.design, encoder=self.encoder.joined(added))
        encoder = self.learn_encoder(covariates, events)
        if self.smooths is None and limits is not None:
            terms = search_terms(covariates, events, encoder, limits, self.unbounded, labels)
        else:
            terms = parse_terms(self.smooths or [])
        return Design.learn(covariates, encoder, terms)

    def _keep(self, design: Design, solution: Solution, events: IntArray) -> None:
        """Take over a solution, and put into words what it dropped and what is wrong with it."""
        information = solution.moments.information
        self.design, self.coefficients = design, solution.coefficients
        self.estimable, self.diverging = solution.estimable, solution.diverging
        self.covariance = inverse(information + np.diag(solution.penalty), solution.movable)
        self.column_edf = self.estimable - np.diag(self.covariance) * solution.penalty
        edf = float(self.column_edf.sum())
        self.record = record = FitRecord(
            n=len(events),
            events=int(np.count_nonzero(events)),
            loglik=solution.loglik,
            edf=edf,
            aic=2 * edf - 2 * solution.loglik,
            converged=solution.converged and not solution.diverging.any(),
            iterations=solution.passes,
            notes=list(design.encoder.notes),
        )
        names = np.array(design.names)
        collinear = names[~self.estimable].tolist()
        record.dropped = design.encoder.constant + collinear
        fitted = {term.label for term in design.terms}
        rough = [t.label for t in parse_terms(self.smooths or []) if t.label not in fitted]
        for items, reason in (
            (design.encoder.constant, "Dropped as constant in the training rows"),
            (collinear, "Dropped as collinear with earlier terms"),
            (rough, "Not smoothed, for lack of distinct values"),
        ):
            if items:
                record.notes.append(f"{reason}: {', '.join(items)}.")
        if solution.diverging.any():
            record.warnings.append(_separation_warning(design, solution.diverging))
        elif not solution.converged:
            record.warnings.append(
                f"The fit had not converged after {solution.passes} passes. "
                "Winsorise the covariates or use fewer terms."
            )

    def tuned_copy(self) -> Self:
        twin = copy.copy(self)
        twin.smooths = [str(term) for term in self.design.terms]
        return twin

    def to_dict(self) -> dict[str, Any]:
        return {
            "smooths": self.smooths,
            "winsorize": self.winsorize,
            "unbounded": self.unbounded,
            "missing": self.missing,
            "design": self.design.to_dict(),
            **{name: getattr(self, name) for name in _ARRAYS},
        }

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        model = cls.__new__(cls)
        bounds = state["winsorize"] and tuple(state["winsorize"])
        missing = state.get("missing", "impute")
        Regression.__init__(model, state["smooths"], bounds, state["unbounded"], missing)
        model.design = Design.from_dict(state["design"])
        for name, dtype in _ARRAYS.items():
            setattr(model, name, np.array(state[name], dtype=dtype))
        return model


def _separation_warning(design: Design, diverging: BoolArray) -> str:
    size = design.parametric_size
    terms = [name for name, bad in zip(design.names[1:size], diverging[1:], strict=False) if bad]
    terms += [term.label for term in design.terms if diverging[design.spans[term.label]].any()]
    listed = ", ".join(terms[:8]) + (f" and {len(terms) - 8} more" if len(terms) > 8 else "")
    return (
        f"Separation: some rows are predicted perfectly by {listed}, so these terms have no finite "
        "estimate. Merge rare levels, or leave the terms out."
    )
