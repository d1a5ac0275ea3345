"""Boosted trees that add to a forward regression what its straight lines miss.

The trees see the ahead as one of a few knots, between which their log-odds are interpolated. So a
long curve costs a few predictions, and has no steps.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray, IntArray
from codefault.models.base import FitRecord
from codefault.models.chunks import thread_count
from codefault.models.encoding import Encoder
from codefault.models.firm.boost import BoostedTrees
from codefault.models.horizon.fates import Pairs

AHEAD = "(ahead)"

_KNOTS = 3
_HELD_OUT = 0.25
_STRIDE = 5
_PATIENCE = 2


class _Trees(BoostedTrees):
    """Trees grown from given log-odds on weighted pairs, as many as help held-out borrowers."""

    def grow(self, frame: pd.DataFrame, pairs: Pairs, start: FloatArray, repeats: float) -> bool:
        """Whether any tree helps."""
        self.encoder = Encoder.learn(frame)
        firms = np.unique(pairs.firm, return_inverse=True)[1]
        held = (np.random.default_rng(self.seed).random(firms.max() + 1) < _HELD_OUT)[firms]
        if not (self.encoder.names and pairs.outcome[held].any() and pairs.outcome[~held].any()):
            return False
        features, weights = self._features(frame), pairs.weight / repeats
        bins = self._bin_edges(features)
        self.learning_rate, self.tuning, self.fold_boosters = max(self.learning_rates), [], []

        def begin(rows: Any) -> tuple[Any, Any]:
            more = {"label": pairs.outcome[rows], "weight": weights[rows], "ref": bins}
            matrix = self._matrix(features[rows], thread_count(), base_margin=start[rows], **more)
            # A base rate of one half has log-odds of zero, so predictions are the trees' own.
            return matrix, self._booster(matrix, self.learning_rate, np.arange(2), thread_count())

        matrix, booster = begin(~held)
        tested, outcomes, logits = features[held], pairs.outcome[held], start[held]
        losses = [weights[held] @ (np.logaddexp(0, logits) - outcomes * logits)]
        for first in range(0, self.max_trees, _STRIDE):
            for tree in range(first, first + _STRIDE):
                booster.update(matrix, tree)
            logits += booster.inplace_predict(
                tested, iteration_range=(first, first + _STRIDE), predict_type="margin"
            )
            losses.append(weights[held] @ (np.logaddexp(0, logits) - outcomes * logits))
            if len(losses) - 1 - np.argmin(losses) >= _PATIENCE:
                break
        self.trees = _STRIDE * int(np.argmin(losses))
        if self.trees:
            matrix, booster = begin(slice(None))
            for tree in range(self.trees):
                booster.update(matrix, tree)
            self.booster = booster.copy()
            self.record = FitRecord(len(start), int(pairs.outcome.sum()), np.nan)
        return bool(self.trees)


@dataclass(frozen=True)
class ForwardTrees:
    """Trees for the aheads from the first of their `knots` to the last."""

    knots: list[int]
    trees: BoostedTrees

    @classmethod
    def fit(
        cls,
        like: BoostedTrees,
        frame: pd.DataFrame,
        pairs: Pairs,
        aheads: IntArray,
        start: FloatArray,
        repeats: float,
    ) -> Self | None:
        """`frame` and `start` have a row for each pair. None if no tree improves on `start`."""
        knots = np.unique(np.geomspace(aheads[0], aheads[-1], _KNOTS).round().astype(int))
        nearest = knots[_shares(knots, aheads).argmax(axis=0)][pairs.ahead - aheads[0]]
        settings = ("learning_rates", "max_trees", "depth", "bins", "seed")
        trees = _Trees(**{name: getattr(like, name) for name in settings})
        helps = trees.grow(frame.assign(**{AHEAD: nearest}), pairs, start, repeats)
        return cls(knots.tolist(), trees) if helps else None

    @property
    def encoder(self) -> Encoder:
        """Of the covariates, without the ahead."""
        whole = self.trees.encoder
        return replace(whole, numeric={n: kind for n, kind in whole.numeric.items() if n != AHEAD})

    def add_to(self, logits: FloatArray, rows: pd.DataFrame) -> None:
        """`logits` has a column for each ahead from 1, and may end before the last knot."""
        aheads = np.arange(self.knots[0], min(self.knots[-1], logits.shape[1]) + 1)
        if len(aheads):
            scores = [self.trees.linear_predictor(rows.assign(**{AHEAD: k})) for k in self.knots]
            shares = _shares(np.array(self.knots), aheads)
            logits[:, aheads[0] - 1 : aheads[-1]] += np.transpose(scores) @ shares

    def to_dict(self) -> dict[str, Any]:
        return {"knots": self.knots, "trees": self.trees.to_record()}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        return cls(state["knots"], BoostedTrees.from_record(state["trees"]))


def _shares(knots: IntArray, aheads: IntArray) -> FloatArray:
    """Each knot's weight at each ahead, linear in the ahead's logarithm."""
    return np.array([np.interp(np.log(aheads), np.log(knots), own) for own in np.eye(len(knots))])
