"""Risk figures of one loan book."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtri

from codefault.arrays import FloatArray, IntArray
from codefault.risk.distribution import LossDistribution
from codefault.risk.factors.copula import Copula
from codefault.risk.factors.shifts import ShiftedLogits
from codefault.risk.frailty import Frailty
from codefault.risk.limits import held_at, limit_var, vasicek_pd
from codefault.risk.loss import loss_distribution
from codefault.risk.mixture.dependence import Dependence
from codefault.risk.posterior_error import with_posterior_error
from codefault.risk.sectors import sector_codes

SIDE_DRAWS = 1024
"""Draws for a figure that is only shown beside the VaR."""

_LOGISTIC_VARIANCE = np.pi**2 / 3
_STANDARD_ERRORS = 3


class PortfolioRisk:
    """Loans with their losses given default, in money, and how they fail together.

    That is either their logits at zero frailty and a `frailty`, or a `Dependence`. `sectors` says
    who shares a sector's factor. `batches` are frailties from parts of a posterior sample, whose
    scatter gives the figures a standard error.
    """

    def __init__(
        self,
        logits: ArrayLike | Dependence,
        losses: ArrayLike,
        frailty: Frailty | None = None,
        sectors: ArrayLike | None = None,
        *,
        borrowers: Any = None,
        levels: Sequence[float] = (0.999,),
        seed: int = 1,
        batches: Sequence[Frailty] = (),
    ) -> None:
        self.losses = np.asarray(losses, dtype=np.float64)
        self.frailty, self.sectors, self._seed = frailty, sectors, seed
        self._batches = batches
        self._loss = partial(
            loss_distribution, losses=self.losses, borrowers=borrowers, levels=levels, seed=seed
        )
        if frailty is None:
            self.dependence = cast(Dependence, logits)
            self.pd: FloatArray = self.dependence.pd
            self._marginal_logits = logit(self.pd)
        else:
            self.logits = np.asarray(logits, dtype=np.float64)
            self.dependence = ShiftedLogits(self.logits, frailty, sectors)
            self._marginal_logits = frailty.marginal_logits(self.logits, sectors)
            self.pd = expit(self._marginal_logits)

    @cached_property
    def independent(self) -> LossDistribution:
        """The loss if borrowers kept their PDs but failed independently."""
        return self._loss(self._marginal_logits)

    @cached_property
    def dependent(self) -> LossDistribution:
        """The loss with the shared terms integrated out."""
        if self.dependence.dimension == 0:
            return self.independent
        if self.frailty is None:
            return self._loss(self.dependence)
        loss = self._loss(self.logits, frailty=self.frailty, sectors=self.sectors)
        return with_posterior_error(
            loss, self.logits, self.losses, self.frailty, self.sectors, self._batches
        )

    def summary(self, levels: Sequence[float]) -> pd.DataFrame:
        """Expected loss, VaR and expected shortfall, independent and with frailty."""
        both = {"independent": self.independent, "frailty": self.dependent}
        return pd.DataFrame(
            {"dependence": name, **measures(loss, level)}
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
            if self.frailty is None:
                held = held_at(self.dependence, float(ndtri(quantile)), self._seed)
                loss, shift, chances = self._loss(held, draws=SIDE_DRAWS), np.nan, held.pd
            else:
                fixed = self.frailty.fixed_at(quantile)
                loss = self._loss(
                    self.logits, frailty=fixed, sectors=self.sectors, draws=SIDE_DRAWS
                )
                shift, chances = fixed.mean, fixed.marginal_pd(self.logits, self.sectors)
            scenario = {
                "factor_quantile": quantile,
                "logit_shift": shift,
                "mean_pd": self._mean_pd(chances),
            }
            rows += [{**scenario, **measures(loss, level)} for level in levels]
        return pd.DataFrame(rows)

    def _mean_pd(self, chances: FloatArray) -> float:
        return float(chances.mean())

    @cached_property
    def _by_sector(self) -> list[tuple[object, IntArray]]:
        """Each sector's name, and the positions of its loans."""
        if self.sectors is None:
            return [(None, np.arange(len(self.losses)))]
        codes, names = sector_codes(self.sectors, len(self.losses))
        return [(name, np.flatnonzero(codes == code)) for code, name in enumerate(names)]

    @property
    def has_sector_factors(self) -> bool:
        return len(self._by_sector) > 1 and self.dependence.dimension > 1

    def limit(self, levels: Sequence[float]) -> list[float]:
        """The VaR if every loan were split among very many borrowers of its sector."""
        if self.frailty is not None and self.dependence.dimension <= 1:
            shifts = [self.frailty.sector(name) for name, _ in self._by_sector]
            if all(shift.loading >= 0 for shift in shifts):
                return [self.one_factor_limit(level) for level in levels]
        return limit_var(self.dependence, self.losses, levels, self._seed)

    def one_factor_limit(self, level: float) -> float:
        """The same if all sectors had their bad periods together: the sum of their own limits."""
        model = self.dependence
        if isinstance(model, Copula) and model.degrees_of_freedom is None:
            return float(vasicek_pd(self.pd, model.asset_correlation, level) @ self.losses)
        if self.frailty is None and len(self._by_sector) == 1:
            return self.limit([level])[0]
        total = 0.0
        for name, rows in self._by_sector:
            if self.frailty is None:
                losses = np.zeros(len(self.losses))
                losses[rows] = self.losses[rows]
                total += limit_var(model, losses, [level], self._seed, SIDE_DRAWS)[0]
            else:
                shift = self.frailty.for_one_sector(name).quantile(level)
                total += float(expit(self.logits[rows] + shift) @ self.losses[rows])
        return total

    def _asset_correlation(self) -> FloatArray:
        """By loan. A frailty's is the one it implies (McNeil & Wendin, eq. 3) across sectors."""
        if self.frailty is None:
            own = getattr(self.dependence, "asset_correlation", np.nan)
            return np.broadcast_to(own, self.pd.shape)
        result = np.zeros(len(self.pd))
        for name, rows in self._by_sector:
            shift = self.frailty.sector(name)
            common = (shift.loading * self.frailty.sd) ** 2
            shared = common + shift.sd**2 * (len(self._by_sector) == 1)
            result[rows] = shared / (common + shift.sd**2 + _LOGISTIC_VARIANCE)
        return result

    def large_portfolio(self, levels: Sequence[float]) -> pd.DataFrame:
        """The VaR beside two limits in which no single borrower matters.

        `large_portfolio_var` is this model's own. `vasicek_var` is Vasicek's formula for one
        factor, with the same PDs and asset correlations, whose mean is weighted by the losses.
        """
        correlation = self._asset_correlation()
        return pd.DataFrame(
            {
                "level": level,
                "var": self.dependent.quantile(level),
                "large_portfolio_var": limit,
                "vasicek_var": vasicek_pd(self.pd, correlation, level) @ self.losses,
                "asset_correlation": correlation @ self.losses / (self.losses.sum() or np.nan),
            }
            for level, limit in zip(levels, self.limit(levels), strict=True)
        )

    def curves(self, beyond: float, bins: int = 120) -> pd.DataFrame:
        """Each distribution in equal bins of loss, up to where `beyond` of probability is left."""
        both = {"independent": self.independent, "frailty": self.dependent}
        lowest = min(loss.quantile(1e-4) for loss in both.values())
        highest = max(loss.quantile(1 - beyond) for loss in both.values())
        frames = []
        for name, loss in both.items():
            step = loss.values[1] - loss.values[0] if len(loss.values) > 1 else 1.0
            # A whole number of grid points per bin, or the histogram would ripple.
            low, high = loss.quantile(1e-4), min(loss.quantile(1 - beyond / 10), highest)
            each = max(1, round(min((highest - lowest) / bins, (high - low) / 30) / step))
            first, last = np.searchsorted(loss.values, [low - step / 2, high + step / 2])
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


def measures(loss: LossDistribution, level: float) -> dict[str, float]:
    """A row of figures. `numerical_error` is the grid's bound plus three standard errors."""
    var_error, es_error = loss.standard_errors(level)
    return {
        "level": level,
        "expected_loss": loss.mean,
        "var": loss.quantile(level),
        "es": loss.expected_shortfall(level),
        "numerical_error": loss.error + _STANDARD_ERRORS * max(var_error, es_error),
        "std_error": var_error,
        "es_std_error": es_error,
        "grid_error": loss.error,
        "draws": loss.draws,
    }
