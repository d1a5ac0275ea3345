"""The generalised additive model (Christoffersen, Matin & Mølgaard, section 3.2)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.models.chunks import single_blas_thread
from codefault.models.firm.design import Rows
from codefault.models.firm.newton import FEW_ROWS, accumulate, maximise
from codefault.models.firm.regression import Regression
from codefault.models.firm.smoothing import Smoothing, log_range
from codefault.models.firm.starts import thinned
from codefault.models.firm.term_search import PENALISED
from codefault.models.folds import row_chances


class GAM(Regression):
    """Logistic regression with penalised natural cubic splines.

    `smooths` lists terms such as `s(a, k=10)`, `ti(a, b, k=6)` and `s(a, by=b)`; None chooses
    them from the data. Other covariates enter as in the GLM.
    """

    name = "gam"
    _accuracy = 0.02

    log_smoothing: FloatArray

    def __init__(
        self,
        smooths: Sequence[str] | None = None,
        *,
        winsorize: tuple[float, float] | None = None,
        unbounded: Sequence[str] = (),
        missing: str = "impute",
    ) -> None:
        super().__init__(smooths, winsorize, unbounded, missing)

    def _fit(
        self,
        covariates: pd.DataFrame,
        events: IntArray,
        firms: ArrayLike | None,
        periods: ArrayLike | None,
    ) -> None:
        with single_blas_thread():
            design = self._learn_design(covariates, events, PENALISED, (firms, periods))
            rows = design.bind(covariates)
            known = None if self._narrower is None else self._narrower.log_smoothing
            # The criterion is flat, so the start has a say in the result, and must not vary.
            chances = row_chances(covariates, events, firms, periods, 0) if known is None else None
            logs = _neutral_logs(rows, events, chances) if known is None else known
            penalty = design.penalties @ np.exp(logs)
            smoothing = Smoothing(design.penalties, rows.count, logs, restarts=known is None)
            retune = smoothing if design.terms else None
            start = self._start(rows, events, penalty, chances, retune)
            if not start[1:].any():
                # The working model of a flat start says little about how smooth the terms are.
                start = maximise(rows, events, start, penalty, rough=True).coefficients
            penalty = design.penalties @ np.exp(smoothing.logs)
            accuracy = self._accuracy if rows.count > FEW_ROWS else 1e-3
            solution = maximise(rows, events, start, penalty, retune, accuracy=accuracy)
            self._keep(design, solution, events)
        self.log_smoothing = smoothing.logs
        if not smoothing.settled:
            self.record.converged = False
            self.record.warnings.append(
                "The smoothing parameters did not settle. Use fewer terms or a smaller k."
            )

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "log_smoothing": self.log_smoothing}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        model = super().from_dict(state)
        model.log_smoothing = np.array(state["log_smoothing"])
        return model


def _neutral_logs(rows: Rows, events: IntArray, chances: FloatArray | None) -> FloatArray:
    """Log smoothing parameters that take about half of each term's freedom."""
    penalties = rows.design.penalties
    if not penalties.size:
        return np.zeros(0)
    chosen, weights = thinned(events, 2_000, chances)
    flat = np.zeros(rows.design.size)
    flat[0] = np.log(events.mean() / (1 - events.mean()))
    information = accumulate(rows.take(chosen), events[chosen], flat, weights).information
    return log_range(penalties, np.diag(information))[0]
