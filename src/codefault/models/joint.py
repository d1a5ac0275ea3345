"""A firm-level score joined to an AR(1) common factor and sector effects."""

import logging
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from codefault.arrays import FloatArray, IntArray
from codefault.data.draws import Draws
from codefault.errors import InputError
from codefault.links import Link
from codefault.models.base import SUMMARY_COLUMNS, FitRecord, Model, checked_events, group_codes
from codefault.models.cycle.convergence import rhat
from codefault.models.cycle.priors import Priors
from codefault.models.cycle.terms import Terms
from codefault.models.folds import firm_folds
from codefault.models.registry import model_class, model_from_dict
from codefault.risk.frailty import Frailty

# A prior that is flat in the log of a scale makes a normal sample's predictive quantiles exact in
# repeated use. This one is so from about 0.03 to 1, and falls off outside, which makes it proper.
# Credit cycles do not alternate, and a short history makes alpha look lower than it is.
PRIORS = Priors(
    mu_mean=0.0,
    mu_sd=2.0,
    beta_sd=1.0,
    scale_power=0.0,
    scale_inner=0.03**2 / 2,
    scale_outer=1 / 2,
    alpha_low=0.0,
)

_CHAINS = 4
_KEPT_DRAWS = 1000
_MOST_RHAT = 1.05
_MOST_PERIODS = 5000
_PD_EDGES = np.array([0.015, 0.035, 0.06, 0.1, 0.15, 0.22, 0.32, 0.45, 0.6, 0.8])
_SETTINGS = ("folds", "draws", "seed")
_RESULTS = ("level", "first_period", "sector_sd", "rhat")


class Joint(Model):
    """logit PD = base score + level + AR(1) factor of the period + effect of the sector.

    `base` is any firm-level model, fitted or not; the default is boosted trees. The level, the
    factor's path and its dynamics are sampled given scores that are cross-fitted by firm, and
    `frailty` carries their uncertainty into a forecast. Periods are whole numbers.
    """

    name = "joint"

    level: float
    first_period: int
    sector_sd: float
    rhat: float
    posterior: Draws

    def __init__(
        self, base: Model | None = None, *, folds: int = 3, draws: int = 400, seed: int = 1
    ) -> None:
        self.base: Model = model_class("boost")(seed=seed) if base is None else base
        self.folds, self.draws, self.seed = folds, draws, seed

    @property
    def covariates(self) -> list[str]:
        return self.base.covariates

    @property
    def encoder(self) -> Any:
        return getattr(self.base, "encoder")  # noqa: B009

    @property
    def sigma(self) -> float:
        """The posterior median of the factor's stationary standard deviation."""
        return float(np.median(self.posterior.sigma))

    @property
    def sigma_interval(self) -> tuple[float, float]:
        lower, upper = np.quantile(self.posterior.sigma, [0.025, 0.975])
        return float(lower), float(upper)

    def linear_predictor(self, covariates: pd.DataFrame) -> FloatArray:
        return self.base.linear_predictor(covariates) + self.level

    def frailty(self, period: int | None = None) -> Frailty:
        """The shift in a period, by default the one after the last: a normal for each draw."""
        draws, periods = self.posterior, self.posterior.factor.shape[1]
        place = periods if period is None else int(period) - self.first_period
        nearest = min(max(place, 0), periods - 1)
        decay = draws.alpha ** abs(place - nearest)
        # The sampler follows McNeil and Wendin, for whom a positive factor is a good period.
        means = draws.mu[:, 0] - self.level - decay * draws.factor[:, nearest]
        return Frailty(means, draws.sigma * np.sqrt(1 - decay**2), self.sector_sd)

    def summary(self) -> pd.DataFrame:
        """Posterior medians and standard deviations; `base.summary()` has any coefficients."""
        rows = [
            (name, np.median(values), values.std(ddof=1), np.nan, np.nan)
            for name, values in _parameters(self.posterior).items()
        ]
        return pd.DataFrame(rows, columns=SUMMARY_COLUMNS)

    def fit(
        self,
        covariates: pd.DataFrame,
        events: ArrayLike,
        firms: ArrayLike | None = None,
        periods: ArrayLike | None = None,
        sectors: ArrayLike | None = None,
    ) -> Self:
        """A fitted base is kept as it is, and must have been fitted to these rows."""
        self._fit(covariates, checked_events(events, len(covariates)), firms, periods, sectors)
        return self

    def tuned_copy(self) -> Self:
        base = self.base.tuned_copy()
        vars(base).pop("record", None)
        return type(self)(base, **{name: getattr(self, name) for name in _SETTINGS})

    def _fit(
        self,
        covariates: pd.DataFrame,
        events: IntArray,
        firms: ArrayLike | None,
        periods: ArrayLike | None,
        sectors: ArrayLike | None = None,
    ) -> None:
        index = _period_index(periods, len(events))
        self.first_period = int(index.min())
        sector: IntArray = np.zeros(len(events), np.int64)
        if sectors is not None:
            sector = group_codes(sectors, len(events), "sectors", sort=True)[0]
        if not hasattr(self.base, "record"):
            self.base.fit(covariates, events, firms, index)
        scores = self.base.held_out_scores(covariates, events, firms)
        if scores is None:
            scores = self._cross_fitted(covariates, events, firms, index)
        self._sample(scores, events, index - self.first_period, sector)
        inherited = self.base.record
        self.record = FitRecord(
            n=len(events),
            events=int(np.count_nonzero(events)),
            loglik=np.nan,
            converged=inherited.converged and self.rhat < _MOST_RHAT,
            iterations=_CHAINS * self.draws,
            dropped=list(inherited.dropped),
            notes=[f"Scores from the model {self.base.name}, cross-fitted by firm."],
            warnings=list(inherited.warnings),
        )
        if not self.rhat < _MOST_RHAT:
            self.record.warnings.append(f"The factor's chains disagree: R-hat is {self.rhat:.2f}.")

    def _cross_fitted(
        self, covariates: pd.DataFrame, events: IntArray, firms: ArrayLike | None, index: IntArray
    ) -> FloatArray:
        """Each row's score from a fit that never saw its firm."""
        codes: IntArray = np.arange(len(events))
        if firms is not None:
            codes = group_codes(firms, len(events), "firms", sort=False)[0]
        folds = firm_folds(codes, events, self.folds, self.seed)
        scores = np.empty(len(events))
        for fold in range(self.folds):
            logging.getLogger(__name__).info("cross-fitting, fold %d of %d", fold + 1, self.folds)
            kept = folds != fold
            model = self.base.refit(covariates[kept], events[kept], codes[kept], index[kept])
            scores[~kept] = model.linear_predictor(covariates[~kept])
        return scores

    def _sample(
        self, scores: FloatArray, events: IntArray, period: IntArray, sector: IntArray
    ) -> None:
        # Imported here, since scoring with a stored fit does not need the compiler.
        from codefault.models.cycle.sampler import Observations, sample

        cells = summarise_scores(scores, events, period, sector)
        no_ratings, no_macro = np.zeros(len(cells["period"]), int), np.zeros(period.max() + 1)
        data = Observations(**cells, rating=no_ratings, macro=no_macro, ratings=1)
        terms, seed = Terms(sectors=bool(sector.any())), np.random.SeedSequence(self.seed)
        for thin in (1, 4):
            draws = sample(data, terms, Link("logit"), PRIORS, seed, _CHAINS, self.draws, thin)
            self.rhat = max(map(rhat, _parameters(draws).values()))
            if self.rhat < _MOST_RHAT:
                break
        self.posterior = draws.pooled(_KEPT_DRAWS)
        self.level = float(np.median(draws.mu))
        self.sector_sd = float(np.sqrt(np.mean(draws.omega**2)))

    def to_dict(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in (*_SETTINGS, *_RESULTS)},
            "base": self.base.to_record(),
            "posterior": vars(self.posterior),
        }

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        model = cls(model_from_dict(state["base"]), **{name: state[name] for name in _SETTINGS})
        vars(model).update({name: state[name] for name in _RESULTS})
        model.posterior = Draws(**{name: np.array(v) for name, v in state["posterior"].items()})
        return model


def summarise_scores(
    scores: FloatArray, events: IntArray, period: IntArray, sector: IntArray
) -> dict[str, Any]:
    """A few binomial cells per period and sector, with the likelihood of all their firms.

    A shift s changes the log-likelihood by events * s - Σ log(1 + p (exp(s) - 1)). Firms with
    like PDs p are replaced by identical ones with the same Σ p and Σ p², so only the third
    order differs, by the variance of p within a narrow band.
    """
    chance = expit(np.clip(scores, -30, 30))
    shape = (int(period.max()) + 1, int(sector.max()) + 1, len(_PD_EDGES) + 1)
    keys = np.ravel_multi_index((period, sector, np.searchsorted(_PD_EDGES, chance)), shape)
    cell, occupied = pd.factorize(keys, sort=True)
    first, second = np.bincount(cell, chance), np.bincount(cell, chance**2)
    cell_period, cell_sector, _ = np.unravel_index(occupied, shape)
    return {
        "period": cell_period,
        "sector": cell_sector,
        "trials": first**2 / second,
        "events": np.bincount(cell, events).astype(float),
        "offset": np.log(second / np.bincount(cell, chance * (1 - chance))),
    }


def _parameters(draws: Draws) -> dict[str, FloatArray]:
    named = {"level": draws.mu[..., 0], "sigma": draws.sigma, "alpha": draws.alpha}
    return {**named, "omega": draws.omega} if draws.omega.any() else named


def _period_index(periods: ArrayLike | None, rows: int) -> IntArray:
    values = np.asarray(periods)
    if values.shape != (rows,) or values.dtype.kind not in "iuf" or (values % 1 != 0).any():
        raise InputError("The joint model needs `periods`: a whole number a row, such as the year.")
    if not 1 <= np.ptp(values) < _MOST_PERIODS:
        raise InputError(
            f"The periods run from {values.min()} to {values.max()}. The joint model needs between "
            f"2 and {_MOST_PERIODS:,} of them, numbered in steps of one."
        )
    return values.astype(np.int64)
