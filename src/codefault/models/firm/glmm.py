"""The frailty model: a random intercept per period (Christoffersen, Matin & Mølgaard, eq. 5)."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import IntArray
from codefault.errors import InputError
from codefault.models.chunks import single_blas_thread
from codefault.models.firm.laplace import LARGEST_SIGMA, LocalModel, Search
from codefault.models.firm.newton import FEW_ROWS, MOST_PASSES, Groups, maximise
from codefault.models.firm.regression import Regression
from codefault.models.firm.term_search import UNPENALISED
from codefault.models.inputs import group_codes
from codefault.risk.frailty import Frailty


class GLMM(Regression):
    """Logistic regression with a normal shift that all firms share in a period.

    `smooths` are unpenalised and written as for the GAM; None chooses them from the data.
    A fit has `sigma`, its 95% profile `sigma_interval`, the test of σ = 0 (`lr_statistic`,
    `lr_p_value`), and the `period_effects`.
    """

    name = "glmm"
    _accuracy = 1e-3

    sigma: float
    sigma_interval: tuple[float, float]
    lr_statistic: float
    period_effects: pd.DataFrame

    def __init__(
        self,
        smooths: Sequence[str] | None = (),
        *,
        winsorize: tuple[float, float] | None = None,
        unbounded: Sequence[str] = (),
        missing: str = "impute",
    ) -> None:
        super().__init__(smooths, winsorize, unbounded, missing)

    @property
    def lr_p_value(self) -> float:
        """From χ² with one degree of freedom, which is conservative at the boundary."""
        return math.erfc(math.sqrt(self.lr_statistic / 2))

    def frailty(self, period: int | None = None) -> Frailty:
        self._require_fit()
        return Frailty.normal(self.sigma)

    def _fit(
        self,
        covariates: pd.DataFrame,
        events: IntArray,
        firms: ArrayLike | None,
        periods: ArrayLike | None,
    ) -> None:
        if periods is None:
            raise InputError("The frailty model needs each row's period. Pass `periods`.")
        codes, labels = group_codes(periods, len(events), "periods", sort=True)
        if len(labels) < 2:
            raise InputError("The frailty model needs two or more periods. Use the GLM or the GAM.")
        with single_blas_thread():
            design = self._learn_design(covariates, events, UNPENALISED, (firms, periods))
            rows = design.bind(covariates)
            no_frailty = Groups(codes, np.zeros(len(labels)))
            start, is_large = self._start(rows, events), rows.count > FEW_ROWS
            # The plain fit and the interval's ends are needed only for their log-likelihoods.
            accuracy = max(self._accuracy, 0.01) if is_large else 1e-5
            plain = maximise(rows, events, start, groups=no_frailty, accuracy=accuracy)
            local = LocalModel(plain.last_point, no_frailty.effects, plain.moments, plain.movable)
            search = Search(rows, events, codes)
            # A step's squared length is the rows' total weight times its mean square in log-odds.
            weight = plain.moments.information[0, 0]
            tolerance = max(1e-6, is_large * weight * self._accuracy**2)
            local, best, passes = search.follow(local, LocalModel.best, tolerance)
            self.sigma_interval = search.interval(local, best, weight * accuracy**2 / 3)
            solution = dataclasses.replace(
                plain,
                coefficients=local.coefficients + best.coefficients,
                loglik=local.loglik(best),
                converged=plain.converged and passes < MOST_PASSES,
                passes=plain.passes + passes,
                moments=dataclasses.replace(local.moments, information=best.information),
            )
            self._keep(design, solution, events)

        self.sigma = best.sigma
        self.lr_statistic = max(2 * (solution.loglik - plain.loglik), 0.0) if self.sigma else 0.0
        error = self.sigma / np.sqrt(1 + self.sigma**2 * local.moments.by_group[:, 1, 0])
        effects = local.effects + best.effects
        self.period_effects = pd.DataFrame(
            {"period": labels, "effect": effects, "std_error": error}
        )
        self.record.edf += 1
        self.record.aic += 2
        self._judge_sigma(len(labels))

    def _judge_sigma(self, periods: int) -> None:
        if self.sigma == 0:
            self.record.warnings.append(
                f"σ is estimated as 0: the {periods} periods differ no more than chance explains, "
                "so the forecasts have no frailty. The data allow a σ of up to "
                f"{self.sigma_interval[1]:.2f}; the joint model carries that uncertainty."
            )
        elif self.sigma > 0.99 * LARGEST_SIGMA:
            self.record.converged = False
            self.record.warnings.append(
                "σ has no finite estimate: the period alone all but decides the event. "
                "Check how events are dated."
            )

    def to_dict(self) -> dict[str, Any]:
        effects = self.period_effects
        if not pd.api.types.is_numeric_dtype(effects["period"]):
            effects = effects.astype({"period": str})
        return {
            **super().to_dict(),
            "sigma": self.sigma,
            "sigma_interval": self.sigma_interval,
            "lr_statistic": self.lr_statistic,
            "period_effects": effects.to_dict("list"),
        }

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        model = super().from_dict(state)
        model.sigma, model.lr_statistic = state["sigma"], state["lr_statistic"]
        model.sigma_interval = tuple(state["sigma_interval"])
        model.period_effects = pd.DataFrame(state["period_effects"])
        return model
