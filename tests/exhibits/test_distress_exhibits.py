"""The numbers behind the paper's exhibits, against simulation, closed forms and planted truth."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from codefault.config.register import CleaningRules, RegisterSimulation
from codefault.config.settings import load_settings
from codefault.data.panel import PanelInfo
from codefault.data.register.cleaning import clean_register
from codefault.data.register.files import read_register
from codefault.exhibits.distress import covariates, coverage
from codefault.exhibits.distress.effect_figures import autocorrelations
from codefault.exhibits.distress.recovery import recovered
from codefault.exhibits.distress.replication import Ledger
from codefault.exhibits.ledger import published
from codefault.models.firm import uncertainty
from codefault.models.firm.glm import GLM
from codefault.models.firm.glmm import GLMM
from codefault.plan import targets
from codefault.reading.reader import table_of_frame
from codefault.risk import intervals
from codefault.risk.forecasts import Forecasts
from codefault.risk.frailty import Frailty
from codefault.risk.loss import loss_distribution
from codefault.simulate.register.history import simulate_register
from codefault.simulate.register.truth import COEFFICIENTS
from codefault.steps.distress import recovery


def forecasts(frame, frailty=None, model="glm"):
    periods = frame["_period"].unique().tolist()
    shared = dict.fromkeys(periods, frailty or Frailty.none())
    return Forecasts(model, frame, 1, False, shared, dict.fromkeys(periods, True))


def simulated_panel(**settings):
    register = simulate_register(RegisterSimulation(**settings), seed=1)
    names = ("firms", "statements", "statuses", "exchange_rates")
    rules = CleaningRules(first_year=2003, as_of=date(2017, 12, 31))
    tables = [table_of_frame(register.files[name], name) for name in names]
    clean = clean_register(read_register(*tables, rules), rules)
    return clean.frame[clean.frame["_period"] <= 2016], clean.covariates, register.truth


@pytest.fixture(scope="module")
def frail_panel():
    return simulated_panel(firms=2500, sigma=0.5)


def glm_coverage(rows):
    names = ["equity", "liquid_assets", "log_age", "net_profit", "accounts_payable"]
    parts = []
    for year in range(2007, 2017):
        past, book = rows[rows["_period"] <= year - 2], rows[rows["_period"] == year]
        model = GLM(winsorize=(0.05, 0.95)).fit(past[names], past["_event"])
        parts.append(book[["_period", "_event"]].assign(logit=model.linear_predictor(book)))
    table = intervals.period_intervals(forecasts(pd.concat(parts)), with_debt=False)
    return coverage.interval_coverage(table).iloc[0]


def test_the_glms_intervals_cover_without_frailty_and_fail_with_it(frail_panel):
    assert glm_coverage(simulated_panel(firms=2500, sigma=0)[0])["holds"]
    assert not glm_coverage(frail_panel[0])["holds"]


def test_the_planted_coefficients_and_sigma_come_back(frail_panel, tmp_path):
    rows, names, truth = frail_panel
    files = [tmp_path / name for name in ("panel.parquet", "panel.json", "truth.json", "fit.json")]
    rows.to_parquet(files[0])
    PanelInfo(names).save(files[1])
    truth.save(files[2])
    recovery.fit(*files)
    model = GLMM.load(files[3])
    errors = recovered(model, truth)["z"]
    assert len(errors) == 47 + 4 + 1
    assert errors.abs().max() < 3.5
    assert 0.7 < np.sqrt(np.mean(errors**2)) < 1.3
    assert model.sigma_interval[0] < truth.sigma < model.sigma_interval[1]


def test_the_planted_coefficients_are_the_published_ones():
    printed = {
        quantity.removeprefix("coefficient, "): number.value
        for (exhibit, quantity), number in published("distress").items()
        if exhibit == "Table 2"
    }
    assert printed == COEFFICIENTS


def test_the_exact_rows_of_the_ledger():
    ledger = Ledger(simulated=True)
    ledger.add_exact()
    ours = {entry.quantity: entry.ours for entry in ledger.entries}
    assert list(ours.values())[:4] == [16 / 501, 17 / 501, 281 / 10_001, 348 / 10_001]
    ratios = [round(ours[f"likelihood ratio, {model}"], 3) for model in ("glm", "gam", "boost")]
    assert ratios == [49.666, 25.901, 18.005]
    differing = [entry.quantity for entry in ledger.entries if entry.verdict != "agrees"]
    assert differing == ["likelihood ratio, glm"]


def test_the_two_banks_printed_probabilities_cannot_give_the_published_var():
    printed = loss_distribution(logit(np.linspace(0.10, 0.30, 501)))
    assert printed.quantile(0.95) / 501 > 0.2


def test_intervals_of_rate_and_debt_match_simulation():
    rng = np.random.default_rng(3)
    logits, debts = rng.normal(-3, 0.8, 400), rng.lognormal(0, 1, 400)
    book = pd.DataFrame({"_period": 2010, "_event": 0, "logit": logits, "_exposure": debts})
    table = intervals.period_intervals(forecasts(book, Frailty.normal(0.4)), with_debt=True)
    conditional = expit(logits + rng.normal(0, 0.4, (20_000, 1)))
    chances = {"frailty": conditional, "independent": conditional.mean(axis=0)}
    uniform = rng.random(conditional.shape)
    assert len(table) == 4
    for row in table.itertuples():
        weights = debts if row.quantity == "debt" else np.full(400, 1 / 400)
        losses = (uniform < chances[row.dependence]) @ weights
        step = 1.01 / 400 if row.quantity == "rate" else 0
        assert row.predicted == pytest.approx(losses.mean(), rel=0.01)
        bounds = np.quantile(losses, [0.05, 0.95])
        assert [row.lower, row.upper] == pytest.approx(bounds, rel=0.025, abs=step)


def test_parameter_uncertainty_matches_the_papers_simulation():
    rng = np.random.default_rng(4)
    past = pd.DataFrame(rng.normal(size=(1000, 3)), columns=list("abc"))
    model = GLM().fit(past, rng.random(1000) < expit(past["a"] - 2.5))
    book = pd.DataFrame(rng.normal(size=(2000, 3)), columns=list("abc"))
    book["_exposure"] = rng.lognormal(0.5 * book["b"], 0.7)
    table = uncertainty.uncertain_intervals(model, book, seed=1).set_index(
        ["quantity", "uncertainty"]
    )
    failures = rng.random((5000, 2000)) < expit(model.logit_draws(book, 5000, rng))
    simulated = {"rate": failures.mean(axis=1), "debt": failures @ book["_exposure"].to_numpy()}
    for quantity, losses in simulated.items():
        ours, plain = (table.loc[quantity, case] for case in ("coefficients", "none"))
        bounds = np.quantile(losses, [0.05, 0.95])
        assert [ours["lower"], ours["upper"]] == pytest.approx(bounds, rel=0.025)
        assert ours["upper"] - ours["lower"] > 1.3 * (plain["upper"] - plain["lower"])


def test_a_firm_counts_once_at_each_of_its_banks_and_small_banks_are_left_out():
    banks = pd.Categorical(["A", "A; B", "B;b", None, "C", "AB;A"])
    book = pd.DataFrame(
        {"_period": 2010, "_event": [0, 1, 1, 1, 0, 0], "logit": logit(0.1), "_portfolio": banks}
    )
    table = intervals.bank_vars(forecasts(book), min_connections=2).set_index("bank")
    # P(at most one failure) is 0.972 among three firms and 0.99 among two; P(none) is below 0.95.
    assert table[["firms", "realised", "var", "breach"]].T.to_dict("list") == {
        "A": [3, 1 / 3, 1 / 3, False],
        "B": [2, 1, 1 / 2, True],
    }


def test_table1_says_so_when_no_bank_is_large_enough():
    book = pd.DataFrame({"_period": 2010, "_event": [0, 1], "logit": -2.0, "_portfolio": "A"})
    exhibit = coverage.table1(intervals.bank_vars(forecasts(book), 500), 500, simulated=False)
    assert exhibit.data.empty
    assert "min_connections" in exhibit.checks[0]


def test_table2_describes_the_winsorised_values():
    columns = [
        pd.Series([*range(20), 1000.0], name="x"),
        pd.Series([1.0] + [0.0] * 20, name="flag"),
        pd.Series(["a"] * 14 + ["b"] * 7, name="group", dtype="category"),
    ]
    table = covariates.describe(columns, (0.05, 0.95)).set_index("term")
    assert table.loc["x", ["mean", "median", "min", "max"]].tolist() == [10, 10, 1, 19]
    assert table.loc["flag", ["kind", "max"]].tolist() == ["dummy", 1]
    assert table.loc["group[b]", "mean"] == pytest.approx(1 / 3)


def test_autocorrelations_are_those_of_r():
    # acf(c(2, 4, 3, 7, 5, 9), lag.max = 3, plot = FALSE)$acf[-1] * 34
    series = pd.Series([2.0, 4, 3, 7, 5, 9], index=range(2003, 2009))
    assert autocorrelations(series, 3) == pytest.approx(np.array([1, 12, -14]) / 34)


def test_an_exhibit_that_lacks_its_column_is_left_out_with_the_cure():
    study = {"data": "f.csv", "columns": {"id": "i", "period": "t", "event": "e"}}
    settings = load_settings({"distress": study}, check_files=False)
    cards = [Path(card).stem for card in targets.study_cards(settings, "distress")]
    reasons = targets.left_out(settings)["distress"]
    assert {"figure1", "figure2", "figure4", "table2"} <= set(cards)
    assert not {"table1", "figure3", "figure6", "large_firms", "recovery"} & set(cards)
    assert any("Table 1" in reason and "columns.portfolio" in reason for reason in reasons)
    assert any("Figure 6" in reason and "distress.macro" in reason for reason in reasons)
    assert not any(targets.left_out(load_settings({})).values())
