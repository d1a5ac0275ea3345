"""From a panel with an economy-wide column and a macro file to the joint model's forecasts."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from codefault.config.base import MacroSettings
from codefault.config.settings import load_settings
from codefault.data.panel import PanelInfo
from codefault.errors import InputError
from codefault.models.registry import load_model
from codefault.risk.forecasts import Forecasts
from codefault.steps.distress import fit, forecast, joint_fit
from codefault.storage import write_json

YEARS = np.arange(2000, 2012)


def test_the_base_is_warned_of_and_the_joint_model_forecasts_with_the_economy(tmp_path):
    rng = np.random.default_rng(1)
    rate = pd.Series(5 + np.cos(2.0 * np.arange(1999, 2012)), range(1999, 2012))
    rate.rename("rate").to_csv(tmp_path / "macro.csv", index_label="date")
    growth = pd.Series([*rng.standard_normal(11), 9], YEARS)
    year, risk = np.repeat(YEARS, 2000), rng.standard_normal(24_000)
    events = rng.random(len(year)) < expit(-3 + risk + 0.6 * (rate[year - 1].to_numpy() - 5))
    roles = {"_id": np.arange(len(year)), "_period": year, "_event": events.astype(np.int8)}
    panel, info = tmp_path / "panel.parquet", tmp_path / "panel.json"
    pd.DataFrame({**roles, "risk": risk, "growth": growth[year].to_numpy()}).to_parquet(panel)
    PanelInfo(["risk", "growth"], periods=YEARS.tolist(), roles=list(roles)).save(info)

    base, joint, cost = (tmp_path / f"{name}.json" for name in ("glm", "joint", "cost"))
    fit.fit(panel, info, None, "glm", "2009", None, {}, base, cost)
    assert "growth" in load_model(base).record.warnings[0]
    source = MacroSettings(data=str(tmp_path / "macro.csv"))
    joint_fit.fit(panel, info, base, "2009", {}, ["rate"], source, None, joint, cost)
    model = load_model(joint)
    assert model.record.sound and model.lags == {"growth": 0, "rate": 1}
    assert model.summary().set_index("term").estimate["rate"] == pytest.approx(0.6, abs=0.15)
    assert model.economy.loc[2012, "rate"] == pytest.approx(rate[2011])

    windows, made = tmp_path / "windows.json", tmp_path / "joint.parquet"
    write_json({"windows": {"2009": [2010, 2011]}}, windows, "windows")
    forecast.forecast(panel, info, windows, [joint], "joint", None, made)
    found = Forecasts.load(made)
    assert found.frailty[2010].mean == model.frailty(2010, {"growth": growth[2010]}).mean
    assert not found.warnings[2010] and "'growth' lies above" in found.warnings[2011][0]
    assert found.frailty[2011].sd > 1.5 * found.frailty[2010].sd


def test_a_macro_series_needs_its_file():
    given = {"data": "firms.csv", "columns": {"id": "a", "period": "b", "event": "c"}}
    with pytest.raises(InputError, match="names series of a file"):
        load_settings({"distress": {**given, "joint": {"macro": "x"}}}, check_files=False)
    assert load_settings({"distress": given}, check_files=False).distress.joint_macro == []
    assert load_settings({}).distress.joint_macro == ["unemployment"]
