"""What the counts hold."""

import numpy as np
import pandas as pd

from codefault.data.counts import Counts
from codefault.exhibits.cards import Exhibit
from codefault.reading.periods import PERIOD_NAMES


def _totals(counts: Counts, kind: str, names: list[str], other_axis: int) -> pd.DataFrame:
    obligors, defaults = counts.obligors.sum(other_axis), counts.defaults.sum(other_axis)
    periods = (obligors > 0).sum(axis=0)
    return pd.DataFrame(
        {
            kind: names,
            "periods": periods,
            "mean_obligors": obligors.sum(axis=0) / np.maximum(periods, 1),
            "defaults": defaults.sum(axis=0),
            "default_rate": defaults.sum(axis=0) / np.maximum(obligors.sum(axis=0), 1),
        }
    )


def _shown(totals: pd.DataFrame) -> pd.DataFrame:
    shown = totals.assign(
        mean_obligors=totals["mean_obligors"].map("{:,.0f}".format),
        default_rate=totals["default_rate"].map("{:.3%}".format),
    )
    return shown.rename(columns=lambda name: name.replace("_", " ").capitalize())


def counts_table(counts: Counts) -> Exhibit:
    totals, unit = _totals(counts, "rating", counts.ratings, 1), PERIOD_NAMES[counts.per_year]
    size = (
        f"The counts cover {counts.observed.sum()} {unit}s from {counts.periods[0]} to "
        f"{counts.periods[-1]}, with {counts.defaults.sum():,} defaults."
    )
    return Exhibit(
        title="Obligors and defaults by rating",
        caption=f"Ratings run from best to worst. Default rates are per {unit}.",
        simulated=counts.simulated,
        data=totals,
        display=_shown(totals),
        checks=[size, *counts.checks],
    )


def sector_table(counts: Counts) -> Exhibit:
    totals = _totals(counts, "sector", counts.sectors, 2)
    return Exhibit(
        title="Table 3. The sectors of Model 4",
        caption="Obligors are those at risk in an average period, not all that were ever rated.",
        simulated=counts.simulated,
        data=totals,
        display=_shown(totals),
    )
