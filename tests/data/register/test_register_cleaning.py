"""Cleaning a user's raw files: covariates worked out here, exclusions, and refusals."""

import math

import pytest

from codefault.config.base import SampleSettings
from codefault.config.register import CleaningRules
from codefault.data.panel_sources import panel_of_register, panel_of_table
from codefault.data.register.cleaning import clean_register
from codefault.data.register.files import read_register
from codefault.errors import InputError
from codefault.reading.reader import read_table

FILES = {
    "firms": """firm,founded,industry,sector,region,legal_form
grower,2000-01-01,4711,trade,north,ApS
insolvent,2009-03-01,4719,trade,south,A/S
euro,2005-06-01,0111,farming,north,ApS
merger,2005-06-01,4712,trade,north,ApS
bank,1990-01-01,6419,Financial,north,A/S
partners,1990-01-01,4711,trade,north,I/S
yen,1990-01-01,4711,trade,north,A/S
""",
    "statements": """firm,period_end,published,currency,consolidated,banks,total_assets,short_debt,\
long_debt,equity,net_profit
grower,2008-12-31,,DKK,no,A,1000000,200000,100000,700000,50000
grower,2009-12-31,2010-05-20,DKK,no,A;B,2000000,500000,400000,1100000,200000
grower,2009-12-31,2010-06-20,DKK,yes,A;B,9000000,500000,400000,1100000,200000
grower,2010-12-31,2011-05-20,DKK,no,A,2000000,500000,400000,1100000,200000
grower,2011-12-31,2012-05-20,DKK,no,A,2000000,500000,400000,1100000,200000
insolvent,2009-12-31,2010-05-20,DKK,no,,400000,500000,0,-100000,-150000
euro,2009-12-31,2010-05-20,EUR,no,B,100000,50000,0,50000,10000
merger,2009-12-31,2010-05-20,DKK,no,B,100000,50000,0,50000,5000
bank,2009-12-31,2010-05-20,DKK,no,,100000,50000,0,50000,10000
partners,2009-12-31,2010-05-20,DKK,no,,100000,50000,0,50000,10000
yen,2009-12-31,2010-05-20,JPY,no,,100000,50000,0,50000,10000
""",
    "statuses": """firm,date,status
insolvent,2012-02-01,In bankruptcy
merger,2011-04-01,merged
grower,2012-12-31,normal
""",
    # 7 kroner for 334 days, then 8 for the 31 of December.
    "exchange_rates": "date,currency,rate\n"
    + "".join(f"2009-{month:02d}-01,EUR,{7 + (month == 12)}\n" for month in range(1, 13)),
}


def clean(folder, edit=None, rules=None):
    tables = []
    for name, text in FILES.items():
        if edit and edit[0] == name:
            assert edit[1] in text
            text = text.replace(*edit[1:])
        (folder / f"{name}.csv").write_text(text)
        tables.append(read_table(folder / f"{name}.csv"))
    rules = rules or CleaningRules()
    return clean_register(read_register(*tables, rules), rules)


@pytest.fixture
def panel(tmp_path):
    return panel_of_register(clean(tmp_path), SampleSettings(), simulated=False)


def row(panel, firm, year):
    return panel.frame.set_index(["_id", "_period"]).loc[firm, year]


def test_rows_events_and_future(panel):
    assert panel.frame[["_id", "_period", "_event"]].to_numpy().tolist() == [
        ["grower", 2010, 0],
        ["grower", 2011, 0],
        ["insolvent", 2011, 1],
        ["euro", 2011, 0],
    ]
    assert panel.future[["_id", "_period"]].to_numpy().tolist() == [["grower", 2013]]
    assert not panel.info.future_is_copy


def test_every_statement_is_accounted_for(panel):
    excluded = [int(c.split()[1]) for c in panel.info.checks if c.startswith("Excluded")]
    # Consolidated, financial, partnership, unsettled 2012, yen, censored.
    assert excluded == [1] * 6
    assert sum(excluded) + len(panel.frame) + len(panel.future) == 11


def test_changes_use_last_years_statement(panel):
    first, second = row(panel, "grower", 2010), row(panel, "grower", 2011)
    assert (first.debt_change, first.log_size_change, first.large_debt_change) == (0, 0, 0)
    assert (second.debt_change, second.large_debt_change) == (2, 1)
    assert second.log_size_change == pytest.approx(math.log(2))
    assert second.log_size == pytest.approx(math.log(2000))
    assert second.log_age == pytest.approx(math.log(11))
    assert (second["_exposure"], second["_portfolio"]) == (900_000, "A;B")


def test_size_is_debt_when_equity_is_negative(panel):
    firm = row(panel, "insolvent", 2011)
    assert (firm.net_profit, firm.equity, firm.short_debt) == pytest.approx((-30, -20, 100))
    assert (firm.negative_equity, firm.private_limited, firm.log_age) == (1, 0, 0)
    assert firm.return_on_equity == -150_000 / 10_000


def test_stocks_convert_at_the_closing_rate_and_flows_at_the_average(panel):
    firm = row(panel, "euro", 2011)
    assert firm.total_assets_amount == 800_000
    assert firm.net_profit_amount == pytest.approx(10_000 * (7 * 334 + 8 * 31) / 365)


def test_the_industry_mean_includes_the_firm_that_is_censored_later(panel):
    assert row(panel, "grower", 2011).industry_profit == pytest.approx((10 - 30 + 5) / 3)


def test_absent_items_take_their_covariates_and_smooths_along(panel):
    assert "quick_ratio" not in panel.info.covariates
    assert "ti(net_profit, log_size, k=6)" in panel.info.gam_smooths
    assert not any("liquid_assets" in term for term in panel.info.gam_smooths)
    assert any("no values of" in check and "inventory" in check for check in panel.info.checks)


def test_derive_and_filter_apply_to_a_register(tmp_path):
    settings = SampleSettings(derive={"loss": "net_profit < 0"}, filter="year >= 2011")
    panel = panel_of_register(clean(tmp_path), settings, simulated=False)
    assert panel.frame["loss"].tolist() == [0, 1, 0]
    assert "loss" in panel.info.covariates
    assert "equity_amount" in panel.info.tree_covariates


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("statuses", "merged", "dormant"), r"statuses.csv, row 3: .*'dormant'.*other_statuses"),
        (("statuses", "merger,", "stranger,"), r"statuses.csv, row 3: the firm is not in"),
        (("statuses", "In bankruptcy", "split"), "gives no distress"),
        (("firms", "yen,", "bank,"), r"firms.csv, rows 6, 8: .*repeated"),
        (("statements", "2012-05-20", "2011-05-20"), r"row 6: 'published' is before"),
        (("statements", "2010-06-20,DKK,yes", "2010-05-20,DKK,no"), "rows 3, 4: .*repeated"),
        (("statements", "400000,500000,0", "400000,-500000,0"), "row 7: 'short_debt' is negative"),
        (("exchange_rates", "2009-06-01,EUR,7\n", ""), r"statements.csv, row 8: .*in EUR"),
    ],
)
def test_refusals_name_file_row_and_cause(tmp_path, edit, message):
    with pytest.raises(InputError, match=message):
        clean(tmp_path, edit)


def test_a_finished_panel_is_sorted_and_lends_its_last_period_to_the_future(tmp_path):
    (tmp_path / "p.csv").write_text("f,t,e,x\na,2011,1,1.5\nb,2010,0,2.5\nb,2011,0,3.5\n")
    roles = {"id": "f", "period": "t", "event": "e"}
    panel = panel_of_table(read_table(tmp_path / "p.csv"), SampleSettings(), roles)
    assert panel.frame["x"].tolist() == [2.5, 1.5, 3.5]
    assert panel.info.periods == [2010, 2011]
    assert panel.info.future_is_copy
    assert panel.future["_period"].tolist() == [2012]


def test_a_file_without_id_and_period_is_a_cross_section(tmp_path):
    (tmp_path / "p.csv").write_text("e,x\n1,1.5\n0,2.5\n0,3.5\n")
    panel = panel_of_table(read_table(tmp_path / "p.csv"), SampleSettings(), {"event": "e"})
    assert panel.info.cross_section
    assert panel.frame[["_id", "_period"]].to_numpy().tolist() == [[0, 0], [1, 0], [2, 0]]
    assert panel.future.empty
