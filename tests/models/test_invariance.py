"""What must not matter to any model: the order of rows and columns, units, case, file format."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import codefault as cf
from codefault.config.base import PanelSettings
from codefault.data.panel_sources import panel_of_table
from codefault.models.folds import row_chances
from codefault.reading.reader import read_table

BOUNDS = (0.05, 0.95)
COVARIATES = ["lev", "late", "gappy", "watch", "cycle", "grade"]
MODELS = {
    "glm": lambda: cf.GLM(winsorize=BOUNDS, missing="indicator"),
    "gam": lambda: cf.GAM(winsorize=BOUNDS),
    "glmm": lambda: cf.GLMM(None),
    "boost": lambda: cf.BoostedTrees(max_trees=20, folds=2, tuning_rows=1000),
    "boost_without_firms": lambda: cf.BoostedTrees(max_trees=20, folds=2, tuning_rows=1000),
    "joint": lambda: cf.Joint(cf.GLM(), draws=100),
    "lasso": lambda: cf.ThresholdedLasso(penalties=10, folds=3),
    "lasso_without_firms": lambda: cf.ThresholdedLasso(penalties=10, folds=3),
    "sector": lambda: cf.SectorProbit(),
    "graphical": lambda: cf.GraphicalProbit(penalty=0.1),
}


@pytest.fixture(scope="module", params=[1, 2])
def panel(request):
    rng, rows = np.random.default_rng(request.param), 4000
    frame = pd.DataFrame(
        {
            "firm": [f"f{row // 8}" for row in range(rows)],
            "year": 2001 + np.arange(rows) % 8,
            "lev": rng.random(rows).round(3),
            "late": np.where(rng.random(rows) < 0.04, rng.integers(1, 90, rows), 0.0),
            "gappy": np.where(rng.random(rows) < 0.2, np.nan, rng.normal(size=rows).round(3)),
            "watch": np.where(rng.random(rows) < 0.1, 1, np.nan),
            "cycle": np.tile(rng.normal(size=8).round(3), rows // 8),
            "grade": np.repeat(["Good", "fair", "Poor", "very poor"], rows // 4),
            "sector": rng.choice(["Farming", "retail", "Mining"], rows),
        }
    )
    logits = -3.5 + 4 * frame.lev**2 + 0.04 * frame.late + frame.gappy.isna() + 0.3 * frame.cycle
    logits += frame.watch.fillna(0) + 0.5 * (frame.grade == "Poor")
    return frame.assign(failed=(rng.random(rows) < expit(logits)).astype(int))


def result(name, frame):
    """Each row's PD in the order of the index, or the Lasso's sizes."""
    model, covariates = MODELS[name](), frame[[c for c in frame if c in COVARIATES]]
    firms = None if name.endswith("without_firms") else frame.firm
    if name.startswith("lasso"):
        return pd.Series(model.fit(covariates, frame.failed, firms).sizes).sort_index()
    if name in ("sector", "graphical"):
        cells = frame.year, frame.sector
        chance = model.fit(covariates, frame.failed, *cells).predict(covariates, *cells)
    else:
        chance = model.fit(covariates, frame.failed, firms, frame.year).predict(covariates)
    return pd.Series(chance, frame.index).sort_index()


def changes(panel):
    rng = np.random.default_rng(0)
    shouted = rng.random(len(panel)) < 0.5
    yield "rows", panel.sample(frac=1, random_state=rng)
    yield "columns", panel.iloc[:, ::-1]
    yield "units", panel.assign(lev=100 * panel.lev, late=panel.late / 30, gappy=1e6 * panel.gappy)
    yield (
        "case",
        panel.assign(
            firm=panel.firm.str.upper(),
            grade=panel.grade.mask(shouted, " " + panel.grade.str.upper()),
            sector=panel.sector.mask(shouted, panel.sector.str.swapcase()),
        ),
    )


@pytest.mark.parametrize("name", MODELS)
def test_order_units_and_case_do_not_matter(name, panel):
    expected = result(name, panel)
    # The GAM's criterion is flat at its minimum, and the Lasso works in single precision.
    tolerance = 1e-3 if name.startswith(("gam", "lasso")) else 1e-5
    for change, frame in changes(panel):
        np.testing.assert_allclose(result(name, frame), expected, atol=tolerance, err_msg=change)


def test_the_file_format_does_not_matter(panel, tmp_path):
    panel.to_csv(tmp_path / "panel.csv", index=False)
    panel.sample(frac=1, random_state=0).to_parquet(tmp_path / "panel.parquet")
    panel.to_stata(tmp_path / "panel.dta", write_index=False)
    settings = PanelSettings(covariates=COVARIATES, event_on="every_row")
    roles = {"id": "firm", "period": "year", "event": "failed"}
    found = []
    for path in sorted(tmp_path.iterdir()):
        rows = panel_of_table(read_table(path), settings, roles).frame
        rows = rows.rename(columns={"_id": "firm", "_period": "year", "_event": "failed"})
        rows = rows.set_index(rows.firm.astype(str) + rows.year.astype(str))
        found.append([result(name, rows) for name in ("glm", "boost", "lasso")])
    for other in found[1:]:
        np.testing.assert_allclose(np.concatenate(other), np.concatenate(found[0]), atol=1e-4)


def test_equal_rows_get_different_chances():
    frame = pd.DataFrame({"a": np.arange(1000) % 3})
    assert len(set(row_chances(frame, np.arange(1000) % 2, None, None, 1))) == 1000
