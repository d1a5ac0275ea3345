import numpy as np
import pandas as pd
import pytest
from scipy.special import expit


@pytest.fixture(scope="session")
def follow():
    """Follow borrowers with given log-odds until they fail or leave, as a panel.

    `fading` is AR(1), `fixed` and `leaver` never change, and `term` is 6 or 10 periods.
    """

    def panel(failure, leaving, firms=12_000, periods=12, starts=8, seed=0, first=None):
        rng = np.random.default_rng(seed)
        rows = first
        if first is None:
            draws = dict(
                zip(("fading", "fixed", "leaver"), rng.normal(size=(3, firms)), strict=True)
            )
            start = rng.integers(starts, size=firms)
            rows = pd.DataFrame({"firm": np.arange(firms), "period": start, "age": 0, **draws})
            rows["term"] = rng.choice([6, 10], firms)
        parts = []
        while len(rows := rows[rows.period < periods]):
            event = rng.random(len(rows)) < expit(failure(rows))
            left = ~event & (rng.random(len(rows)) < expit(leaving(rows)))
            parts.append(rows.assign(event=np.asarray(event, int), exit=np.asarray(left, int)))
            rows = rows[~event & ~left]
            fading = 0.6 * rows.fading + 0.8 * rng.normal(size=len(rows))
            rows = rows.assign(period=rows.period + 1, age=rows.age + 1, fading=fading)
        return pd.concat(parts, ignore_index=True)

    return panel
