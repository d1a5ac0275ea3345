"""The simulated raw files, and that cleaning them gives the panel on which the truth acts."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from codefault.config.base import SampleSettings
from codefault.config.register import CleaningRules, RegisterSimulation
from codefault.data.panel_sources import panel_of_register
from codefault.data.register.cleaning import clean_register
from codefault.data.register.files import read_register
from codefault.reading.reader import table_of_frame
from codefault.risk.scores import auc
from codefault.simulate.register.economy import draw_economy
from codefault.simulate.register.history import simulate_register
from codefault.simulate.register.truth import REGION_EFFECTS, SECTOR_EFFECTS


@pytest.fixture(scope="module")
def register():
    return simulate_register(RegisterSimulation(firms=2000), seed=11)


@pytest.fixture(scope="module")
def panel(register):
    names = ("firms", "statements", "statuses", "exchange_rates")
    rules = CleaningRules(first_year=2003, as_of=date(2017, 12, 31))
    tables = [table_of_frame(register.files[name], name) for name in names]
    clean = clean_register(read_register(*tables, rules), rules)
    return panel_of_register(clean, SampleSettings(), simulated=True)


@pytest.mark.parametrize(
    "identity",
    [
        "total_assets == equity + provisions + long_debt + short_debt",
        "total_assets == intangible_assets + tangible_assets + financial_assets + current_assets",
        "current_assets == inventory + total_receivables + liquid_assets + securities",
        "equity == invested_capital + retained_earnings + expected_dividends + reserves",
        "long_debt == long_bank_debt + long_mortgage_debt + other_long_debt",
        "ebit == gross_profit + fixed_costs + other_operating_expenses + depreciation",
        "net_profit == ebit + financial_income - financing_costs + tax_expenses",
    ],
)
def test_accounts_add_up(register, identity):
    assert register.files["statements"].eval(identity).all()


def test_cleaning_finds_the_planted_rows_events_and_logits(register, panel):
    truth, planted = register.truth, register.planted.sort_values(["year", "firm"])
    rows = panel.frame.assign(firm=panel.frame["_id"].astype(int)).sort_values(["_period", "firm"])
    np.testing.assert_array_equal(rows[["firm", "_period"]], planted[["firm", "year"]])
    np.testing.assert_array_equal(rows["_event"], planted["event"])
    logit = (
        truth.logit({name: rows[name].to_numpy() for name in panel.info.covariates[:-2]})
        + rows["sector"].map(SECTOR_EFFECTS).astype(float)
        + rows["region"].map(REGION_EFFECTS).astype(float)
        + rows["_period"].map(dict(zip(truth.years, truth.frailty, strict=True)))
    )
    np.testing.assert_allclose(logit, planted["logit"], atol=1e-9)


def test_the_panel_resembles_the_papers(register, panel):
    frame = panel.frame
    assert panel.info.periods == list(range(2003, 2017))
    assert set(panel.future["_period"]) == {2018}
    assert len(panel.info.covariates) == 47 + 6
    assert frame["_event"].mean() == pytest.approx(0.03, abs=0.006)
    assert 0.79 < auc(register.planted["event"], register.planted["logit"]) < 0.85
    assert (frame.groupby("_id")["_event"].sum() > 1).any()
    for name, mean in {"prior_distress": 0.03, "negative_equity": 0.15, "log_size": 7.85}.items():
        assert frame[name].mean() == pytest.approx(mean, rel=0.25)


def test_the_truth_winsorises_at_the_panels_quantiles(register, panel):
    for name in ("net_profit", "log_size", "retained_earnings"):
        low, high = register.truth.bounds[name]
        assert (panel.frame[name] < low).mean() == pytest.approx(0.05, abs=0.01)
        assert (panel.frame[name] > high).mean() == pytest.approx(0.05, abs=0.01)


def test_the_frailty_has_the_spread_persistence_and_macro_share_asked_for():
    settings = RegisterSimulation(sigma=0.3, persistence=0.5, macro_share=0.4)
    economy = draw_economy(settings, range(2000, 7000), np.random.default_rng(0))
    frailty = np.array(list(economy.frailty.values()))
    januaries = economy.macro["unemployment"].to_numpy()[::12]
    assert frailty.std() == pytest.approx(0.3, abs=0.015)
    assert np.corrcoef(frailty[1:], frailty[:-1])[0, 1] == pytest.approx(0.5, abs=0.04)
    assert np.corrcoef(frailty, januaries[:-1])[0, 1] == pytest.approx(-(0.4**0.5), abs=0.04)


def test_the_drawn_sigma_leaves_out_what_a_series_explains(register):
    series, rest = np.array([3, 3, 7, 7]), np.array([0.15, -0.15, 0.15, -0.15])
    # A filter has removed the first year from the panel.
    truth = replace(register.truth, years=[1, 2, 3, 4, 5], frailty=[9, *(rest - 0.1 * series)])
    assert truth.drawn_sigma([2, 3, 4, 5]) == pytest.approx(0.25)
    assert truth.drawn_sigma([2, 3, 4, 5], series) == pytest.approx(0.15)
