"""The validation pages on forecasts with a planted fault."""

import numpy as np
import pandas as pd
import pytest

from codefault.risk.forecasts import Forecasts, write_forecasts
from codefault.risk.frailty import Frailty


def forecasts(folder, model, periods, scale=1.0, sigma=0.0):
    """Forecasts that are `scale` times the true PDs; one period makes a cross-section."""
    rng = np.random.default_rng(1)
    truth = rng.choice([0.0, 0.04, 0.2], 1500 * len(periods))
    frame = pd.DataFrame(
        {"_period": np.repeat(periods, 1500), "_event": rng.random(len(truth)) < truth}
    ).assign(pd=scale * truth)
    frailty, sound = dict.fromkeys(periods, Frailty.normal(sigma)), dict.fromkeys(periods, True)
    path = folder / "distress" / "forecasts" / f"{model}.parquet"
    write_forecasts(Forecasts(model, frame, 1, len(periods) == 1, frailty, sound), path)


@pytest.fixture
def page(tmp_path, draw_exhibit):
    def draw(name, models):
        study = {"models": models, "validation": {"grades": [0.01, 0.05]}}
        return draw_exhibit(tmp_path, {"distress": study}, "distress", name)

    return draw


def test_too_low_pds_fail_under_the_glmms_frailty_and_right_ones_pass(tmp_path, page):
    years = [2001, 2002, 2003]
    forecasts(tmp_path, "glm", years, 0.3)
    forecasts(tmp_path, "glmm", years, sigma=0.25)
    tests, _ = page("grade_tests", ["glm", "glmm"])
    assert set(tests["sigma"]) == {0.25}
    risky = tests[tests["events"] > 0].set_index("model")["correlated_p"]
    assert risky["glm"].max() < 0.01 < 0.1 < risky["glmm"].min()

    stability, _ = page("stability", ["glm", "glmm"])
    assert list(stability["psi_previous"].isna()) == [True, False, False] * 2
    assert stability["psi_first"].max() < 0.02


def test_a_cross_section_has_one_period_and_no_frailty(tmp_path, page):
    forecasts(tmp_path, "glm", [0])
    tests, card = page("grade_tests", ["glm"])
    assert set(zip(tests["period"], tests["sigma"], strict=True)) == {("hold-out", 0)}
    assert "no frailty" in card["caption"]
    scores, _ = page("discrimination", ["glm"])
    assert scores["events"].item() == tests["events"].sum()
    grades, _ = page("calibration", ["glm"])
    assert list(grades["realised_rate"]) == pytest.approx([0, 0.04, 0.2], abs=0.04)
