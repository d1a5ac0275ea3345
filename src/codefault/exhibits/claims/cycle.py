"""McNeil and Wendin's claims, from a run's posteriors and left-out periods."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.claims.table import NOT_CONVERGED, Result, claims_table
from codefault.exhibits.names import counted
from codefault.links import Link
from codefault.models.cycle.model import CycleModel
from codefault.risk.evidence.units import posterior_interval, share_of_periods


def claims(fits: Sequence[CycleModel], left_out: pd.DataFrame, source: str | None) -> Exhibit:
    models, results = {fit.model: fit for fit in fits}, {}
    if 0 in models and (best := models.get(2) or models.get(1)):
        rows = left_out[left_out["rating"].isna() & (left_out["sample"] == "main")]
        scores = rows.pivot(index="period", columns="model", values="log_cpo")
        leads = (scores[best.model] - scores[0]).reindex(best.counts.periods).dropna()
        results["factor_predicts"] = Result(share_of_periods(leads > 0), *_basis(best))
    if plain := models.get(1) or models.get(2):
        results["persists"] = Result(posterior_interval(plain.posterior.alpha), *_basis(plain))
    if fit := models.get(2):
        slopes = fit.parameters()["beta"] * fit.counts.filled_macro[fit.counts.observed].std()
        # A user's series may rise in good times or in bad ones.
        results["macro_explains"] = _shift(fit, slopes * np.sign(np.median(slopes)))
        results["factor_remains"] = _shift(fit, fit.posterior.sigma)
    if fit := models.get(4):
        results["sectors"] = _shift(fit, fit.posterior.omega)
    return claims_table("cycle", results, source)


def _shift(fit: CycleModel, draws: FloatArray) -> Result:
    """On the logit's scale, whichever the link."""
    scale = math.sqrt(Link("logit").noise_variance / fit.link.noise_variance)
    return Result(posterior_interval(scale * draws), *_basis(fit))


def _basis(fit: CycleModel) -> tuple[str, str]:
    periods = counted(int(fit.counts.observed.sum()), "period")
    return f"Model {fit.model}, {periods}", "" if fit.converged else NOT_CONVERGED
