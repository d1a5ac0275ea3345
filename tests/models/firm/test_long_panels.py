"""The shortcuts for long panels give what the full computation gives."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from codefault import GAM, GLM, GLMM, ThresholdedLasso
from codefault.models.firm import gam, glmm, lasso


@pytest.fixture(scope="module")
def panel():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(size=(250_000, 4)), columns=["a", "b", "weak", "noise"])
    years = np.arange(len(frame)) % 10
    logits = -5 + frame.a + 0.3 * frame.b**2 + 0.1 * frame.weak + 0.3 * np.sin(years)
    return frame, rng.random(len(frame)) < expit(logits), None, years


def test_the_lasso_on_a_sample_finds_the_full_path(panel, monkeypatch):
    sampled = ThresholdedLasso(penalties=12).fit(*panel[:2])
    monkeypatch.setattr(lasso, "_SAMPLE", (1000, 0))
    full = ThresholdedLasso(penalties=12).fit(*panel[:2])
    assert {"a", "weak"} <= set(sampled.kept)
    # A coefficient's standard error is about 0.017.
    np.testing.assert_allclose(sampled.path.iloc[:, 2:], full.path.iloc[:, 2:], atol=0.015)


def test_the_search_on_a_sample_finds_the_curve(panel):
    assert GAM().fit(*panel).design.terms[0].label == "s(b)"


@pytest.mark.parametrize(("kind", "module"), [(GAM, gam), (GLMM, glmm)])
def test_stopping_early_changes_next_to_nothing(kind, module, panel, monkeypatch):
    early = kind(["s(b, k=6)"]).fit(*panel)
    monkeypatch.setattr(module, "FEW_ROWS", np.inf)
    exact = kind(["s(b, k=6)"]).fit(*panel)
    assert early.record.aic == pytest.approx(exact.record.aic, abs=0.1)
    assert np.abs(early.linear_predictor(panel[0]) - exact.linear_predictor(panel[0])).mean() < 1e-3
    if kind is GLMM:
        assert early.sigma_interval == pytest.approx(exact.sigma_interval, rel=1e-3)


def test_a_rough_extension_has_the_exact_aic(panel):
    frame, events, _, years = panel
    wider = frame.assign(macro=np.sin(years) + 0.1 * frame.a)
    rough = GLM().fit(frame, events).extended("macro", wider, events, None, accuracy=0.05)
    assert rough.record.aic == pytest.approx(GLM().fit(wider, events).record.aic, abs=0.1)


@pytest.mark.parametrize("kind", [GLM, GAM, GLMM])
def test_a_rare_level_without_events_is_still_named(kind, panel):
    frame, events, _, years = panel
    rare = frame[["a"]].assign(rare=(frame.index % 5000 == 0) & ~events)
    model = (kind() if kind is GLM else kind(["s(a, k=4)"])).fit(rare, events, None, years)
    assert "predicted perfectly by rare" in model.record.warnings[0]
