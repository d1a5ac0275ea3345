"""Tosetti and Vinciotti's claims, from a run's predictions of its hold-out rows."""

import pandas as pd

from codefault.exhibits.cards import Exhibit
from codefault.exhibits.claims.catalogue import CLAIMS
from codefault.exhibits.claims.table import NOT_CONVERGED, Result, claims_table
from codefault.exhibits.names import counted
from codefault.models.network.graphical import GraphicalProbit
from codefault.risk.evidence.units import auc_gain


def claims(model: GraphicalProbit, predictions: pd.DataFrame, source: str | None) -> Exhibit:
    events, regions, results = predictions["_event"], predictions["_region"], {}
    for key in CLAIMS["network"]:
        rival, doubt = key.removeprefix("beats_"), "" if model.record.converged else NOT_CONVERGED
        # The model without links is on the path, so the best point on these rows cannot lose to it.
        if rival == "unlinked" and model.penalty == "holdout_auc":
            doubt = "the links were chosen on the same rows"
        gain = auc_gain(events, predictions["graphical"], predictions[rival], regions)
        results[key] = Result(gain, counted(regions.nunique(), "region"), doubt)
    return claims_table("network", results, source)
