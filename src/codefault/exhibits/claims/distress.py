"""Christoffersen, Matin and Mølgaard's claims, from a run's backtests and frailty fits."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from codefault.exhibits.cards import Exhibit
from codefault.exhibits.claims.table import NOT_CONVERGED, Result, claims_table
from codefault.exhibits.names import MODEL_LABELS, counted
from codefault.models.firm.glmm import GLMM
from codefault.risk.evidence.units import Interval, auc_gain, mean_over_periods, share_of_periods
from codefault.risk.forecasts import Forecasts
from codefault.risk.intervals import LOWER, UPPER
from codefault.risk.scores import auc, quantile_loss

_WITHOUT_FRAILTY = ("glm", "gam", "boost")


def claims(
    forecasts: Mapping[str, Forecasts],
    intervals: pd.DataFrame | None,
    glmm: GLMM | None,
    with_macro: GLMM | None,
    source: str | None,
) -> Exhibit:
    results = {
        f"trees_beat_{rival}": _ranking(forecasts["boost"], forecasts[rival])
        for rival in ("glm", "gam")
        if {"boost", rival} <= set(forecasts)
    }
    if intervals is not None:
        rates = intervals[intervals["quantity"] == "rate"].sort_values("index", kind="stable")
        if len(independent := rates[rates["model"].isin(_WITHOUT_FRAILTY)]):
            results["too_narrow"] = _misses(independent)
        if len(frail := rates[rates["model"] == "glmm"]):
            results["frailty_helps"] = _score_gain(frail)
    for key, model in (("frailty", glmm), ("frailty_remains", with_macro)):
        if model:
            results[key] = Result(
                Interval(model.sigma, *model.sigma_interval),
                counted(len(model.period_effects), "period"),
                "" if model.record.converged else NOT_CONVERGED,
            )
    return claims_table("distress", results, source)


def _ranking(trees: Forecasts, rival: Forecasts) -> Result:
    if trees.cross_section:
        rows = trees.frame
        gain = auc_gain(rows["_event"], rows["logit"], rival.frame["logit"])
        return Result(gain, counted(len(rows), "hold-out row"))
    ours, theirs = (
        pd.Series({period: auc(rows["_event"], rows["logit"]) for period, rows in each.by_period()})
        for each in (trees, rival)
    )
    gains = ours - theirs
    return Result(mean_over_periods(gains), counted(gains.count(), "period"))


def _misses(rates: pd.DataFrame) -> Result:
    """The claim is about every such model, so the one with the weakest evidence decides it."""
    shares = {model: share_of_periods(~rows["covered"]) for model, rows in rates.groupby("model")}
    model = min(shares, key=shares.__getitem__)
    periods = counted(rates["index"].nunique(), "period")
    return Result(shares[model], f"{MODEL_LABELS[model]}, {periods}")


def _score_gain(rates: pd.DataFrame) -> Result:
    """Against the same probabilities with independent firms."""
    scores = np.array(
        [
            quantile_loss(row.realised, row.lower, LOWER)
            + quantile_loss(row.realised, row.upper, UPPER)
            for row in rates.itertuples()
        ]
    )
    own = rates["own"].to_numpy()
    # Where σ is zero in every window, the intervals are the independent ones and stand once.
    gains = scores[~own] - scores[own] if not own.all() else np.zeros(len(own))
    return Result(mean_over_periods(100 * gains / LOWER), counted(len(gains), "period"))
