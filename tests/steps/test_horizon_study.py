"""The curves' steps and exhibits, from a user's file to the tables."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from codefault import ForwardHazards, InputError
from codefault.config.base import PanelSettings
from codefault.config.settings import load_settings
from codefault.plan import horizon as plan
from codefault.plan.exhibits.horizon import EXHIBITS
from codefault.plan.targets import study_cards
from codefault.steps.distress import fit, panel, windows
from codefault.steps.horizon import backtest, book
from codefault.steps.horizon import fit as horizon_fit


class Study:
    """The steps of one model's curves, as the rules call them."""

    def __init__(self, folder, model="glm", **distress):
        self.config = {"distress": {"models": [model], **distress}}
        self.settings = load_settings(self.config)
        self.folder, self.model, self.study = folder, model, self.settings.distress
        self.root, self.options = folder / "distress", plan.options(self.settings)
        names = ("panel.parquet", "panel.json", "future.parquet", "outcomes.parquet")
        rows, info, self.future, outcomes = (self.root / "data" / name for name in names)
        sample = PanelSettings(**self.study.panel_keys())
        columns = self.study.columns.model_dump()
        panel.build(sample, columns, None, None, [], rows, info, self.future, outcomes)
        self.data = rows, info, outcomes

    def one_period(self, window):
        file, options = self.root / f"{window}.json", self.study.model_options(self.model, 1)
        fit.fit(*self.data[:2], None, self.model, window, None, options, file, self.root / "cost")
        return file

    def curves(self):
        file = self.root / "hazards" / f"{self.model}.json"
        horizon_fit.fit(*self.data, self.one_period("all"), self.options, file)
        curves, means = self.root / "curves.parquet", file.with_name(f"{self.model}_means.parquet")
        grades = self.study.validation.grades
        book.curves(file, self.future, self.data[1], self.model, grades, curves, means)
        return ForwardHazards.load(file), pd.read_parquet(curves)

    def backtest(self):
        listing, study = self.root / "windows.json", self.study
        when = {"gap": study.gap, "min_history": 3, "periods": study.forecast_periods}
        windows.find(*self.data[:2], **when, refit_every=study.refit_every, windows=listing)
        fits = [self.one_period(window) for window in json.loads(listing.read_text())["windows"]]
        scores = self.root / "backtests" / f"horizon_{self.model}.parquet"
        backtest.backtest(*self.data, listing, fits, self.model, self.options, False, scores)
        return pd.read_parquet(scores)


def firm_years(seed=0):
    """Some firms leave, and some skip a year."""
    rng, parts, size = np.random.default_rng(seed), [], 4000
    rows = pd.DataFrame({"firm": np.arange(size), "x": rng.normal(size=size)})
    rows["sector"] = rng.choice(["farm", "shop"], size)
    for year in range(2000, 2012):
        rows = rows.assign(year=year, x=0.8 * rows.x + 0.6 * rng.normal(size=len(rows)))
        rows["event"] = (rng.random(len(rows)) < expit(rows.x - 3.5)).astype(int)
        parts.append(rows[(rng.random(len(rows)) > 0.05) | (rows.event == 1)])
        rows = rows[(rows.event == 0) & (rng.random(len(rows)) > 0.04)]
    return pd.concat(parts, ignore_index=True)


def firm_study(folder, rows, model="glm", **more):
    folder.mkdir(exist_ok=True)
    rows.to_csv(folder / "firms.csv", index=False)
    columns = {"id": "firm", "period": "year", "event": "event", "sector": "sector"}
    settings = {"covariates": ["x"], "horizon": {"periods": 4}, **more}
    return Study(folder, model, data=str(folder / "firms.csv"), columns=columns, **settings)


@pytest.mark.parametrize("model", ["glm", "glmm"])
def test_changing_the_future_moves_no_curve(tmp_path, model):
    rows, rng = firm_years(), np.random.default_rng(1)
    # From 2007 on, other firms fail and covariates differ, and those absent in 2005 never return.
    gone = ~rows.firm.isin(rows.firm[rows.year.isin([2005, 2007])]) & (rows.year > 2005)
    other = rows[~gone & ((rows.year <= 2007) | (rows.firm % 3 > 0))].copy()
    is_last = other.year == other.groupby("firm").year.transform("max")
    later = other.year > 2005
    other.loc[later, "event"] = (is_last & (rng.random(len(other)) < 0.3))[later].astype(int)
    other.loc[other.year > 2007, "x"] += 3
    before, after = (
        firm_study(tmp_path / name, data, model, forecast_periods=["2007"]).backtest()
        for name, data in (("before", rows), ("after", other))
    )
    forecast = ["n", "predicted_rate", "lower", "upper", "repeated_rate"]
    pd.testing.assert_frame_equal(before[forecast], after[forecast], check_exact=True)
    assert (before.events != after.events).all()


def test_the_backtest_counts_failures_within_each_horizon(tmp_path):
    rows = firm_years()
    scores = firm_study(tmp_path, rows, refit_every=3).backtest().set_index(["period", "ahead"])
    assert scores.loc["2010"].index.tolist() == [1, 2]
    assert scores.index.unique("period").tolist() == [str(year) for year in range(2004, 2012)]
    cohort = rows.firm[rows.year == 2006]
    failed = rows[rows.firm.isin(cohort) & rows.year.between(2006, 2008)].event.sum()
    assert scores.loc[("2006", 3), ["n", "events"]].tolist() == [len(cohort), failed]
    far = scores.xs(4, level="ahead").mean(numeric_only=True)
    assert far.predicted_rate == pytest.approx(far.realised_rate, rel=0.1)
    assert far.log_score < far.repeated_log_score


def test_exhibits_have_their_columns(tmp_path, draw_exhibit):
    study = firm_study(tmp_path, firm_years(), refit_every=8)
    curves, _ = study.curves()[1], study.backtest()
    drawn = {e.name: draw_exhibit(tmp_path, study.config, "distress", e.name)[0] for e in EXHIBITS}
    columns = {
        "cumulative_incidence": "sector age at_risk cumulative_pd cumulative_exit",
        "horizon_coefficients": "model outcome ahead term estimate std_error",
        "term_structure": "model ahead pd cumulative_pd cumulative_exit",
        "horizon_scores": "model period ahead n events auc log_score predicted_rate "
        "realised_rate lower upper",
    }
    for name, wanted in columns.items():
        assert list(drawn[name])[: len(wanted.split())] == wanted.split()
    assert list(curves) == ["id", "ahead", "pd", "cumulative_pd", "cumulative_exit"]
    means = curves.drop(columns="id").groupby("ahead").mean()
    np.testing.assert_allclose(drawn["term_structure"][list(means)], means)


def test_loans_that_have_all_ended_leave_no_book(tmp_path, draw_exhibit):
    rng = np.random.default_rng(0)
    start = rng.integers(2000, 2006, 3000)
    loans = {"start": start, "end": start + rng.integers(5, size=3000), "x": rng.normal(size=3000)}
    pd.DataFrame(loans).assign(bad=rng.random(3000) < 0.2).to_csv(
        tmp_path / "loans.csv", index=False
    )
    spells = {"start": "start", "end": "end", "period_length": "year"}
    given = {"data": str(tmp_path / "loans.csv"), "columns": {"event": "bad"}, "spells": spells}
    study = Study(tmp_path, **given, horizon={"periods": 3})
    hazards, curves = study.curves()
    assert hazards.age == "age" and curves.empty
    for name in ("term_structure", "curves"):
        card = draw_exhibit(tmp_path, study.config, "distress", name)[1]
        assert "no book" in card["title"] + card["caption"]
    ageless = Study(tmp_path, **given, covariates=["x"], horizon={"periods": 3}).curves()[0]
    assert "`age` is not a covariate" in ageless.warnings[0]
    with pytest.raises(InputError, match=r"horizon\.term is 'tenor', which is not a covariate"):
        Study(tmp_path, **given, horizon={"periods": 3, "term": "tenor"}).curves()


def test_a_users_file_gets_curves_only_if_it_asks():
    given = {"data": "firms.csv", "columns": {"id": "firm", "period": "year", "event": "event"}}
    cards = {f"distress/cards/{exhibit.name}.json" for exhibit in EXHIBITS}
    plain, asking, default = (
        load_settings({"distress": distress}, check_files=False)
        for distress in (given, {**given, "horizon": {"periods": 3}}, {})
    )
    assert not cards & set(study_cards(plain, "distress"))
    assert cards <= set(study_cards(asking, "distress")) & set(study_cards(default, "distress"))
    assert plan.backtested(asking) == asking.distress.models
    assert (plan.backtested(default), plan.drawn(default)) == (["glm"], ["glm", "joint"])
    flat = {"data": "firms.csv", "columns": {"event": "event"}, "horizon": {"periods": 3}}
    with pytest.raises(InputError, match=r"`horizon` needs `columns\.period`"):
        load_settings({"distress": flat}, check_files=False)


def banks(folder, public_data, **more):
    columns = {"id": "cert", "period": "year", "event": "event"}
    return Study(folder, data=str(public_data / "us_banks.csv"), columns=columns, **more)


# R 4.2.2: glm(later ~ CAPADE + OLAQLY + LOGASS, binomial), where `later` is the event of the bank's
# row ahead - 1 years on. Estimates, then standard errors.
R_FORWARD = {
    1: (
        [4.427896, -89.8271267, 24.9356088, -0.3061695],
        [0.4486589, 2.3933756, 2.9991812, 0.0365397],
    ),
    2: (
        [1.5219723, -55.5773931, 25.415784, -0.1960531],
        [0.3884968, 2.0521293, 2.6968488, 0.0309709],
    ),
    3: (
        [-0.8662762, -25.3288006, 3.3542846, -0.1428385],
        [0.4158877, 1.983022, 3.8609384, 0.0332475],
    ),
    5: (
        [-1.455573, -13.6827523, -60.5493744, -0.113118],
        [0.4803093, 2.1493731, 7.2813142, 0.0389458],
    ),
}


def test_forward_coefficients_agree_with_r(tmp_path, public_data):
    ratios = {"covariates": ["CAPADE", "OLAQLY", "LOGASS"], "missing": "drop", "winsorize": None}
    study = banks(tmp_path, public_data, **ratios, horizon={"periods": 5, "smooth": False})
    table = study.curves()[0].summary()
    assert set(table.outcome) == {"event"}
    for ahead, (estimates, errors) in R_FORWARD.items():
        np.testing.assert_allclose(
            table.estimate[table.ahead == ahead], estimates, atol=1e-5, rtol=0
        )
        np.testing.assert_allclose(table.std_error[table.ahead == ahead], errors, rtol=1e-4)


def test_banks_are_ranked_years_ahead(tmp_path, public_data):
    ratios = [name for name in pd.read_csv(public_data / "us_banks.csv", nrows=0) if name.isupper()]
    when = {"gap": 1, "forecast_periods": [str(year) for year in range(1987, 2000)]}
    study = banks(tmp_path, public_data, covariates=ratios, **when, horizon={"periods": 5})
    means = study.backtest().groupby("ahead")[["auc", "repeated_auc"]].mean()
    assert means.auc[3] >= 0.94 and means.auc[5] >= 0.91
    assert (means.auc > means.repeated_auc)[1:].all()


def test_incidence_agrees_with_r(tmp_path, public_data, draw_exhibit):
    """survival 3.5-3: survfit(Surv(age, factor(ending)) ~ grade), at ages 3, 7 and 11."""
    study = Study(
        tmp_path,
        data=str(public_data / "lending_club.csv"),
        columns={"event": "loan_status", "sector": "grade"},
        event_value=["Charged Off", "Does not meet the credit policy. Status:Charged Off"],
        spells={
            "start": "issue_d",
            "end": "end",
            "period_length": "quarter",
            "as_of": "2012-12-31",
        },
        derive={"end": "coalesce(last_pymnt_d, issue_d)"},
        filter="number(term) == 36",
        covariates=["int_rate"],
    )
    table = draw_exhibit(tmp_path, study.config, "distress", "cumulative_incidence")[0]
    ours = table[table.age.isin([3, 7, 11]) & table.sector.isin(["all", "A", "E"])]
    failed = [
        0.040242,
        0.088961,
        0.122885,
        0.014572,
        0.036304,
        0.05715,
        0.083782,
        0.170856,
        0.214375,
    ]
    left = [0.086859, 0.247319, 0.439913, 0.102925, 0.284143, 0.49731, 0.066872, 0.193151, 0.353157]
    np.testing.assert_allclose(
        ours[["cumulative_pd", "cumulative_exit"]].T, [failed, left], atol=1e-6
    )
