import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from codefault import GLM, ForwardHazards, InputError, Joint, loss_distribution
from codefault.models.horizon.backtest import score_origin
from codefault.models.horizon.fates import Fates

PERIODS = 24
JOBLESS = 1.2 * np.sin(np.arange(PERIODS) / 1.7)
BOOK = pd.DataFrame({"fixed": [-1.0, 0, 1], "leaver": 0.0})


def failure(fixed, jobless):
    return -3.5 + 0.6 * fixed + 0.7 * jobless


@pytest.fixture(scope="module")
def hazards(follow):
    panel = follow(
        lambda rows: failure(rows.fixed, JOBLESS[rows.period]),
        lambda rows: -2.5,
        periods=PERIODS,
        starts=20,
    )
    covariates = panel[["fixed", "leaver"]].assign(jobless=JOBLESS[panel.period])
    roles = panel.event, panel.firm, panel.period, panel.exit
    return ForwardHazards(Joint(GLM()), 5).fit(covariates, *roles, sectors=panel.term)


@pytest.mark.parametrize("path", [[0, 0, 0, 0, 0], [0, 0.5, 1, 1, 0], [1, 0, -1, -1, -1]])
def test_a_path_of_the_economy_acts_once(hazards, path):
    economy = pd.DataFrame({"jobless": path}, index=PERIODS + np.arange(5), dtype=float)
    failing = expit(failure(BOOK.fixed.to_numpy()[:, None], np.array(path)))
    staying = np.cumprod((1 - failing) * expit(2.5), axis=1)
    truth = failing * np.column_stack([np.ones(3), staying[:, :-1]])
    curves = hazards.curves(BOOK, sectors=[6, 10, 6], economy=economy)
    np.testing.assert_allclose(curves.pd, truth, rtol=0.15)
    assert hazards.covariates == ["fixed", "leaver"]


@pytest.mark.parametrize("book", [BOOK, BOOK.assign(jobless=1.0)], ids=["forecast", "known"])
def test_the_first_period_is_the_joint_models(hazards, book):
    sectors = [6, 10, "new"]
    first = hazards.curves(book, sectors=sectors).pd[:, 0]
    np.testing.assert_allclose(first, hazards.model.predict(book, sectors=sectors), rtol=0.005)


def test_other_models_refuse_a_path_of_the_economy(follow):
    panel = follow(lambda rows: -3.0, lambda rows: -3.0, firms=500)
    plain = ForwardHazards().fit(panel[["fixed"]], panel.event, panel.firm, panel.period)
    with pytest.raises(InputError, match="cannot react"):
        plain.curves(BOOK, economy=pd.DataFrame({"jobless": [1.0]}, index=[12]))


def test_the_backtests_first_interval_is_the_one_period_one(follow, hazards):
    rows = follow(lambda rows: -3.0, lambda rows: -3.0, periods=1, starts=1)
    rows = rows.assign(_id=rows.firm, _period=PERIODS, _event=rows.event, _sector=rows.term)
    (first,) = score_origin(hazards, rows, Fates.settle(rows._id, rows._period, rows), PERIODS)
    model = hazards.model
    exact = loss_distribution(model.linear_predictor(rows), None, model.frailty(), rows.term)
    limits = np.array([first["lower"], first["upper"]]) * len(rows)
    np.testing.assert_allclose(limits, [exact.quantile(0.05), exact.quantile(0.95)], rtol=0.05)
