"""The study's steps, from a user's file or the simulation to the exhibits."""

import shutil

import numpy as np
import pandas as pd
import pytest

from codefault.config.network import Experiments, NetworkSettings
from codefault.config.settings import load_settings
from codefault.errors import InputError
from codefault.exhibits.network.replication import simulation_entries
from codefault.exhibits.network.slopes import summarise_slopes
from codefault.plan import network as plan
from codefault.simulate.smes import VARIABLES, simulate_smes
from codefault.steps.loading import load
from codefault.steps.network import experiments, fit, sample


def test_simulated_firms_have_table_2_s_moments():
    firms = simulate_smes(200_000, 2000, 0.4, np.random.default_rng(0))
    for name, variable in VARIABLES.items():
        assert firms[name].mean() == pytest.approx(variable.mean, abs=0.04 * variable.sd), name
        assert firms[name].std() == pytest.approx(variable.sd, rel=0.06), name


def test_a_user_s_file_reaches_the_exhibits(tmp_path, draw_exhibit):
    firms = simulate_smes(4000, 15, 0.4, np.random.default_rng(0))
    firms.loc[:5, "sector"] = "$tiny_sector$"
    firms.loc[10:20, "size"] = np.nan
    firms.to_csv(tmp_path / "firms.csv", index=False)
    settings = NetworkSettings(
        data=str(tmp_path / "firms.csv"),
        columns={"event": "failed", "region": "region", "sector": "sector"},
        covariates=["size", "age", "sector"],
        path_length=3,
    )
    names = ("sample.parquet", "sample.json", "predictions.parquet")
    rows, info, held = (tmp_path / "network" / "data" / name for name in names)
    models = [tmp_path / name for name in plan.models("training")]
    sample.prepare(settings, settings.columns, settings.simulation, 0.375, 1, rows, info)
    keys = fit.NetworkModelSettings(**settings.model_keys())
    fit.training(rows, keys, 1, models, held)
    shutil.copytree(models[0].parent, models[0].parent.with_name("all"))
    config = {"network": settings.model_dump(exclude_unset=True)}
    shown = {
        name: draw_exhibit(tmp_path, config, "network", name)[0]
        for name in ("table2", "table5", "covariance", "effects", "figure5")
    }

    predictions, accuracy = pd.read_parquet(held), shown["table5"]
    failed = predictions.query("_event == 1")
    assert len(predictions) == 1500
    assert accuracy["failed_correct"][0] == pytest.approx(
        (failed["graphical"] > accuracy["threshold"][0]).mean()
    )
    pairs = shown["covariance"]
    matrix = pairs.pivot(index="sector_a", columns="sector_b", values="covariance").to_numpy()
    assert matrix.shape == (14, 14)
    np.testing.assert_array_equal(matrix, matrix.T)
    assert shown["effects"]["n"].sum() == 4000


def test_batching_changes_no_replication(tmp_path, monkeypatch):
    monkeypatch.setattr(experiments, "SLOPE_DESIGNS", ((20, 4),))
    monkeypatch.setattr(experiments, "PATH_DESIGNS", ((50, 10),))
    results = []
    for batches in (1, 5):
        settings = Experiments(replications=2, recovery_replications=2, regions=30, batches=batches)
        slopes, curves = ([tmp_path / f"{k}{b}.parquet" for b in range(batches)] for k in "sc")
        for batch in range(batches):
            experiments.run_batch(settings, 1, batch, slopes[batch], curves[batch])
        joined = [load(pd.DataFrame, f, order=plan.REPLICATION_ORDER) for f in (slopes, curves)]
        results.append([joined[0].drop(columns="seconds"), joined[1]])
    for together, apart in zip(*results, strict=True):
        pd.testing.assert_frame_equal(together, apart, check_exact=True)


@pytest.mark.parametrize(("slope", "verdict"), [(0.71, "agrees"), (0.75, "differs")])
def test_ledger_verdict_follows_the_estimates(slope, verdict):
    design = {"firms": 50, "sectors": 10, "regions": 200, "estimator": "probit", "converged": True}
    slopes = pd.DataFrame({**design, "slope": [slope] * 50, "std_error": 0.01})
    assert {entry.verdict for entry in simulation_entries(summarise_slopes(slopes))} == {verdict}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"penalty": "bic"}, "should be ebic, auc"),
        ({"penalty": -1}, "from 0 up"),
        ({"penalty": "holdout_auc", "holdout": 0}, "needs a `holdout`"),
        ({"data": "loans.csv", "columns": {"event": "y"}}, "region and sector"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_settings({"network": keys}, check_files=False)
