"""The form that a one-period model gives its forward hazards: straight lines, splines or trees."""

from typing import Any

import pandas as pd

from codefault.models.base import Model
from codefault.models.encoding import Encoder
from codefault.models.firm.design import Design
from codefault.models.firm.regression import Regression
from codefault.models.firm.term_search import PENALISED, search_terms
from codefault.models.horizon.clock import Clock
from codefault.models.horizon.fates import Outcome, RiskSet

# Trees take outliers as they come, and the regression from which they start cannot.
_BOUNDS_UNDER_TREES = (0.05, 0.95)
_MOST_LEVELS_UNDER_TREES = 50


class Designs:
    """Every covariate enters, whether or not the one-period model kept it.

    What does not move failures today may move them later, or move exits.
    """

    def __init__(self, model: Model, covariates: pd.DataFrame, clock: Clock) -> None:
        self.scorer: Any = getattr(model, "base", model)
        self.covariates = covariates
        plain = covariates.drop(columns=clock.age) if clock.curved else covariates
        self.trees = self.scorer if self.scorer.name == "boost" else None
        if self.trees is None:
            bounds, unbounded = self.scorer.winsorize, getattr(self.scorer, "unbounded", ())
            self.encoder = Encoder.learn(plain, bounds, unbounded)
        else:
            self.encoder = Encoder.learn(plain, _BOUNDS_UNDER_TREES)
            for name, category in list(self.encoder.categories.items()):
                if len(category.levels) > _MOST_LEVELS_UNDER_TREES:
                    del self.encoder.categories[name]

    def flat(self) -> Design:
        """The same hazard for everyone."""
        return Design(Encoder({}, {}, []), [], {})

    def of(self, outcome: Outcome, at_risk: RiskSet) -> Design:
        """The model's smooth terms. Where it chose them from the data, exits choose their own."""
        encoder, terms = self.encoder, getattr(self.scorer, "terms", [])
        if isinstance(self.scorer, Regression):
            terms = self.scorer.design.terms
        if getattr(self.scorer, "missing", None) == "indicator":
            at_once = at_risk.happens & (at_risk.quiet == 0)
            encoder = encoder.with_gaps(self.covariates, at_once.astype(int), indicators=True)
        if outcome == "exit" and self.scorer.name == "gam" and self.scorer.smooths is None:
            pairs = at_risk.pairs(1, 1)
            if 0 < pairs.outcome.mean() < 1:
                frame = self.covariates.take(pairs.row)
                terms = search_terms(frame, pairs.outcome, encoder, PENALISED)
        usable = [term for term in terms if set(term.covariates) <= set(encoder.numeric)]
        return Design.learn(self.covariates, encoder, usable)
