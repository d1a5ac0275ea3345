"""The forward hazard of one outcome, failure or exit: fitting it, and its log-odds for a book."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray, IntArray
from codefault.models.firm.design import Design
from codefault.models.horizon.clock import Clock
from codefault.models.horizon.fates import Pairs, RiskSet
from codefault.models.horizon.regression import ForwardRegression, fit_regression

if TYPE_CHECKING:
    from codefault.models.horizon.trees import ForwardTrees

# A period ahead with fewer failures, or exits, is beyond what the data can show.
FEWEST_CASES = 10


@dataclass(frozen=True)
class Hazard:
    """Log-odds for the aheads from `first` to `reach`, and held at the last of them after that.

    The aheads in `unsettled` did not converge, and those in `separated` have a term without a
    finite estimate.
    """

    design: Design
    clock: Clock
    first: int
    regression: ForwardRegression
    trees: list["ForwardTrees"]
    unsettled: list[int]
    separated: list[int]

    @property
    def reach(self) -> int:
        return self.first + len(self.regression.coefficients) - 1

    @classmethod
    def fit(
        cls,
        design: Design,
        clock: Clock,
        covariates: pd.DataFrame,
        at_risk: RiskSet,
        aheads: IntArray,
        offset: Callable[[Pairs], FloatArray | None],
        trees_like: Any,
        rng: np.random.Generator | None,
    ) -> Self:
        """With `rng`, one smooth fit to a thinned sample; without, each ahead alone and in full."""
        parts, trees, unsettled, separated = [], [], [], []
        for group in aheads[:, None] if rng is None else [aheads]:
            first, last = int(group[0]), int(group[-1])
            logging.getLogger(__name__).info("periods ahead %d to %d", first, last)
            pairs = at_risk.pairs(first, last, rng)
            frame = covariates.take(pairs.row)
            repeats = None
            if rng is not None:
                cases = at_risk.cases(last)[first - 1 :].sum()
                repeats = max(cases / max(at_risk.distinct_cases(first, last), 1), 1.0)
                clock = replace(clock, oldest=int((clock.read(frame)[0] + pairs.ahead).max()) - 1)
            fitted = fit_regression(design, clock, frame, pairs, group, offset(pairs), repeats)
            parts.append(fitted.regression)
            unsettled += group.tolist() * (not fitted.converged)
            separated += group.tolist() * fitted.separated
            if trees_like is not None:
                more = _trees().fit(trees_like, frame, pairs, group, fitted.logits, repeats or 1)
                trees += [more] * (more is not None)
        regression = ForwardRegression.joined(parts)
        return cls(design, clock, int(aheads[0]), regression, trees, unsettled, separated)

    def logits(self, rows: pd.DataFrame, aheads: int) -> FloatArray:
        """A column for each ahead from 1. Those before `first` are for the caller to fill."""
        shown = (np.arange(1, aheads + 1).clip(self.first, self.reach)) - self.first
        logits = np.empty((len(rows), aheads))
        bound, coefficients = self.design.bind(rows), self.regression.coefficients[shown]
        for block in bound.blocks:
            np.matmul(bound.matrix(block).T, coefficients.T, out=logits[block])
        for trees in self.trees:
            trees.add_to(logits[:, : self.reach], rows)
        if self.trees:
            logits[:, self.reach :] = logits[:, self.reach - 1 : self.reach]
        if self.regression.timing.size:
            logits += self.clock.effects(rows, self.regression.timing[shown])
        return logits

    def summary(self) -> pd.DataFrame:
        terms, estimates = (
            self.design.names[: self.design.parametric_size],
            self.regression.estimates,
        )
        return pd.DataFrame(
            {
                "ahead": np.repeat(np.arange(self.first, self.reach + 1), len(terms)),
                "term": terms * len(estimates),
                "estimate": estimates.ravel(),
                "std_error": self.regression.errors.ravel(),
            }
        )

    def to_dict(self) -> dict[str, Any]:
        parts = {name: getattr(self, name).to_dict() for name in ("design", "clock", "regression")}
        return {**vars(self), **parts, "trees": [trees.to_dict() for trees in self.trees]}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        parts = {
            "design": Design.from_dict(state["design"]),
            "clock": Clock.from_dict(state["clock"]),
            "regression": ForwardRegression.from_dict(state["regression"]),
            "trees": [_trees().from_dict(trees) for trees in state["trees"]],
        }
        return cls(**{**state, **parts})


def _trees() -> Any:
    # Imported here, since XGBoost takes long to load and regressions do without it.
    from codefault.models.horizon.trees import ForwardTrees

    return ForwardTrees
