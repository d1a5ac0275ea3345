"""Risk figures of one loan book."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr, ndtri

from codefault.arrays import FloatArray
from codefault.risk.frailty import Frailty
from codefault.risk.loss import LossDistribution, loss_distribution

_LOGISTIC_VARIANCE = np.pi**2 / 3


class PortfolioRisk:
    """Borrowers with their logits at zero frailty and their losses given default, in money."""

    def __init__(
        self,
        logits: ArrayLike,
        losses: ArrayLike,
        frailty: Frailty,
        sectors: ArrayLike | None = None,
    ) -> None:
        self.logits = np.asarray(logits, dtype=np.float64)
        self.losses = np.asarray(losses, dtype=np.float64)
        self.frailty, self.sectors = frailty, sectors
        self._marginal_logits = frailty.marginal_logits(self.logits)
        self.pd: FloatArray = expit(self._marginal_logits)

    @cached_property
    def independent(self) -> LossDistribution:
        """The loss if borrowers kept their PDs but failed independently."""
        return loss_distribution(self._marginal_logits, self.losses)

    @cached_property
    def dependent(self) -> LossDistribution:
        """The loss with the frailty integrated out."""
        if self.frailty.sd == 0 and self.frailty.sector_sd == 0:
            return self.independent
        return loss_distribution(self.logits, self.losses, self.frailty, self.sectors)

    def summary(self, levels: Sequence[float]) -> pd.DataFrame:
        """Expected loss, VaR and expected shortfall, independent and with frailty."""
        both = {"independent": self.independent, "frailty": self.dependent}
        return pd.DataFrame(
            {"dependence": name, **_measures(loss, level)}
            for name, loss in both.items()
            for level in levels
        )

    def contributions(self, level: float) -> pd.DataFrame:
        """Each borrower's part of the expected loss and of the shortfall with frailty."""
        return pd.DataFrame(
            {
                "pd": self.pd,
                "expected_loss": self.pd * self.losses,
                "level": level,
                "es_contribution": self.dependent.contributions(level),
            }
        )

    def stress(self, quantiles: Sequence[float], levels: Sequence[float]) -> pd.DataFrame:
        """The same figures given that the common factor stands at each of these quantiles."""
        rows = []
        for quantile in quantiles:
            fixed = self.frailty.fixed_at(quantile)
            loss = loss_distribution(self.logits, self.losses, fixed, self.sectors)
            scenario = {
                "factor_quantile": quantile,
                "logit_shift": fixed.mean,
                "mean_pd": fixed.marginal_pd(self.logits).mean(),
            }
            rows += [{**scenario, **_measures(loss, level)} for level in levels]
        return pd.DataFrame(rows)

    def large_portfolio(self, levels: Sequence[float]) -> pd.DataFrame:
        """The VaR beside two limits in which no single borrower or sector matters.

        `large_portfolio_var` is this model's own limit, the mean loss with the factor at the level.
        `vasicek_var` is Vasicek's probit formula, with the same PDs and the asset correlation that
        the factor implies (McNeil & Wendin, eq. 3).
        """
        common = self.frailty.sd**2
        correlation = common / (common + self.frailty.sector_sd**2 + _LOGISTIC_VARIANCE)
        rows = []
        for level in levels:
            stressed = (ndtri(self.pd) + np.sqrt(correlation) * ndtri(level)) / np.sqrt(
                1 - correlation
            )
            limit = self.frailty.fixed_at(level).marginal_pd(self.logits) @ self.losses
            rows.append(
                {
                    "level": level,
                    "var": self.dependent.quantile(level),
                    "large_portfolio_var": limit,
                    "vasicek_var": ndtr(stressed) @ self.losses,
                    "asset_correlation": correlation,
                }
            )
        return pd.DataFrame(rows)

    def curves(self, beyond: float, bins: int = 120) -> pd.DataFrame:
        """Both distributions in equal bins of loss, up to where `beyond` of probability is left."""
        both = {"independent": self.independent, "frailty": self.dependent}
        lowest = min(loss.quantile(1e-4) for loss in both.values())
        highest = max(loss.quantile(1 - beyond) for loss in both.values())
        frames = []
        for name, loss in both.items():
            step = loss.values[1] - loss.values[0] if len(loss.values) > 1 else 1.0
            # A whole number of grid points per bin, or the histogram would ripple.
            each = max(1, round((highest - lowest) / bins / step))
            first, last = np.searchsorted(loss.values, [lowest - step / 2, highest + step / 2])
            starts = np.arange(first, max(last, first + 1), each)
            at_least = np.append(np.cumsum(loss.probabilities[::-1])[::-1], np.zeros(each))
            columns = {
                "dependence": name,
                "loss_from": loss.values[starts],
                "loss_below": loss.values[starts] + each * step,
                "probability": at_least[starts] - at_least[starts + each],
                "probability_at_least": at_least[starts],
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)


def _measures(loss: LossDistribution, level: float) -> dict[str, float]:
    return {
        "level": level,
        "expected_loss": loss.mean,
        "var": loss.quantile(level),
        "es": loss.expected_shortfall(level),
        "numerical_error": loss.error,
    }
