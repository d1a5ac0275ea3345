"""Gradient boosted trees (Christoffersen, Matin & Mølgaard, section 3.3)."""

import copy
import logging
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xgboost
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError
from codefault.models.base import FitRecord, Model
from codefault.models.chunks import ordered_map, row_blocks, thread_count
from codefault.models.encoding import Encoder
from codefault.models.folds import firm_folds, row_chances
from codefault.models.inputs import require_counts
from codefault.models.ranges import evenly_spaced
from codefault.risk.scores import auc

log = logging.getLogger(__name__)

_SETTINGS = (
    *("learning_rates", "max_trees", "depth", "bins"),
    *("folds", "tuning_rows", "tune", "seed"),
)
_RESULTS = ("learning_rate", "trees", "tuning", "fold_boosters")
# The cross-validated AUC is looked at after each stride of trees, until it has stopped rising.
_STRIDE = 10
_PATIENCE = 3
_OTHERS_PER_EVENT = 10
_FEWEST_OTHERS = 10_000


class BoostedTrees(Model):
    """XGBoost on unwinsorised covariates.

    The learning rate and the number of trees maximise the AUC in cross-validation by firm. With
    `tune=False`, the first learning rate and `max_trees` are used as they are.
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
        learning_rates: Sequence[float] = (0.1, 0.2),
        max_trees: int = 300,
        depth: int = 3,
        bins: int = 64,
        folds: int = 5,
        tuning_rows: int = 100_000,
        tune: bool = True,
        seed: int = 1,
    ) -> None:
        require_counts(max_trees=(max_trees, 1), depth=(depth, 1), bins=(bins, 2), seed=(seed, 0))
        require_counts(folds=(folds, 2), tuning_rows=(tuning_rows, 10))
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
        if not len(covariates):
            return np.zeros(0)
        self.booster.set_param({"nthread": thread_count()})
        margin = self.booster.inplace_predict(self._features(covariates), predict_type="margin")
        return np.asarray(margin, dtype=np.float64)

    def held_out_scores(
        self, covariates: pd.DataFrame, events: IntArray, firms: ArrayLike | None
    ) -> FloatArray | None:
        if not self.fold_boosters or not self._orderless or len(events) != self.record.n:
            return None
        folds = firm_folds(firms, events, self.folds, self.seed, covariates[self.covariates])
        features, scores = self._features(covariates), np.empty(len(events))
        for fold, text in enumerate(self.fold_boosters):
            rows = folds == fold
            scores[rows] = _from_text(text).inplace_predict(features[rows], predict_type="margin")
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
        features = self._features(covariates)
        bins = self._bin_edges(features)
        self.learning_rate, self.trees = self.learning_rates[0], self.max_trees
        self.tuning, self.fold_boosters = [], []
        if self.tune:
            used = covariates[self.covariates]
            folds = firm_folds(firms, events, self.folds, self.seed, used)
            self._tune(
                features, events, folds, bins, row_chances(used, events, firms, periods, self.seed)
            )

        matrix = self._matrix(features, thread_count(), label=events, ref=bins)
        del features
        booster = self._booster(matrix, self.learning_rate, events, thread_count())
        for tree in range(self.trees):
            booster.update(matrix, tree)
            log.info("tree %d of %d", tree + 1, self.trees)
        logits = booster.predict(matrix, output_margin=True).astype(np.float64)
        # The copy holds the trees, and not the training rows.
        self.booster = booster.copy()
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
        if constant := ", ".join(self.encoder.constant):
            self.record.notes.append(f"Dropped as constant in the training rows: {constant}.")

    def _tune(
        self,
        features: FloatArray,
        events: IntArray,
        folds: IntArray,
        bins: Any,
        chances: FloatArray,
    ) -> None:
        # Ranking is judged on a plain sample, since the AUC here takes no weights.
        judged = sample_weights(events, self.tuning_rows, chances) > 0
        weights = sample_weights(
            events, self.tuning_rows, 1 - chances, self._risk(features, events, bins, chances)
        )
        splits = []
        for fold in range(self.folds):
            train, test = (weights > 0) & (folds != fold), judged & (folds == fold)
            more = {"label": events[train], "weight": weights[train], "ref": bins}
            splits.append((self._matrix(features[train], 1, **more), features[test], events[test]))
        trials = [self._try_rate(rate, splits, events) for rate in self.learning_rates]
        best, boosters = max(trials, key=lambda trial: trial[0]["auc"])
        self.tuning = [result for result, _ in trials]
        self.learning_rate, self.trees = best["learning_rate"], int(best["trees"])
        self.fold_boosters = [_as_text(booster[: self.trees]) for booster in boosters]

    def _risk(
        self, features: FloatArray, events: IntArray, bins: Any, chances: FloatArray
    ) -> FloatArray:
        """Rough probabilities from a few trees, which say what rows the tuning needs most."""
        weights = sample_weights(events, self.tuning_rows, chances)
        used = weights > 0
        # Without the weights the odds are too high by a constant, and the trees learn faster.
        matrix = self._matrix(features[used], thread_count(), label=events[used], ref=bins)
        booster = self._booster(matrix, 0.5, events[used], thread_count())
        for tree in range(_STRIDE):
            booster.update(matrix, tree)
        return np.asarray(booster.inplace_predict(features), dtype=np.float64)

    def _try_rate(
        self, rate: float, splits: list[tuple[Any, FloatArray, IntArray]], events: IntArray
    ) -> tuple[dict[str, float], list[xgboost.Booster]]:
        boosters = [self._booster(matrix, rate, events, 1) for matrix, _, _ in splits]
        margins = [np.zeros(len(outcomes)) for _, _, outcomes in splits]

        def grow(fold: int) -> float:
            (matrix, held_out, outcomes), booster = splits[fold], boosters[fold]
            first = booster.num_boosted_rounds()
            last = min(first + _STRIDE, self.max_trees)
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

    def _features(self, covariates: pd.DataFrame) -> FloatArray:
        arrays = self.encoder.arrays(covariates, self._order)
        for name, kind in self.encoder.numeric.items():
            # The trees know a branch for a missing value only where training had one.
            if not kind.was_missing and np.isnan(arrays[name].sum()):
                arrays[name] = kind.clean(arrays[name])
        features = np.empty((len(covariates), len(arrays)), np.float32)
        limit = np.finfo(np.float32).max / 4
        for block in row_blocks(len(covariates), 4 * len(arrays)):
            columns = np.array([values[block] for values in arrays.values()], np.float64)
            features[block] = columns.clip(-limit, limit, out=columns).T
        return features

    def _bin_edges(self, features: FloatArray) -> xgboost.QuantileDMatrix:
        """Bins for all folds: finding them per fold costs more than the trees."""
        edges = [
            np.arange(len(self.encoder.categories[name].levels))
            if name in self.encoder.categories
            else _edges(column, self.bins)
            for name, column in zip(self._order, features.T, strict=True)
        ]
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
        model = cls(**{name: state[name] for name in _SETTINGS})
        vars(model).update({name: state[name] for name in _RESULTS})
        model._orderless = state.get("orderless", False)
        model.encoder = Encoder.from_dict(state["encoder"])
        model.booster = _from_text(state["booster"])
        return model


def sample_weights(
    events: IntArray, most_rows: int, chances: FloatArray, risk: FloatArray | None = None
) -> FloatArray:
    """The inverse of each row's chance of being sampled, and zero for rows that were not.

    Events are scarce, so other rows go first: given `risk`, mainly safe ones, which teach little.
    """
    is_event = events == 1
    ones, zeros = int(is_event.sum()), int((~is_event).sum())
    kept_ones = min(ones, max(most_rows // 3, most_rows - zeros))
    kept_zeros = min(zeros, most_rows - kept_ones, max(_OTHERS_PER_EVENT * ones, _FEWEST_OTHERS))
    chance = np.where(is_event, kept_ones / ones, kept_zeros / zeros)
    if risk is not None and kept_zeros < zeros:
        chance[~is_event] *= 0.2 + 0.8 * risk[~is_event] / risk[~is_event].mean()
    chance = np.minimum(chance, 1)
    return (chances < chance) / chance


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
