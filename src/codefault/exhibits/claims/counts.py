"""A panel as default counts, on which the cycle study can try its claims."""

import numpy as np
import pandas as pd
from scipy.special import expit

from codefault.data.panel import PanelInfo
from codefault.exhibits.cards import Exhibit
from codefault.models.firm.glmm import GLMM
from codefault.reading.periods import period_label
from codefault.risk.calibration import assign_grades

GRADES = 5


def graded_counts(panel: pd.DataFrame, glmm: GLMM, info: PanelInfo) -> Exhibit:
    pds = expit(glmm.linear_predictor(panel))
    ordered = np.sort(pds)
    bounds = ordered[np.searchsorted(ordered.cumsum() / pds.sum(), np.arange(1, GRADES) / GRADES)]
    keys = {"period": panel["_period"], "rating": assign_grades(pds, list(bounds))}
    if "_sector" in panel:
        keys["sector"] = panel["_sector"]
    cells = pd.DataFrame({**keys, "event": panel["_event"].astype(int)})
    counts = cells.groupby(list(keys), observed=True)["event"].agg(obligors="size", defaults="sum")
    table = counts.reset_index()
    table["period"] = [period_label(period, info.per_year) for period in table["period"]]
    table["rating"] = [f"grade {grade}" for grade in table["rating"]]
    return Exhibit(
        title="The panel as counts by period and grade",
        caption=f"{GRADES} grades of the GLMM's PD at zero frailty, each with the same expected "
        "number of defaults. The CSV file can be given as `cycle.data`.",
        simulated=info.simulated,
        data=table,
    )
