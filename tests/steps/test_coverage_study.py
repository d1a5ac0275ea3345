"""The coverage experiment: its truths, and its table."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

from codefault.config.coverage import HistoryDesign
from codefault.exhibits.coverage import coverage_table
from codefault.simulate.histories import simulate_history
from codefault.steps.coverage.histories import run_batch


def rates(history, rows=slice(None)):
    return logit(pd.Series(history.events[rows]).groupby(history.periods[rows]).mean().to_numpy())


def test_coverage_does_not_depend_on_the_batches(tmp_path):
    design = HistoryDesign(training_periods=4, firms=500, futures=20, noise_columns=1)

    def table(batches):
        for batch in range(batches):
            run_batch(design, 2, batches, batch, 1, tmp_path / f"{batch}.parquet")
        parts = [pd.read_parquet(tmp_path / f"{batch}.parquet") for batch in range(batches)]
        return coverage_table(pd.concat(parts), design).data

    whole = table(1)
    pd.testing.assert_frame_equal(whole, table(2))
    assert whole["model"].tolist() == ["glm", "boost", "glmm", "joint"]
    assert (whole["breach_rate"] * 40).tolist() == pytest.approx(whole["breaches"].tolist())


def test_the_drift_and_the_driver_are_planted_and_noise_is_not():
    design = HistoryDesign(
        sigma=0, drift=0.06, driver=0.3, noise_columns=1, firms=20_000, futures=5
    )
    history = simulate_history(design, 1, 0)
    yearly = history.covariates.groupby(history.periods)[["driver", "noise1"]].first()
    terms = np.column_stack([np.ones(10), np.arange(10), yearly])
    slopes = np.linalg.lstsq(terms, rates(history))[0]
    # The firms differ, so their pooled rate moves by about nine tenths of a shift.
    assert slopes[1:] == pytest.approx([0.054, 0.27, 0], abs=0.025)
    ahead = slopes @ [1, 11, *history.book.loc[0, ["driver", "noise1"]]]
    assert logit(history.outcomes.mean()) == pytest.approx(ahead, abs=0.08)


def test_the_book_lies_in_the_last_sector_and_shocks_can_be_skewed():
    design = HistoryDesign(loadings=[0.3, 1.7], shocks="lognormal", firms=10_000, futures=500)
    history = simulate_history(design, 1, 0)
    low, high = (rates(history, history.sectors == sector).std() for sector in (0, 1))
    assert high > 2.5 * low
    futures = logit(history.outcomes.mean(axis=1))
    assert futures.std() == pytest.approx(0.9 * 1.7 * 0.3, rel=0.2)
    assert stats.skew(futures) > 1
