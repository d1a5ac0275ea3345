"""The form that a one-period model gives its forward hazards: straight lines, splines or trees."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from codefault.models.base import Model
from codefault.models.encoding import Encoder
from codefault.models.firm.design import Design
from codefault.models.firm.term_search import PENALISED, search_terms
from codefault.models.horizon.fates import Outcome, RiskSet

# Trees take outliers as they come, and the regression from which they start cannot.
_BOUNDS_UNDER_TREES = (0.05, 0.95)
_MOST_LEVELS_UNDER_TREES = 50


class Designs:
    """Every covariate but the `withheld` enters, whether or not the one-period model kept it:
    what does not move failures today may move them later, or move exits."""

    def __init__(self, model: Model, covariates: pd.DataFrame, withheld: Collection[Any]) -> None:
        self.scorer: Any = getattr(model, "base", model)
        self.covariates = covariates[[name for name in covariates if name not in withheld]]
        self.trees = self.scorer if self.scorer.name == "boost" else None
        if self.trees is None:
            bounds, unbounded = self.scorer.winsorize, getattr(self.scorer, "unbounded", ())
            self.encoder = Encoder.learn(self.covariates, bounds, unbounded)
        else:
            self.encoder = Encoder.learn(self.covariates, _BOUNDS_UNDER_TREES)
            for name, category in list(self.encoder.categories.items()):
                if len(category.levels) > _MOST_LEVELS_UNDER_TREES:
                    del self.encoder.categories[name]

    def flat(self) -> Design:
        """The same hazard for everyone."""
        return Design(Encoder({}, {}, []), [], {})

    def of(self, outcome: Outcome, at_risk: RiskSet) -> Design:
        """The model's smooth terms. Where it chose them from the data, exits choose their own."""
        terms = self.scorer.design.terms if hasattr(self.scorer, "design") else []
        if outcome == "exit" and self.scorer.name == "gam" and self.scorer.smooths is None:
            pairs = at_risk.pairs(1, 1)
            if 0 < pairs.outcome.mean() < 1:
                frame = self.covariates.take(pairs.row)
                terms = search_terms(frame, pairs.outcome, self.encoder, PENALISED)
        usable = [term for term in terms if set(term.covariates) <= set(self.encoder.numeric)]
        return Design.learn(self.covariates, self.encoder, usable)
