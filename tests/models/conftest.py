import numpy as np
import pandas as pd
import pytest
from scipy.special import expit


@pytest.fixture(scope="session")
def firms():
    """A simulated panel with a curve in `a`, a line in `b`, a useless `noise`, and a frailty."""
    rng = np.random.default_rng(7)
    count, years = 900, 8
    rows = count * years
    frame = pd.DataFrame(
        {
            "id": np.tile(np.arange(count), years),
            "year": np.repeat(2001 + np.arange(years), count),
            "a": rng.uniform(-2, 2, rows),
            "b": rng.normal(10, 3, rows),
            "noise": rng.normal(size=rows),
            "region": rng.choice(["north", "south", "west"], rows, p=[0.2, 0.5, 0.3]),
        }
    )
    truth = -4.5 + np.sin(2 * frame.a) + 0.2 * frame.b + 0.7 * (frame.region == "north")
    frailty = np.repeat(rng.normal(0, 0.4, years), count)
    return frame.assign(truth=truth, event=(rng.random(rows) < expit(truth + frailty)).astype(int))


@pytest.fixture(scope="session")
def covariates(firms):
    return firms[["a", "b", "noise", "region"]]
