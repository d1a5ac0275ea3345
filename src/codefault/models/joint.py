"""A firm-level score joined to an equation for the shift that firms share."""

import copy
import logging
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.config.smooths import parse_terms
from codefault.errors import InputError
from codefault.models.base import SUMMARY_COLUMNS, FitRecord, Model
from codefault.models.folds import firm_folds
from codefault.models.inputs import as_frame, group_codes, require_counts
from codefault.models.registry import model_class, model_from_dict
from codefault.models.shift.cells import Cells
from codefault.models.shift.cells import summarise_scores as summarise_scores
from codefault.models.shift.economy import by_period, economy_wide, is_calendar
from codefault.models.shift.equation import Equation
from codefault.models.shift.factor import Factor
from codefault.models.shift.paths import ShiftPaths
from codefault.models.shift.series import Series
from codefault.risk.frailty import Frailty

_POINTS_PER_DRAW = 4
_FEWEST_POINTS = 1000
_FEWEST_EFFECTIVE = 50
_MOST_PERIODS = 5000
_SETTINGS = ("folds", "draws", "seed")


class Joint(Model):
    """logit PD = base score + level + the sector's share of the common shift + its own effect.

    `base` is any firm-level model, fitted or not; the default is boosted trees. Economy-wide
    covariates are kept out of it. With an unobserved factor they make the common shift, which is
    learned from the periods, given scores that are cross-fitted by firm. `frailty` carries the
    uncertainty of all this into a forecast. Periods are whole numbers.

    The posterior is evaluated at 4 * `draws` fixed points. `seed` deals only the folds.
    """

    name = "joint"

    equation: Equation
    # A fit has no chains that could disagree. A stored model may hold a sampler's value.
    rhat = 1.0

    def __init__(
        self, base: Model | None = None, *, folds: int = 3, draws: int = 400, seed: int = 1
    ) -> None:
        require_counts(folds=(folds, 2), draws=(draws, 1), seed=(seed, 0))
        if not isinstance(base, Model | None) or isinstance(base, Joint):
            raise InputError(
                "`base` takes a firm-level model, such as `GLM()` or `BoostedTrees()`."
            )
        self.base: Model = model_class("boost")(seed=seed) if base is None else base
        self.folds, self.draws, self.seed = folds, draws, seed

    @property
    def covariates(self) -> list[str]:
        return self.base.covariates

    @property
    def encoder(self) -> Any:
        return getattr(self.base, "encoder")  # noqa: B009

    @property
    def level(self) -> float:
        """The mean shift in training, which `linear_predictor` includes."""
        return self.equation.level

    @property
    def first_period(self) -> int:
        return self.equation.first

    @property
    def last_period(self) -> int:
        return self.equation.series.last

    @property
    def sector_sd(self) -> float:
        return self.equation.sectors.effect_sd

    @property
    def posterior(self) -> Any:
        """It has equally likely values of `sigma` and `alpha`."""
        factor = self.equation.factor
        return getattr(factor, "draws", factor)

    @property
    def sigma(self) -> float:
        """The posterior median of the factor's stationary standard deviation."""
        return float(np.median(self.equation.factor.sigma))

    @property
    def sigma_interval(self) -> tuple[float, float]:
        lower, upper = np.quantile(self.equation.factor.sigma, [0.025, 0.975])
        return float(lower), float(upper)

    @property
    def lags(self) -> dict[str, int]:
        """The series in the equation: 1 for a macro series, and 0 for a column of the panel."""
        return dict(self.equation.series.lags)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and the highest value of each series in training."""
        return dict(self.equation.series.ranges)

    @property
    def economy(self) -> pd.DataFrame:
        """The known values of the series, by period."""
        return self.equation.series.known.copy()

    def linear_predictor(self, covariates: pd.DataFrame) -> FloatArray:
        return self.base.linear_predictor(self._scored(covariates)) + self.level

    def predict(
        self, covariates: pd.DataFrame, period: int | None = None, sectors: ArrayLike | None = None
    ) -> FloatArray:
        """Each row's probability of an event, given the economy-wide values that the row has."""
        rows = self._scored(covariates)
        logits, names = self.linear_predictor(rows), [n for n in self.lags if n in rows]
        if not names or not len(rows):
            return self.frailty(period).marginal_pd(logits, sectors)
        chances, labels = np.empty(len(rows)), None if sectors is None else np.asarray(sectors)
        slopes = self.posterior.coefficients()[0][1:]
        for members, values in self.equation.series.alike(rows, slopes):
            frailty = self.frailty(period, values)
            own = None if labels is None else labels[members]
            chances[members] = frailty.marginal_pd(logits[members], own)
        return chances

    def frailty(self, period: int | None = None, economy: Any = None) -> Frailty:
        """The shift in a period, by default the one after the last.

        `economy` gives that period's economy-wide values, by name or as rows of the period. Those
        that are neither given nor in `macro` are averaged over.
        """
        self._require_fit()
        period = self.last_period + 1 if period is None else int(period)
        return self.equation.frailties(period, 1, self._of_period(economy, period))[0]

    def frailty_given(self, rows: pd.DataFrame, period: int | None = None) -> Frailty:
        return self.frailty(period, rows)

    def frailty_batches(self, rows: pd.DataFrame, period: int | None, count: int) -> list[Frailty]:
        period = self.last_period + 1 if period is None else int(period)
        return self.equation.batches(period, self._of_period(rows, period), count)

    def extrapolation(self, rows: Any, period: int | None = None) -> list[str]:
        """Warnings about a period's values outside the range seen, given as to `frailty`."""
        self._require_fit()
        series = self.equation.series
        period = self.last_period + 1 if period is None else int(period)
        values = series.known.reindex([period])
        if (given := self._of_period(rows, period)) is not None:
            values = given.fillna(values)
        return series.extrapolation(values)

    def _of_period(self, economy: Any, period: int) -> pd.DataFrame | None:
        if economy is None:
            return None
        if not isinstance(economy, Mapping | pd.Series):
            economy = as_frame(economy, self._columns)
        return self.equation.series.of_period(economy, period)

    def paths(
        self,
        first_period: int,
        periods: int,
        sectors: Sequence[object] | None = None,
        economy: pd.DataFrame | None = None,
    ) -> ShiftPaths:
        """The shift over several periods, for each of some distinct sectors.

        `economy` has values of the series by period. Where it has none, they follow their own
        dynamics.
        """
        self._require_fit()
        require_counts(periods=(periods, 1))
        names = [None] if sectors is None else list(sectors)
        return self.equation.paths(int(first_period), periods, names, economy)

    def fitted_shifts(self, periods: ArrayLike, sectors: ArrayLike | None = None) -> FloatArray:
        """The posterior mean of each row's shift, for rows of the training periods."""
        self._require_fit()
        return self.equation.fitted(np.asarray(periods, dtype=np.int64), sectors)

    def summary(self) -> pd.DataFrame:
        """The posterior's centres and standard deviations; `base.summary()` has the score's."""
        self._require_fit()
        rows = [(*row, np.nan, np.nan) for row in self.equation.estimates()]
        return pd.DataFrame(rows, columns=SUMMARY_COLUMNS)

    def fit(
        self,
        covariates: pd.DataFrame,
        events: ArrayLike,
        firms: ArrayLike | None = None,
        periods: ArrayLike | None = None,
        sectors: ArrayLike | None = None,
        macro: pd.DataFrame | None = None,
    ) -> Self:
        """A fitted base must have been fitted to these rows. It is kept as it is, unless it uses
        an economy-wide covariate: then a copy is fitted without.

        `macro` has further series, indexed by the period on which they act. It may go on after
        the last period, with values that are published before the period begins.
        """
        given = self._given(covariates, events, firms=firms, periods=periods, sectors=sectors)
        self._fit(given.covariates, given.events, **given.labels, macro=macro)
        self._finish(given)
        return self

    def refit(
        self,
        covariates: pd.DataFrame,
        events: ArrayLike,
        firms: ArrayLike | None = None,
        periods: ArrayLike | None = None,
    ) -> Self:
        rows = self._refitted(covariates)
        names = [*self.covariates, *(name for name in self.economy_columns if name in rows)]
        macro = [name for name, lag in self.lags.items() if lag]
        series = self.economy[macro] if macro else None
        return self.tuned_copy().fit(rows[names], events, firms, periods, macro=series)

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
        macro: pd.DataFrame | None = None,
    ) -> None:
        index = _period_index(periods, len(events))
        first, last = int(index.min()), int(index.max())
        self.economy_columns = economy_wide(covariates, index)
        values = by_period(covariates, index, self.economy_columns)
        trends = [name for name in values if is_calendar(values[name])]
        series = Series.gather(values.drop(columns=trends), macro, first, last)

        sector: IntArray = np.zeros(len(events), np.int64)
        names: Sequence[object] = ()
        if sectors is not None:
            sector, names = group_codes(sectors, len(events), "sectors", sort=True)
        scores = self._scores(covariates.drop(columns=self.economy_columns), events, firms, index)
        cells = Cells.of(scores, events, index - first, sector)
        points = max(_POINTS_PER_DRAW * self.draws, _FEWEST_POINTS)
        self.equation = Equation.fit(cells, series, list(map(str, names)), points)

        factor, inherited = self.equation.factor, self.base.record
        assert isinstance(factor, Factor)
        is_accurate = factor.effective_points >= _FEWEST_EFFECTIVE
        self.record = FitRecord(
            n=len(events),
            events=int(np.count_nonzero(events)),
            loglik=np.nan,
            converged=inherited.converged and is_accurate,
            iterations=points,
            dropped=list(inherited.dropped),
            notes=[f"Scores from the model {self.base.name}, cross-fitted by firm."],
            warnings=list(inherited.warnings),
        )
        self.record.notes += _economy_notes(self.economy_columns, trends, series.lags)
        if not is_accurate:
            self.record.warnings.append(
                "The factor's posterior rests on too few points to be accurate. Raise `draws`."
            )

    def _scores(
        self, covariates: pd.DataFrame, events: IntArray, firms: ArrayLike | None, index: IntArray
    ) -> FloatArray:
        """Fit the base if need be. Each row's score is from a fit that never saw its firm."""
        is_fitted = hasattr(self.base, "record")
        if is_fitted and not set(self.base.covariates).isdisjoint(self.economy_columns):
            covariates = covariates[[name for name in self.base.covariates if name in covariates]]
            is_fitted = False
        if not is_fitted:
            if self.economy_columns:
                self.base = _without(self.base, self.economy_columns, covariates.shape[1])
            self.base.fit(covariates, events, firms, index)
        scores = self.base.held_out_scores(covariates, events, firms)
        if scores is not None:
            return scores
        folds = firm_folds(firms, events, self.folds, self.seed, covariates[self.base.covariates])
        scores = np.empty(len(events))
        for fold in range(self.folds):
            logging.getLogger(__name__).info("cross-fitting, fold %d of %d", fold + 1, self.folds)
            kept = folds != fold
            own = None if firms is None else pd.Series(firms)[kept]
            model = self.base.refit(covariates[kept], events[kept], own, index[kept])
            scores[~kept] = model.linear_predictor(covariates[~kept])
        return scores

    def to_dict(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in (*_SETTINGS, "rhat")},
            "economy_columns": list(self.economy_columns),
            "base": self.base.to_record(),
            **self.equation.to_dict(),
        }

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        model = cls(model_from_dict(state["base"]), **{name: state[name] for name in _SETTINGS})
        model.rhat, model.economy_columns = state["rhat"], state.get("economy_columns", [])
        model.equation = Equation.from_dict(state)
        return model


def _without(base: Model, names: Sequence[str], columns_left: int) -> Model:
    """A copy of a model whose settings mention none of some columns."""
    if not columns_left:
        intercept: Model = model_class("glm")()
        return intercept
    twin: Any = copy.copy(base)
    if getattr(twin, "smooths", None):
        terms = parse_terms(twin.smooths)
        twin.smooths = [str(term) for term in terms if set(term.covariates).isdisjoint(names)]
    if getattr(twin, "unbounded", None):
        twin.unbounded = [name for name in twin.unbounded if name not in names]
    trimmed: Model = twin
    return trimmed


def _economy_notes(columns: Sequence[str], trends: list[str], lags: dict[str, int]) -> list[str]:
    rest = [name for name in columns if name not in lags and name not in trends]
    groups = {
        "Economy-wide, so in the factor's equation and not in the score": list(lags),
        "Counting time, so left to the level's drift and not in the score": trends,
        "Labels of periods, so left to the factor and not in the score": rest,
    }
    return [f"{text}: {', '.join(map(str, names))}." for text, names in groups.items() if names]


def _period_index(periods: ArrayLike | None, rows: int) -> IntArray:
    values = np.asarray(periods)
    if values.shape != (rows,) or values.dtype.kind not in "iuf" or (values % 1 != 0).any():
        raise InputError("The joint model needs `periods`: a whole number a row, such as the year.")
    if _are_calendar_codes(distinct := np.unique(values).astype(np.int64)):
        raise InputError(
            f"The periods {', '.join(map(str, distinct[:3]))} and so on are not numbered in steps "
            "of one. Give the year, or a count such as `12 * year + month` or `4 * year + quarter`."
        )
    if not 1 <= np.ptp(values) < _MOST_PERIODS:
        raise InputError(
            f"The periods run from {values.min()} to {values.max()}. The joint model needs between "
            f"2 and {_MOST_PERIODS:,} of them, numbered in steps of one."
        )
    return values.astype(np.int64)


def _are_calendar_codes(distinct: IntArray) -> bool:
    """As 201012 or 20104, which jump at each new year; or with a long step in common."""
    for base, parts in ((100, 12), (10, 4)):
        year, part = np.divmod(distinct, base)
        if ((year >= 1900) & (year < 2200) & (part >= 1) & (part <= parts)).all() and np.ptp(year):
            return True
    return len(distinct) > 2 and bool(np.gcd.reduce(np.diff(distinct)) > 4)
