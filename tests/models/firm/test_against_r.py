"""The US panel through the example config's own settings, against R 4.2.2.

With `d` winsorised at its 5% and 95% quantiles, and `f` the sum of the eight covariates:

    glm(event ~ f, binomial, d)
    lme4::glmer(event ~ f + (1 | year), d, binomial)
    mgcv::gam(event ~ s(net_income, bs = "cr", k = 8) + ..., binomial, d, method = "GCV.Cp")
"""

from pathlib import Path

import numpy as np
import pytest
import yaml

from codefault.config.distress import DistressSettings
from codefault.data.sample import prepare_sample
from codefault.errors import InputError
from codefault.models.firm.gam import GAM
from codefault.models.firm.glm import GLM
from codefault.models.firm.glmm import GLMM
from codefault.reading.reader import read_table
from codefault.risk.scores import auc, log_score

CONFIG = Path(__file__).parents[3] / "workflow" / "configs" / "american_bankruptcy.yaml"
SETTINGS = DistressSettings(**yaml.safe_load(CONFIG.read_text())["distress"])

# Estimates and standard errors.
GLM_TABLE = [
    (-7.8127062, 0.2408124),
    (-0.8048949, 0.2569173),
    (-2.0942529, 0.3395565),
    (-0.0229116, 0.0245163),
    (1.7283732, 0.2458154),
    (-0.6813148, 0.2089333),
    (0.1844543, 0.0562702),
    (-0.9827397, 0.0486695),
    (0.1396948, 0.0247029),
]
GLMM_TABLE = [
    (-7.8996398, 0.3209234),
    (-1.2179273, 0.2632872),
    (-2.2804912, 0.343872),
    (0.0206096, 0.0247999),
    (1.4206974, 0.2481651),
    (-0.7256207, 0.2111283),
    (0.2472871, 0.0558783),
    (-1.164361, 0.0518686),
    (0.1235554, 0.0250152),
]
# AUC, log score and mean PD of a year, from a fit that ends two years earlier.
GLM_FORECASTS = {
    2008: (0.9117829, 0.0620378, 0.0074589),
    2009: (0.9036307, 0.0337532, 0.0064475),
    2010: (0.8664853, 0.0433454, 0.0057481),
    2011: (0.9327064, 0.0330755, 0.0064649),
    2012: (0.9289871, 0.0326082, 0.0071186),
    2013: (0.8767836, 0.0377805, 0.0057336),
    2014: (0.8999037, 0.0448632, 0.006102),
    2015: (0.9188493, 0.0373091, 0.00849),
    2016: (0.8678512, 0.0422554, 0.0073503),
    2017: (0.9270102, 0.0338048, 0.0067315),
    2018: (0.9331114, 0.04973, 0.0076979),
}


@pytest.fixture(scope="module")
def table(public_data):
    return read_table(public_data / "american_bankruptcy.csv")


@pytest.fixture(scope="module")
def panel(table):
    return prepare_sample(table, SETTINGS, SETTINGS.columns.model_dump()).frame


def fit(model_class, name, rows):
    model = model_class(**SETTINGS.model_options(name, seed=1))
    return model.fit(rows[SETTINGS.covariates], rows["_event"], rows["_id"], rows["_period"])


def test_glm(panel):
    model = fit(GLM, "glm", panel)
    assert (model.record.n, model.record.events) == (77_332, 608)
    np.testing.assert_allclose(model.summary()[["estimate", "std_error"]], GLM_TABLE, atol=1e-5)
    assert model.record.loglik == pytest.approx(-2903.9568892, abs=1e-5)


def test_glmm(panel):
    model = fit(GLMM, "glmm", panel)
    assert model.sigma == pytest.approx(0.9434257, abs=1e-3)
    assert model.record.loglik == pytest.approx(-2760.2292752, abs=1e-3)
    np.testing.assert_allclose(model.summary().estimate, np.array(GLMM_TABLE)[:, 0], atol=1e-3)
    np.testing.assert_allclose(model.summary().std_error, np.array(GLMM_TABLE)[:, 1], rtol=0.01)


def test_gam(panel):
    record = fit(GAM, "gam", panel).record
    assert record.aic == pytest.approx(5634.5025025, abs=1)
    assert record.edf == pytest.approx(28.8257615, abs=1)


@pytest.mark.parametrize(("year", "expected"), GLM_FORECASTS.items())
def test_glm_forecasts(panel, year, expected):
    rows = panel[panel["_period"] == year]
    chance = fit(GLM, "glm", panel[panel["_period"] <= year - 2]).predict(rows)
    found = auc(rows["_event"], chance), log_score(rows["_event"], chance), chance.mean()
    assert found == pytest.approx(expected, abs=1e-6)


def test_the_file_is_refused_without_last_row(table):
    settings = SETTINGS.model_copy(update={"event_on": "row"})
    with pytest.raises(InputError, match="event_on: last_row"):
        prepare_sample(table, settings, settings.columns.model_dump())
