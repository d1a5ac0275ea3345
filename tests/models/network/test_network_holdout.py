"""The hold-out by region, and the probit with dummies. All data is simulated."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from codefault.config.network import NetworkSettings
from codefault.data.network_sample import SampleInfo
from codefault.models.network.dummies import DummyProbit
from codefault.risk.scores import auc
from codefault.steps.network import fit, sample


def firms(regions, rows=9000):
    rng = np.random.default_rng(1)
    region, sector = rng.integers(len(regions), size=rows), rng.integers(4, size=rows)
    x, shocks = rng.normal(size=rows), rng.normal(0, 0.6, (len(regions), 1))
    effects = shocks + rng.normal(0, 0.2, (len(regions), 4))
    failed = 0.5 * x + effects[region, sector] + rng.normal(size=rows) > 1
    return pd.DataFrame(
        {"x": x, "where": np.array(regions)[region], "trade": sector, "failed": failed.astype(int)}
    )


def prepare(folder, frame, **keys):
    frame.to_csv(folder / "firms.csv", index=False)
    columns = {"event": "failed", "region": "where", "sector": "trade"}
    s = NetworkSettings(data=str(folder / "firms.csv"), columns=columns, path_length=3, **keys)
    files = folder / "rows.parquet", folder / "info.json"
    sample.prepare(s, s.columns, s.simulation, s.holdout, 1, *files, s.holdout_by)
    return s, pd.read_parquet(files[0]), SampleInfo.load(files[1])


def test_the_dummies_match_statsmodels_and_survive_a_region_without_events():
    frame = firms([*"abcdefgh"])
    model = DummyProbit().fit(frame[["x"]], frame.failed, frame["where"], frame.trade)
    theirs = smf.probit("failed ~ x + C(where) + C(trade)", frame).fit(disp=0).predict()
    ours = model.predict(frame[["x"]], frame["where"], frame.trade)
    assert ours == pytest.approx(theirs, abs=1e-3)
    unseen = model.predict(frame[["x"]], ["new"] * len(frame), frame.trade)
    assert unseen.mean() == pytest.approx(frame.failed.mean(), abs=0.01)

    frame.loc[frame["where"] == "a", "failed"] = 0
    assert DummyProbit().fit(frame[["x"]], frame.failed, frame["where"], frame.trade).record.sound


@pytest.mark.parametrize(
    "periods",
    [
        list(range(2001, 2017)),
        [f"Q{q} {year}" for year in range(2001, 2005) for q in (1, 2, 3, 4)],
        [f"{year}-12-31" for year in range(2001, 2017)],
    ],
    ids=["years", "quarters", "dates"],
)
def test_the_last_periods_are_held_out(tmp_path, periods):
    _, rows, info = prepare(tmp_path, firms(periods, 4000))
    assert set(rows.loc[rows["_holdout"], "_region"]) == set(map(str, periods[-6:]))
    assert not set(rows.loc[~rows["_holdout"], "_region"]) & set(map(str, periods[-6:]))
    assert any("last 6 of 16" in check for check in info.checks)


def test_a_year_s_own_shock_no_longer_flatters_the_network(tmp_path):
    gains = {}
    for by in (None, "row"):
        settings, _, info = prepare(tmp_path, firms(range(2001, 2017)), holdout_by=by)
        models = [tmp_path / f"{number}.json" for number in range(3)]
        keys = fit.NetworkModelSettings(**settings.model_keys())
        fit.training(tmp_path / "rows.parquet", keys, 1, models, tmp_path / "held.parquet")
        held = pd.read_parquet(tmp_path / "held.parquet")
        gains[by] = auc(held["_event"], held["graphical"]) - auc(held["_event"], held["probit"])
        assert any(c.startswith("Warning") for c in info.checks) == (by == "row")
    assert abs(gains[None]) < 0.005 < 0.05 < gains["row"]


def test_postal_codes_are_places_and_can_be_held_out_whole(tmp_path):
    frame = firms([1000, 1500, 2000, 2100, 2605, 4000, 8000, 9000], 2000)
    shares = prepare(tmp_path, frame)[1].groupby("_region")["_holdout"].mean()
    assert shares.between(0.2, 0.55).all()
    shares = prepare(tmp_path, frame, holdout_by="region")[1].groupby("_region")["_holdout"].mean()
    assert sorted(shares) == [0] * 5 + [1] * 3
