"""The graphical probit: sector effects that vary by region and are linked in a sparse network."""

import logging
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, ClassVar, Literal, Self, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray
from codefault.errors import InputError, suggestion
from codefault.models.inputs import checked_events, require_counts
from codefault.models.network.cells import Cells, Estimate
from codefault.models.network.gaussian import correlation
from codefault.models.network.path import Estimator, PathPoint, PenaltyPath, sampling_covariance
from codefault.models.network.penalties import Regulariser
from codefault.models.network.probits import Probit, Scorer
from codefault.models.network.splitting import set_aside
from codefault.risk.scores import auc

Choice = Literal["ebic", "auc", "holdout_auc"]
Holdout = tuple[pd.DataFrame, ArrayLike, ArrayLike, ArrayLike]

MOST_SECTORS = 200
MOST_ENTRIES = 100_000_000
VALIDATION_SHARE = 0.25
SINGULAR_SHRINKAGE = 0.05

_PATH_COLUMNS = ["penalty", "links", "loglik", "ebic", "holdout_auc", "iterations", "converged"]


class GraphicalProbit(Probit):
    """Tosetti & Vinciotti's (2019) correlated mixed probit.

    `penalty` is a number (0: maximum likelihood), or the rule that chooses one along a path:
    "ebic"; "auc", on a quarter of the rows set aside for it; or the paper's "holdout_auc", on the
    `holdout` given to `fit`, whose AUC is then no longer a fair test.
    """

    name: ClassVar[str] = "graphical"
    covariance: FloatArray
    precision: FloatArray
    chosen_penalty: float
    path: pd.DataFrame
    thin_sectors: list[str]

    def __init__(
        self,
        *,
        estimator: Estimator = "ep",
        penalty: Choice | float = "ebic",
        regulariser: Regulariser = "lasso",
        path_length: int = 20,
        min_events: int = 20,
        winsorize: tuple[float, float] | None = None,
        missing: str = "impute",
        seed: int = 1,
    ) -> None:
        super().__init__(winsorize=winsorize, missing=missing)
        _check_word("estimator", estimator, get_args(Estimator))
        _check_word("regulariser", regulariser, get_args(Regulariser))
        if isinstance(penalty, str):
            _check_word("penalty", penalty, get_args(Choice))
        elif not (isinstance(penalty, Real) and penalty >= 0):
            raise InputError(f"`penalty` is {penalty}. Give a number from 0 up, 'ebic' or 'auc'.")
        require_counts(path_length=(path_length, 0), min_events=(min_events, 0), seed=(seed, 0))
        if path_length < 3:
            raise InputError(f"`path_length` is {path_length}. A path needs at least 3 penalties.")
        self.estimator, self.penalty, self.regulariser = estimator, penalty, regulariser
        self.path_length, self.min_events, self.seed = path_length, min_events, seed

    def fit(
        self,
        covariates: pd.DataFrame,
        events: ArrayLike,
        regions: ArrayLike | None = None,
        sectors: ArrayLike | None = None,
        holdout: Holdout | None = None,
    ) -> Self:
        """`holdout` is other rows' covariates, events, regions and sectors, to score `path` on."""
        if self.penalty == "holdout_auc" and holdout is None:
            raise InputError("The penalty 'holdout_auc' needs a `holdout`. Give one, or use 'auc'.")
        cells = self._learn_cells(covariates, events, regions, sectors)
        _check_size(cells)
        path = self._new_path(cells)
        penalties = self._penalties(path)
        points, self.path = _follow(path, penalties, self._judge(holdout))
        self.path["validation_auc"] = np.nan
        if self.penalty == "auc":
            self.path["validation_auc"] = self._validate(cells, penalties)
        chosen = self._choose()
        self.path["chosen"] = self.path.index == chosen
        point = path.refit(points[chosen]) if self.refits else points[chosen]
        estimate = point.estimate
        self.chosen_penalty = float(penalties[chosen])
        self.covariance, self.precision = estimate.covariance, estimate.precision
        self.thin_sectors = [self.sectors[sector] for sector in np.flatnonzero(~path.free)]
        self._scorer = _scorer(estimate)
        self._sampling_covariance = sampling_covariance(cells, estimate, path.free)
        self.record = self._new_record(cells, point.log_likelihood, estimate.converged)
        self.record.iterations = estimate.iterations
        self._review()
        self._review_network(cells)
        return self

    @property
    def refits(self) -> bool:
        """Whether the model is the relaxed fit on the chosen links, which is what eBIC judged."""
        return (self.estimator, self.penalty, self.regulariser) == ("ep", "ebic", "lasso")

    @property
    def singular(self) -> bool:
        """Whether some sectors' effects are exact combinations of the others'."""
        return bool(np.linalg.eigvalsh(correlation(self.covariance))[0] < 1e-4)

    def network(self) -> pd.DataFrame:
        """Every pair of sectors, both ways. A partial correlation of zero is a missing link."""
        self._require_fit()
        size, correlations = len(self.sectors), correlation(self.covariance)
        precision = self.precision
        if self.singular:
            precision = np.linalg.inv(
                (1 - SINGULAR_SHRINKAGE) * correlations + SINGULAR_SHRINKAGE * np.eye(size)
            )
        matrices = {
            "covariance": self.covariance,
            "correlation": correlations,
            "partial_correlation": 2 * np.eye(size) - correlation(precision),
        }
        pairs = {"sector_a": np.repeat(self.sectors, size), "sector_b": self.sectors * size}
        values = {name: (matrix + matrix.T).ravel() / 2 for name, matrix in matrices.items()}
        return pd.DataFrame(pairs | values)

    def effects(self) -> pd.DataFrame:
        """Each cell's effect on the probit scale. An empty cell's comes from linked sectors."""
        self._require_fit()
        return pd.DataFrame(
            {
                "region": np.repeat(self.regions, len(self.sectors)),
                "sector": self.sectors * len(self.regions),
                "effect": self._scorer.means[:-1, :-1].ravel(),
                "sd": np.sqrt(self._scorer.variances[:-1, :-1].ravel()),
            }
        )

    def _needed_labels(
        self, regions: ArrayLike | None, sectors: ArrayLike | None
    ) -> tuple[ArrayLike | None, ArrayLike | None]:
        if regions is None or sectors is None:
            raise InputError("The graphical model needs each row's `regions` and `sectors`.")
        return regions, sectors

    def _new_path(self, cells: Cells) -> PenaltyPath:
        return PenaltyPath(cells, self.estimator, self.regulariser, self.min_events, self.seed)

    def _penalties(self, path: PenaltyPath) -> list[float]:
        if not isinstance(self.penalty, str):
            return [self.penalty]
        return [*path.grid(self.path_length - 1), 0.0] if path.free.sum() > 1 else [np.inf]

    def _judge(self, holdout: Holdout | None) -> Callable[[Estimate], float]:
        if holdout is None:
            return lambda estimate: np.nan
        covariates, events, regions, sectors = holdout
        rows = self._encode(covariates, regions, sectors)
        outcomes = checked_events(events, len(rows[0]))
        return lambda estimate: auc(outcomes, _scorer(estimate).probabilities(*rows))

    def _validate(self, cells: Cells, penalties: Sequence[float]) -> list[float]:
        events = cells.signs > 0
        aside = set_aside(events, VALIDATION_SHARE, np.random.default_rng([self.seed, 1]))
        if min(events[aside].sum(), (~events[aside]).sum()) < 5:
            raise InputError(
                f"With {events.sum():,} events in {len(events):,} rows, a validation split is too "
                "small to choose by AUC. Set `penalty: ebic`."
            )
        path = self._new_path(cells.subset(~aside))
        rows = cells.design[aside], *np.divmod(cells.cell[aside], cells.sectors)
        return [
            auc(events[aside], _scorer(estimate).probabilities(*rows)) if estimate else np.nan
            for estimate in map(path.fit, penalties)
        ]

    def _choose(self) -> int:
        """The best point that converged, or else the best of any; ties go to the sparser."""
        path = self.path
        rules = {"auc": path["validation_auc"], "holdout_auc": path["holdout_auc"]}
        scores = rules.get(str(self.penalty), -path["ebic"]) if len(path) > 1 else path["loglik"]
        scores = scores[path["loglik"].notna()]
        if scores.isna().all():
            raise InputError(
                f"The sector covariance is too ill-conditioned for the estimator "
                f"'{self.estimator}' at this penalty. Use a larger penalty, or `estimator: ep`."
            )
        sound = scores[self.path["converged"]].dropna()
        return int((sound if len(sound) else scores).idxmax())

    def _review_network(self, cells: Cells) -> None:
        notes, warnings = self.record.notes, self.record.warnings
        if self.thin_sectors:
            notes.append(
                f"Sectors with fewer than {self.min_events} events or non-events (`min_events`) "
                f"have no links and share a pooled variance: {', '.join(self.thin_sectors)}."
            )
        if self.estimator in ("group_average", "mean_field"):
            notes.append(
                "The paper's mean-field estimators are biased in small cells, and understate "
                "the standard error of whatever is constant within a cell, such as the intercept. "
                "`estimator: ep` does neither."
            )
        if self.singular:
            warnings.append(
                "The sector covariance is singular: the data cannot tell some sectors' effects "
                "from combinations of the others'. Coefficients and predictions stand. Partial "
                f"correlations are shown after shrinking correlations by {SINGULAR_SHRINKAGE:.0%}; "
                "set a positive `penalty` for a network to interpret."
            )
        if cells.regions < cells.sectors:
            notes.append(
                f"There are fewer regions ({cells.regions}) than sectors ({cells.sectors}), so "
                "the links rest on few observations and depend on the penalty."
            )
        degrees = (self.precision != 0).sum(axis=0) - 1
        if degrees.max() >= max(6, 0.4 * degrees.sum() / 2):
            notes.append(
                f"Sector {self.sectors[degrees.argmax()]} holds {degrees.max()} of the "
                f"{degrees.sum() // 2} links. If all of a region's sectors share a shock, a sparse "
                "network routes it through one sector, which need not be its source."
            )
        wide = [self.sectors[sector] for sector in np.flatnonzero(self.covariance.diagonal() > 4)]
        if wide:
            warnings.append(
                f"The effects of {', '.join(wide)} have a standard deviation above 2 on the probit "
                "scale, which usually means that their cells are too small. Raise `min_events`, "
                "or merge sectors or regions."
            )
        if len(self.path) > 1 and (unsound := int((~self.path["converged"]).sum())):
            notes.append(f"{unsound} of the path's {len(self.path)} penalties did not converge.")

    def _state(self) -> dict[str, Any]:
        state = super()._state()
        for name in ("estimator", "penalty", "regulariser", "path_length", "min_events", "seed"):
            state["settings"][name] = getattr(self, name)
        for name in ("covariance", "precision", "chosen_penalty", "thin_sectors"):
            state[name] = getattr(self, name)
        return {**state, "path": self.path.to_dict("list")}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.covariance = np.array(state["covariance"])
        self.precision = np.array(state["precision"])
        self.chosen_penalty, self.thin_sectors = state["chosen_penalty"], state["thin_sectors"]
        self.path = pd.DataFrame(state["path"])


def _follow(
    path: PenaltyPath, penalties: Sequence[float], judge: Callable[[Estimate], float]
) -> tuple[dict[int, PathPoint], pd.DataFrame]:
    """The points that could be fitted, by position, and a row for every penalty."""
    points: dict[int, PathPoint] = {}
    rows: list[dict[str, Any]] = [{"penalty": each, "converged": False} for each in penalties]
    for position, penalty in enumerate(penalties):
        logging.getLogger(__name__).info("penalty %d of %d", position + 1, len(penalties))
        if point := path.point(penalty):
            points[position] = point
            rows[position].update(
                links=int(point.estimate.links.sum()),
                loglik=point.log_likelihood,
                holdout_auc=judge(point.estimate),
                iterations=point.estimate.iterations,
                converged=point.estimate.converged,
            )
    if len(penalties) > 1:
        for position, ebic in zip(points, path.extended_bics([*points.values()]), strict=True):
            rows[position]["ebic"] = ebic
    return points, pd.DataFrame(rows).reindex(columns=_PATH_COLUMNS)


def _scorer(estimate: Estimate) -> Scorer:
    """In a new region a sector has its own variance; a new sector has the average one."""
    prior = estimate.covariance.diagonal()
    variances = np.vstack([estimate.effect_variances, prior])
    variances = np.pad(variances, ((0, 0), (0, 1)), constant_values=prior.mean())
    return Scorer(estimate.coefficients, np.pad(estimate.effects, (0, 1)), variances)


def _check_word(setting: str, word: str, known: Sequence[str]) -> None:
    if word not in known:
        raise InputError(f"`{setting}` cannot be '{word}'. {suggestion(word, known)}")


def _check_size(cells: Cells) -> None:
    if cells.regions < 2:
        raise InputError(
            "All rows are in one region, and links are learned from how sectors move together "
            "across regions. Name a column with several values, such as a period, as the region."
        )
    if cells.sectors > MOST_SECTORS or cells.regions * cells.sectors**2 > MOST_ENTRIES:
        raise InputError(
            f"There are {cells.sectors:,} sectors and {cells.regions:,} regions; the limits are "
            f"{MOST_SECTORS} sectors and {MOST_ENTRIES:,} for regions times sectors squared. "
            "Use coarser codes."
        )
