"""Gradient boosted trees (Christoffersen, Matin & Mølgaard, section 3.3)."""

import copy
import logging
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xgboost
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError
from codefault.models.base import FitRecord, Model
from codefault.models.chunks import ordered_map, row_blocks, thread_count
from codefault.models.encoding import Encoder
from codefault.models.firm.sampling import sample_size, sample_weights
from codefault.models.folds import firm_folds, row_chances
from codefault.models.inputs import require_counts
from codefault.models.ranges import evenly_spaced
from codefault.risk.scores import auc

log = logging.getLogger(__name__)

_SETTINGS = (
    *("learning_rates", "max_trees", "depth", "bins"),
    *("folds", "tuning_rows", "others_per_event", "tune", "seed"),
)
_RESULTS = ("learning_rate", "trees", "tuning", "fold_boosters")
# The cross-validated AUC is looked at after each stride of trees, until it has stopped rising.
_STRIDE = 10
_PATIENCE = 3
_SLOW_RATE = 0.1
# Other rows for each event, and the fewest of them: to grow the folds' trees, and to judge them.
_GROWN_ON = 4, 4_000
_JUDGED_ON = 10, 10_000
_FEWEST_FITTED = 200_000
# The most that a tree moves a log-odds. From a rare event's rate, Newton's step overshoots widely.
_LONGEST_STEP = 1.5
_BLOCK_ROWS = 65_536


class BoostedTrees(Model):
    """XGBoost on unwinsorised covariates.

    The learning rate and the number of trees maximise the AUC in cross-validation by firm. With
    `tune=False`, the first learning rate and `max_trees` are used as they are, on every row.
    Otherwise more than 200,000 rows are thinned to a weighted sample with `others_per_event`.
    """

    name = "boost"

    encoder: Encoder
    booster: xgboost.Booster
    learning_rate: float
    trees: int
    # For each learning rate: its best number of trees, and the AUC there.
    tuning: list[dict[str, float]]
    # The chosen trees of each cross-validation fit, in XGBoost's format.
    fold_boosters: list[str]
    # Whether columns, folds and samples are independent of the order of the training data.
    _orderless = True

    def __init__(
        self,
        *,
        learning_rates: Sequence[float] = (0.1,),
        max_trees: int = 300,
        depth: int = 3,
        bins: int = 64,
        folds: int = 5,
        tuning_rows: int = 100_000,
        others_per_event: int | None = 8,
        tune: bool = True,
        seed: int = 1,
    ) -> None:
        require_counts(max_trees=(max_trees, 1), depth=(depth, 1), bins=(bins, 2), seed=(seed, 0))
        require_counts(folds=(folds, 2), tuning_rows=(tuning_rows, 10))
        if others_per_event is not None:
            require_counts(others_per_event=(others_per_event, 1))
        self.others_per_event = others_per_event
        rates = np.atleast_1d(learning_rates)
        if (
            not rates.size
            or rates.dtype.kind not in "iuf"
            or not ((rates > 0) & (rates <= 1)).all()
        ):
            raise InputError("`learning_rates` takes one or more numbers above 0 and up to 1.")
        self.learning_rates, self.max_trees = rates.tolist(), max_trees
        self.depth, self.bins, self.folds = depth, bins, folds
        self.tuning_rows, self.tune, self.seed = tuning_rows, tune, seed

    @property
    def covariates(self) -> list[str]:
        return self.encoder.names

    def linear_predictor(self, covariates: pd.DataFrame) -> FloatArray:
        covariates = self._scored(covariates)
        self.booster.set_param({"nthread": thread_count()})
        return self._margins(self.booster, covariates)

    def held_out_scores(
        self, covariates: pd.DataFrame, events: IntArray, firms: ArrayLike | None
    ) -> FloatArray | None:
        if not self.fold_boosters or not self._orderless or len(events) != self.record.n:
            return None
        folds = firm_folds(firms, events, self.folds, self.seed, covariates[self.covariates])
        boosters, scores = list(map(_from_text, self.fold_boosters)), np.empty(len(events))
        for block, features in self._blocks(covariates):
            for fold, booster in enumerate(boosters):
                if (rows := folds[block] == fold).any():
                    scores[block][rows] = booster.inplace_predict(
                        features[rows], predict_type="margin"
                    )
        return scores

    def _fit(
        self,
        covariates: pd.DataFrame,
        events: IntArray,
        firms: ArrayLike | None,
        periods: ArrayLike | None,
    ) -> None:
        self.encoder, self._orderless = Encoder.learn(covariates), True
        if not self.encoder.names:
            raise InputError("Every covariate is constant in the training rows. Give others.")
        self.learning_rate, self.trees = self.learning_rates[0], self.max_trees
        self.tuning, self.fold_boosters = [], []
        used, weights = covariates[self.covariates], None
        if self.tune:
            folds = firm_folds(firms, events, self.folds, self.seed, used)
            chances = row_chances(used, events, firms, periods, self.seed)
            risk = self._risk(used, events, chances)
            if self.others_per_event is not None:
                size = sample_size(events, self.others_per_event, _FEWEST_FITTED)
                weights = sample_weights(events, size, chances, risk) if size < len(used) else None
        rows = slice(None) if weights is None else np.flatnonzero(weights)
        features = self._features(used.iloc[rows])
        bins = self._bin_edges(features)
        if self.tune:
            self._tune(used, events, folds, bins, chances, risk)

        more = {"label": events[rows], "weight": None if weights is None else weights[rows]}
        matrix = self._matrix(features, thread_count(), ref=bins, **more)
        del features
        booster = self._booster(matrix, self.learning_rate, events, thread_count())
        for tree in range(self.trees):
            booster.update(matrix, tree)
            log.info("tree %d of %d", tree + 1, self.trees)
        # The copy holds the trees, and not the training rows.
        self.booster = booster.copy()
        logits: FloatArray
        if weights is None:
            logits = booster.predict(matrix, output_margin=True).astype(np.float64)
        else:
            logits = self._margins(self.booster, used)
        self.record = FitRecord(
            n=len(events),
            events=int(np.count_nonzero(events)),
            loglik=float(events @ logits - np.logaddexp(0, logits).sum()),
            iterations=self.trees,
            dropped=self.encoder.constant,
            notes=[
                f"{self.trees} trees at a learning rate of {self.learning_rate:g}.",
                *self.encoder.notes,
            ],
        )
        if weights is not None:
            self.record.notes.append(f"Grown on a weighted sample of {matrix.num_row():,} rows.")
        if constant := ", ".join(self.encoder.constant):
            self.record.notes.append(f"Dropped as constant in the training rows: {constant}.")

    def _tune(
        self,
        covariates: pd.DataFrame,
        events: IntArray,
        folds: IntArray,
        bins: Any,
        chances: FloatArray,
        risk: FloatArray,
    ) -> None:
        # Ranking is judged on a plain sample, since the AUC here takes no weights.
        judged = sample_weights(events, self._tuning_size(events, _JUDGED_ON), 1 - chances) > 0
        weights = sample_weights(events, self._tuning_size(events, _GROWN_ON), chances, risk)
        rows = np.flatnonzero(judged | (weights > 0))
        features, outcomes = self._features(covariates.iloc[rows]), events[rows]
        judged, weights, folds = judged[rows], weights[rows], folds[rows]
        splits = []
        for fold in range(self.folds):
            train, test = (weights > 0) & (folds != fold), judged & (folds == fold)
            more = {"label": outcomes[train], "weight": weights[train], "ref": bins}
            matrix = self._matrix(features[train], 1, **more)
            splits.append((matrix, features[test], outcomes[test]))
        # If only the number of trees is sought, half as many at twice the rate trace the same path.
        is_thinned = np.count_nonzero(weights) < len(events)
        is_slow = self.learning_rates[0] <= _SLOW_RATE and self.max_trees % _STRIDE == 0
        pace = 2 if is_thinned and is_slow and len(self.learning_rates) == 1 else 1
        trials = [self._try_rate(rate, pace, splits, events) for rate in self.learning_rates]
        best, boosters = max(trials, key=lambda trial: trial[0]["auc"])
        self.tuning = [result for result, _ in trials]
        self.learning_rate, self.trees = best["learning_rate"], int(best["trees"])
        self.fold_boosters = [_as_text(booster[: self.trees // pace]) for booster in boosters]

    def _tuning_size(self, events: IntArray, others: tuple[int, int]) -> int:
        size = sample_size(events, *others)
        # Thinning that saves less than half is not worth its noise.
        return min(self.tuning_rows, size if 2 * size < len(events) else len(events))

    def _risk(self, covariates: pd.DataFrame, events: IntArray, chances: FloatArray) -> FloatArray:
        """Rough probabilities from a few trees, which say what rows the samples need most."""
        # Other random numbers than the later samples', which must not favour rows that it saw.
        used = sample_weights(events, self._tuning_size(events, _GROWN_ON), chances * 4096 % 1) > 0
        features = self._features(covariates[used])
        # Without the weights the odds are too high by a constant, and the trees learn faster.
        more = {"label": events[used], "ref": self._bin_edges(features)}
        matrix = self._matrix(features, thread_count(), **more)
        booster = self._booster(matrix, 0.5, events[used], thread_count())
        for tree in range(_STRIDE):
            booster.update(matrix, tree)
        excess = logit(events[used].mean()) - logit(events.mean())
        return np.asarray(expit(self._margins(booster, covariates) - excess))

    def _try_rate(
        self,
        rate: float,
        pace: int,
        splits: list[tuple[Any, FloatArray, IntArray]],
        events: IntArray,
    ) -> tuple[dict[str, float], list[xgboost.Booster]]:
        boosters = [self._booster(matrix, pace * rate, events, 1) for matrix, _, _ in splits]
        margins = [np.zeros(len(outcomes)) for _, _, outcomes in splits]

        def grow(fold: int) -> float:
            (matrix, held_out, outcomes), booster = splits[fold], boosters[fold]
            first = booster.num_boosted_rounds()
            last = min(first + _STRIDE // pace, self.max_trees // pace)
            for tree in range(first, last):
                booster.update(matrix, tree)
            margins[fold] += booster.inplace_predict(
                held_out, iteration_range=(first, last), predict_type="margin"
            )
            return auc(outcomes, margins[fold])

        curve: list[float] = []
        for _ in range(0, self.max_trees, _STRIDE):
            curve.append(float(np.nanmean(list(ordered_map(grow, range(len(splits)))))))
            log.info("learning rate %g: AUC %.4f", rate, curve[-1])
            if len(curve) - 1 - np.argmax(curve) >= _PATIENCE:
                break
        best = int(np.argmax(curve))
        trees = min((best + 1) * _STRIDE, self.max_trees)
        return {"learning_rate": rate, "trees": trees, "auc": curve[best]}, boosters

    @property
    def _order(self) -> list[str]:
        """The covariates as XGBoost gets them. It breaks ties between splits by their place."""
        return sorted(self.encoder.names) if self._orderless else self.encoder.names

    def _probe(self) -> dict[str, list[Any]]:
        return self.encoder.probe()

    def _blocks(self, covariates: pd.DataFrame) -> Iterator[tuple[slice, FloatArray]]:
        """The features a block of rows at a time, since all at once would double the memory."""
        arrays = self._arrays(covariates)
        for start in range(0, len(covariates), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            yield block, _side_by_side([values[block] for values in arrays])

    def _margins(self, booster: xgboost.Booster, covariates: pd.DataFrame) -> FloatArray:
        margins = np.empty(len(covariates))
        for block, features in self._blocks(covariates):
            margins[block] = booster.inplace_predict(features, predict_type="margin")
        return margins

    def _features(self, covariates: pd.DataFrame) -> FloatArray:
        return _side_by_side(self._arrays(covariates))

    def _arrays(self, covariates: pd.DataFrame) -> list[FloatArray]:
        arrays = self.encoder.arrays(covariates, self._order)
        for name, kind in self.encoder.numeric.items():
            # The trees know a branch for a missing value only where training had one.
            if not kind.was_missing and np.isnan(arrays[name].sum()):
                arrays[name] = kind.clean(arrays[name])
        return list(arrays.values())

    def _bin_edges(self, features: FloatArray) -> xgboost.QuantileDMatrix:
        """Bins for all folds: finding them per fold costs more than the trees."""

        def of_column(place: int) -> FloatArray:
            if category := self.encoder.categories.get(names[place]):
                return np.arange(len(category.levels), dtype=np.float32)
            return _edges(features[:, place], self.bins)

        names = self._order
        edges = list(ordered_map(of_column, range(len(names))))
        table = np.full((max(map(len, edges)), len(edges)), np.nan, np.float32)
        for column, values in enumerate(edges):
            table[: len(values), column] = values
        return self._matrix(table, 1)

    def _matrix(self, features: FloatArray, threads: int, **more: Any) -> xgboost.QuantileDMatrix:
        return xgboost.QuantileDMatrix(
            features,
            feature_types=["c" if name in self.encoder.categories else "q" for name in self._order],
            enable_categorical=True,
            max_bin=self.bins,
            nthread=threads,
            **more,
        )

    def _booster(self, matrix: Any, rate: float, events: IntArray, threads: int) -> xgboost.Booster:
        settings = {
            "objective": "binary:logistic",
            "base_score": float(events.mean()),
            "eta": rate,
            "max_delta_step": _LONGEST_STEP / rate,
            "max_depth": self.depth,
            "max_bin": self.bins,
            "nthread": threads,
            "seed": self.seed,
        }
        return xgboost.Booster(settings, [matrix])

    def tuned_copy(self) -> Self:
        twin = copy.copy(self)
        twin.learning_rates, twin.max_trees, twin.tune = [self.learning_rate], self.trees, False
        return twin

    def to_dict(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in (*_SETTINGS, *_RESULTS)},
            "orderless": self._orderless,
            "encoder": self.encoder.to_dict(),
            "booster": _as_text(self.booster),
        }

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        state = {"others_per_event": None, **state}
        model = cls(**{name: state[name] for name in _SETTINGS})
        vars(model).update({name: state[name] for name in _RESULTS})
        model._orderless = state.get("orderless", False)
        model.encoder = Encoder.from_dict(state["encoder"])
        model.booster = _from_text(state["booster"])
        return model


def _side_by_side(columns: list[FloatArray]) -> FloatArray:
    features = np.empty((len(columns[0]), len(columns)), np.float32)
    limit = np.finfo(np.float32).max / 4
    for block in row_blocks(len(features), 4 * len(columns)):
        with np.errstate(over="ignore"):
            part = np.array([values[block] for values in columns], np.float32)
        features[block] = part.clip(-limit, limit, out=part).T
    return features


def _edges(values: FloatArray, bins: int) -> FloatArray:
    """Quantiles, among which a value that many rows share takes the room of one bin only."""
    ordered = np.sort(values)
    ordered = ordered[: ordered.searchsorted(np.float32(np.nan))]
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    if np.count_nonzero(is_new) <= bins:
        return ordered[is_new]
    marks = evenly_spaced(ordered, bins + 1)
    common = np.unique(marks[1:][marks[1:] == marks[:-1]])
    if common.size:
        ends = np.column_stack([ordered.searchsorted(common, side) for side in ("left", "right")])
        ordered = np.concatenate(np.split(ordered, ends.ravel())[::2])
    return np.union1d(evenly_spaced(ordered, bins - len(common)), common)


def _as_text(booster: xgboost.Booster) -> str:
    return booster.save_raw("json").decode()


def _from_text(text: str) -> xgboost.Booster:
    return xgboost.Booster({"nthread": thread_count()}, model_file=bytearray(text.encode()))
