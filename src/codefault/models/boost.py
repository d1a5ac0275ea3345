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
from codefault.models.folds import firm_folds
from codefault.risk.scores import auc

log = logging.getLogger(__name__)

_SETTINGS = (
    *("learning_rates", "max_trees", "depth", "bins"),
    *("folds", "tuning_rows", "tune", "seed"),
)
_RESULTS = ("learning_rate", "trees", "tuning")
# The cross-validated AUC is looked at after each stride of trees, until it has stopped rising.
_STRIDE = 10
_PATIENCE = 3
_ROWS_PER_BIN = 200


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

    def __init__(
        self,
        *,
        learning_rates: Sequence[float] = (0.1, 0.2),
        max_trees: int = 300,
        depth: int = 3,
        bins: int = 64,
        folds: int = 5,
        tuning_rows: int = 150_000,
        tune: bool = True,
        seed: int = 1,
    ) -> None:
        self.learning_rates, self.max_trees = list(learning_rates), max_trees
        self.depth, self.bins, self.folds = depth, bins, folds
        self.tuning_rows, self.tune, self.seed = tuning_rows, tune, seed

    @property
    def covariates(self) -> list[str]:
        return self.encoder.names

    def linear_predictor(self, covariates: pd.DataFrame) -> FloatArray:
        if covariates.empty:
            return np.zeros(0)
        self.booster.set_param({"nthread": thread_count()})
        margin = self.booster.inplace_predict(self._features(covariates), predict_type="margin")
        return np.asarray(margin, dtype=np.float64)

    def _fit(
        self,
        covariates: pd.DataFrame,
        events: IntArray,
        firms: ArrayLike | None,
        periods: ArrayLike | None,
    ) -> None:
        self.encoder = Encoder.learn(covariates)
        if not self.encoder.names:
            raise InputError("Every covariate is constant in the training rows. Give others.")
        features = self._features(covariates)
        bins = self._bin_edges(features)
        self.tuning, self.learning_rate, self.trees = [], self.learning_rates[0], self.max_trees
        if self.tune:
            self.tuning = self._cross_validate(features, events, firms, bins)
            best = max(self.tuning, key=lambda trial: trial["auc"])
            self.learning_rate, self.trees = best["learning_rate"], int(best["trees"])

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
            notes=[f"{self.trees} trees at a learning rate of {self.learning_rate:g}."],
        )
        if constant := ", ".join(self.encoder.constant):
            self.record.notes.append(f"Dropped as constant in the training rows: {constant}.")

    def _cross_validate(
        self, features: FloatArray, events: IntArray, firms: ArrayLike | None, bins: Any
    ) -> list[dict[str, float]]:
        folds = firm_folds(firms, events, self.folds, self.seed)
        weights = self._tuning_weights(events)
        splits = []
        for fold in range(self.folds):
            train, test = (
                np.flatnonzero((weights > 0) & s) for s in (folds != fold, folds == fold)
            )
            matrix = self._matrix(
                features[train], 1, label=events[train], weight=weights[train], ref=bins
            )
            splits.append((matrix, features[test], events[test]))
        return [self._try_rate(rate, splits, events) for rate in self.learning_rates]

    def _try_rate(
        self, rate: float, splits: list[tuple[Any, FloatArray, IntArray]], events: IntArray
    ) -> dict[str, float]:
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
        return {"learning_rate": rate, "trees": trees, "auc": curve[best]}

    def _tuning_weights(self, events: IntArray) -> FloatArray:
        """Zero for rows left out of the tuning. Events are scarce, so others go first."""
        ones = int(np.count_nonzero(events))
        zeros = len(events) - ones
        kept_ones = min(ones, max(self.tuning_rows // 3, self.tuning_rows - zeros))
        kept_zeros = min(zeros, self.tuning_rows - kept_ones)
        chance = np.where(events, kept_ones / ones, kept_zeros / zeros)
        return (np.random.default_rng(self.seed).random(len(events)) < chance) / chance

    def _features(self, covariates: pd.DataFrame) -> FloatArray:
        arrays = self.encoder.arrays(covariates, self.encoder.names)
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
        """Bins from a sample and the extremes: finding them per fold costs more than the trees."""
        sample = features[:: 1 + len(features) // (_ROWS_PER_BIN * self.bins)]
        extremes = np.fmin.reduce(features), np.fmax.reduce(features)
        return self._matrix(np.vstack([sample, *extremes]), 1)

    def _matrix(self, features: FloatArray, threads: int, **more: Any) -> xgboost.QuantileDMatrix:
        return xgboost.QuantileDMatrix(
            features,
            feature_types=["q"] * len(self.encoder.numeric) + ["c"] * len(self.encoder.categories),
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
            "encoder": self.encoder.to_dict(),
            "booster": self.booster.save_raw("json").decode(),
        }

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        model = cls(**{name: state[name] for name in _SETTINGS})
        vars(model).update({name: state[name] for name in _RESULTS})
        model.encoder = Encoder.from_dict(state["encoder"])
        model.booster = xgboost.Booster(model_file=bytearray(state["booster"].encode()))
        return model
