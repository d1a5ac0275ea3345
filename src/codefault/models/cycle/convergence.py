"""Posterior summaries with the convergence measures of Vehtari et al. (2021)."""

import pandas as pd
from arviz_stats.base import array_stats

from codefault.arrays import FloatArray
from codefault.models.cycle.quantities import intervals


def summarise(parameters: dict[str, FloatArray]) -> pd.DataFrame:
    """A row for each array of chain × draw."""
    rows = []
    for name, values in parameters.items():
        location = {key: float(value) for key, value in intervals(values.ravel()).items()}
        rows.append(
            {
                "parameter": name,
                "mean": location.pop("mean"),
                "sd": values.std(ddof=1),
                **location,
                "rhat": float(array_stats.rhat(values)),
                "ess_bulk": float(array_stats.ess(values)),
                "ess_tail": float(array_stats.ess(values, method="tail", prob=(0.05, 0.95))),
            }
        )
    return pd.DataFrame(rows)
