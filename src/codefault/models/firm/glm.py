"""The multiperiod logit model (Christoffersen, Matin & Mølgaard, eq. 1)."""

from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import IntArray
from codefault.models.chunks import single_blas_thread
from codefault.models.firm.newton import maximise
from codefault.models.firm.regression import Regression


class GLM(Regression):
    """Logistic regression.

    `winsorize` gives the quantiles at which numbers are capped; `unbounded` names exceptions.
    A missing number is the median, and with `missing="indicator"` also has a 0/1 term.
    """

    name = "glm"

    def __init__(
        self,
        *,
        winsorize: tuple[float, float] | None = None,
        unbounded: Sequence[str] = (),
        missing: str = "impute",
    ) -> None:
        super().__init__([], winsorize, unbounded, missing)

    def _fit(
        self,
        covariates: pd.DataFrame,
        events: IntArray,
        firms: ArrayLike | None,
        periods: ArrayLike | None,
    ) -> None:
        with single_blas_thread():
            design = self._learn_design(covariates, events)
            rows = design.bind(covariates)
            start = self._start(rows, events)
            self._keep(design, maximise(rows, events, start, accuracy=self._accuracy), events)
