"""A forecast uses only the macro values published by its date. All data is simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from codefault import CycleModel, read_counts
from codefault.models.cycle.backtest import backtest
from codefault.models.cycle.predictive import next_defaults, next_macro
from codefault.simulate.counts import autoregression

OBLIGORS = np.array([2000, 500])


def history(seed, years=20):
    """Counts for some years and one more, driven by a yearly series and a small factor."""
    rng = np.random.default_rng(seed)
    x, factor = autoregression(years + 1, 0.5, rng), 0.15 * autoregression(years + 1, 0.4, rng)
    chances = expit(np.array([-4.5, -2.8]) + (0.45 * x + factor)[:, None])
    return x, rng.binomial(OBLIGORS, chances)


def read(folder, x, defaults, dates="{}"):
    years = 2000 + np.arange(len(defaults))
    frame = pd.DataFrame({"year": years.repeat(2), "rating": ["A", "B"] * len(years)})
    frame = frame.assign(obligors=np.tile(OBLIGORS, len(years)), defaults=defaults.ravel())
    labels = [dates.format(2000 + n) for n in range(len(x))]
    pd.DataFrame({"date": labels, "x": x}).to_csv(folder / "macro.csv", index=False)
    return read_counts(frame, ratings=["A", "B"], macro={"data": str(folder / "macro.csv")})


@pytest.mark.parametrize("dates", ["{}", "{}-01-01", "{}-12-31"])
def test_a_year_s_own_value_moves_no_forecast_of_it(tmp_path, dates):
    x, defaults = history(1)
    changed = np.r_[x[:-1], x[-1] + 5]
    model = CycleModel(2, chains=2, draws=100)
    pair = [backtest(model, read(tmp_path, each, defaults, dates), 1) for each in (x, changed)]
    pd.testing.assert_frame_equal(*pair)
    assert read(tmp_path, changed, defaults[:-1], dates).next_macro is None


def test_the_series_is_forecast_as_it_was_planted(tmp_path):
    x, defaults = history(2, years=90)
    x[-1] = 3
    draws = next_macro(read(tmp_path, x, defaults), 20_000, np.random.default_rng(0))
    # Three standard errors of a slope of 0.5, and of an sd of 1, from 90 pairs.
    assert draws.mean() == pytest.approx(1.5, abs=3 * 3 * np.sqrt(0.75 / 90))
    assert draws.std() == pytest.approx(1, abs=3 / np.sqrt(180))


def test_the_live_interval_covers_with_a_yearly_file(tmp_path):
    counts, inside = read(tmp_path, *(part[:-1] for part in history(0))), []
    model, rng = CycleModel(2), np.random.default_rng(0)
    for seed in range(300):
        x, defaults = history(seed)
        past = replace(counts, macro=x[:-1], defaults=defaults[:-1, None])
        draws = model.sample(past, 1, 150, stream=seed)
        macro = next_macro(past, 2000, rng)
        totals = next_defaults(draws, model.link, past.next_book, macro, rng)[:, -1]
        low, high = np.quantile(totals, [0.05, 0.95])
        inside.append(low <= defaults[-1].sum() <= high)
    assert 0.86 <= np.mean(inside) <= 0.94
