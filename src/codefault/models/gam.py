"""The generalised additive model (Christoffersen, Matin & Mølgaard, section 3.2)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.models.chunks import single_blas_thread
from codefault.models.design import Rows
from codefault.models.newton import accumulate, maximise, starting_point, thinned
from codefault.models.regression import Regression
from codefault.models.smoothing import Smoothing, log_range
from codefault.models.term_search import PENALISED


class GAM(Regression):
    """Logistic regression with penalised natural cubic splines.

    `smooths` lists terms such as `s(a, k=10)`, `ti(a, b, k=6)` and `s(a, by=b)`; None chooses
    them from the data. Other covariates enter as in the GLM.
    """

    name = "gam"

    def __init__(
        self,
        smooths: Sequence[str] | None = None,
        *,
        winsorize: tuple[float, float] | None = None,
        unbounded: Sequence[str] = (),
    ) -> None:
        super().__init__(smooths, winsorize, unbounded)

    def _fit(
        self,
        covariates: pd.DataFrame,
        events: IntArray,
        firms: ArrayLike | None,
        periods: ArrayLike | None,
    ) -> None:
        with single_blas_thread():
            design = self._learn_design(covariates, events, PENALISED)
            rows = design.bind(covariates)
            penalty = _neutral_penalty(rows, events)
            start = starting_point(rows, events, penalty)
            if not start[1:].any():
                # The working model of a flat start says little about how smooth the terms are.
                start = maximise(rows, events, start, penalty, rough=True).coefficients
            smoothing = Smoothing(design.penalties, rows.count)
            retune = smoothing if design.terms else None
            solution = maximise(rows, events, start, penalty, retune, accuracy=1e-3)
            self._keep(design, solution, events)
        if not smoothing.settled:
            self.record.converged = False
            self.record.warnings.append(
                "The smoothing parameters did not settle. Use fewer terms or a smaller k."
            )


def _neutral_penalty(rows: Rows, events: IntArray) -> FloatArray:
    """A penalty that takes about half of each term's freedom."""
    penalties = rows.design.penalties
    if not penalties.size:
        return np.zeros(rows.design.size)
    chosen, weights = thinned(events, 5_000)
    flat = np.zeros(rows.design.size)
    flat[0] = np.log(events.mean() / (1 - events.mean()))
    information = accumulate(rows.take(chosen), events[chosen], flat, weights).information
    return penalties @ np.exp(log_range(penalties, np.diag(information))[0])
