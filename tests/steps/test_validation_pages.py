"""The validation pages on forecasts with a planted fault."""

import json

import numpy as np
import pandas as pd
import pytest

from codefault.config.validation import ValidationSettings
from codefault.risk.forecasts import Forecasts, write_forecasts
from codefault.risk.frailty import Frailty
from codefault.steps.distress import validation_figure, validation_tables

SETTINGS = ValidationSettings(grades=[0.01, 0.05])


def forecasts(folder, model, periods, scale=1.0, sigma=0.0):
    """Forecasts that are `scale` times the true PDs; one period makes a cross-section."""
    rng = np.random.default_rng(1)
    truth = rng.choice([0.0, 0.04, 0.2], 1500 * len(periods))
    frame = pd.DataFrame(
        {"_period": np.repeat(periods, 1500), "_event": rng.random(len(truth)) < truth}
    ).assign(pd=scale * truth)
    frailty, sound = dict.fromkeys(periods, Frailty.normal(sigma)), dict.fromkeys(periods, True)
    path = folder / f"{model}.parquet"
    write_forecasts(Forecasts(model, frame, 1, len(periods) == 1, frailty, sound), path)
    return path


def page(folder, step, *arguments):
    card = folder / "cards" / "page.json"
    second = [card.with_stem("auc")] if step is validation_tables.tests else []
    step(*arguments, True, card, *second)
    content = json.loads(card.read_text(encoding="utf-8"))
    return pd.read_csv(folder / f"{content['kind']}s" / "page.csv"), content


def test_too_low_pds_fail_under_the_glmms_frailty_and_right_ones_pass(tmp_path):
    years = [2001, 2002, 2003]
    files = [forecasts(tmp_path, "glm", years, 0.3), forecasts(tmp_path, "glmm", years, sigma=0.25)]
    tests, _ = page(tmp_path, validation_tables.tests, files, SETTINGS)
    assert set(tests["sigma"]) == {0.25}
    risky = tests[tests["events"] > 0].set_index("model")["correlated_p"]
    assert risky["glm"].max() < 0.01 < 0.1 < risky["glmm"].min()

    stability, _ = page(tmp_path, validation_tables.stability, files, SETTINGS.grades)
    assert list(stability["psi_previous"].isna()) == [True, False, False] * 2
    assert stability["psi_first"].max() < 0.02


def test_a_cross_section_has_one_period_and_no_frailty(tmp_path):
    files = [forecasts(tmp_path, "glm", [0])]
    tests, card = page(tmp_path, validation_tables.tests, files, SETTINGS)
    assert set(zip(tests["period"], tests["sigma"], strict=True)) == {("hold-out", 0)}
    assert "no frailty" in card["caption"]
    scores = pd.read_csv(tmp_path / "tables" / "auc.csv")
    assert scores["events"].item() == tests["events"].sum()
    grades, _ = page(tmp_path, validation_figure.calibration, files, SETTINGS.grades)
    assert list(grades["realised_rate"]) == pytest.approx([0, 0.04, 0.2], abs=0.04)
