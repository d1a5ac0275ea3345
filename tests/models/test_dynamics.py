"""The macro series' own dynamics."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg

from codefault.models.dynamics import Dynamics


def series(slopes, length, rng):
    return 5 + lfilter([1], [1, *-np.array(slopes)], rng.standard_normal(length + 100))[100:]


def test_a_long_series_is_forecast_as_statsmodels_does():
    values = series([1.2, -0.4], 2000, np.random.default_rng(1))
    mean, covariance = Dynamics.fit(pd.DataFrame({"x": values})).forecast(6)
    expected = AutoReg(values, 2).fit().get_prediction(2000, 2005)
    assert mean[:, 0] == pytest.approx(expected.predicted_mean, abs=0.02)
    assert np.diag(covariance[:, 0, :, 0]) == pytest.approx(expected.var_pred_mean, rel=0.01)


@pytest.mark.parametrize("slope", [0.0, 0.8])
def test_a_short_history_still_covers(slope):
    rng, inside = np.random.default_rng(1), []
    for _ in range(200):
        values = series([slope], 13, rng)
        mean, covariance = Dynamics.fit(pd.DataFrame({"x": values[:-1]})).forecast(1)
        inside.append(abs(values[-1] - mean.item()) < 1.645 * np.sqrt(covariance.item()))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.05)


def test_paths_follow_what_is_given_and_go_on_from_there():
    rng = np.random.default_rng(1)
    first = series([0.7], 500, rng)
    dynamics = Dynamics.fit(pd.DataFrame({"a": first, "b": -first + series([0.7], 500, rng)}))
    given = np.array([[15.0, np.nan]])
    paths = dynamics.paths(rng.standard_normal((20_000, 2, 2)), given)
    assert paths[:, 0, 0] == pytest.approx(15)
    assert paths[:, 1, 0].mean() == pytest.approx(12, abs=0.6)
    covariance = dynamics.forecast(2, given)[1]
    assert np.cov(paths[:, 1].T) == pytest.approx(covariance[1, :, 1], rel=0.05)
    assert covariance[1, 0, 1, 1] == pytest.approx(-1, abs=0.2)


@pytest.mark.parametrize("values", [[1.0], [2.0] * 40, range(40), [1, np.nan, 3, 2, np.nan]])
def test_odd_series_give_finite_forecasts(values):
    mean, covariance = Dynamics.fit(pd.DataFrame({"x": list(values)})).forecast(3)
    assert np.isfinite(mean).all() and np.isfinite(covariance).all()
