"""From a table to an estimation sample."""

import io

import numpy as np
import pandas as pd
import pytest

from codefault.config.base import SampleSettings
from codefault.data.sample import derive_covariates, prepare_sample
from codefault.errors import InputError
from codefault.reading.reader import read_table, table_of_frame

ROLES = {"id": "firm", "period": "year", "event": "status"}
PANEL = """firm,year,status,debt,assets,form
a,2003,failed,6,0,plc
a,2000,failed,1,10,plc
a,2001,failed,2,10,plc
b,2000,alive,3,,ltd
b,2001,alive,4,20,
c,2001,failed,5,50,LTD
"""
NAN = np.nan


@pytest.fixture
def prepare(tmp_path):
    def run(text=PANEL, roles=ROLES, **settings):
        (tmp_path / "firms.csv").write_text(text)
        settings = {"event_value": "failed", "event_on": "last_row", **settings}
        return prepare_sample(read_table(tmp_path / "firms.csv"), SampleSettings(**settings), roles)

    return run


def test_defaults(prepare):
    sample = prepare()
    assert list(sample.frame) == ["_id", "_period", "_event", "debt", "assets", "form", "_exit"]
    assert sample.frame["_event"].tolist() == [1, 0, 0, 0, 0, 1]
    assert sample.frame["assets"].isna().sum() == 1
    assert sample.frame["form"].nunique() == 3
    assert sample.frame["form"][4] == "(missing)"
    assert any("'assets' 1" in check for check in sample.checks)


def test_the_last_row_is_settled_before_the_filter(prepare):
    sample = prepare(filter="year <= 2001")
    assert sample.frame["_event"].tolist() == [0, 0, 0, 0, 1]
    assert any("removed 1 rows" in check for check in sample.checks)


def test_lags_follow_firm_and_period_and_see_filtered_rows(prepare):
    derive = {"one": "lag(debt)", "two": "lag(debt, 2)"}
    frame = prepare(derive=derive, filter="year > 2000").frame
    np.testing.assert_array_equal(frame["one"], [NAN, 1, 3, NAN])
    np.testing.assert_array_equal(frame["two"], [2, NAN, NAN, NAN])


def test_derived_columns_build_on_each_other_and_may_replace_one(prepare):
    derive = {"debt": "2 * debt", "ratio": "debt / assets", "size": "where(debt > 7, 'big', form)"}
    sample = prepare(derive=derive, covariates=["ratio", "size"])
    np.testing.assert_array_equal(sample.frame["ratio"], [NAN, 0.2, 0.4, NAN, 0.4, 0.2])
    assert sample.frame["size"].tolist()[:3] == ["big", "plc", "plc"]
    assert any("'ratio' is infinite on 1" in check for check in sample.checks)


@pytest.mark.parametrize(
    ("condition", "debts"),
    [
        ("form == 'Ltd'", [3, 5]),
        ("form != 'ltd' or debt == 4", [6, 1, 2, 4]),
        ("firm not in ['b']", [6, 1, 2, 5]),
        ("not assets > 10", [6, 1, 2]),
        ("is_missing(assets) or 4 < debt <= 5", [3, 5]),
        ("(half > 1) & (year >= '2001')", [6, 4, 5]),
    ],
)
def test_filters(prepare, condition, debts):
    assert prepare(filter=condition, derive={"half": "debt / 2"}).frame["debt"].tolist() == debts


def test_quarters_compare_with_years_and_quarters(prepare):
    text = PANEL.replace("2000", "2000Q4").replace("2001", "2001Q1").replace("2003", "2001Q2")
    assert len(prepare(text, filter="year == 2001").frame) == 4
    assert len(prepare(text, filter="year <= '2001Q1'").frame) == 5


def test_dropping_is_counted(prepare):
    sample = prepare(missing="drop")
    assert sample.frame["debt"].tolist() == [6, 1, 2, 5]
    assert any("Dropped 2 rows" in check for check in sample.checks)


def test_a_last_period_without_outcomes_is_the_future(prepare):
    sample = prepare(PANEL + "b,2004,,7,1,ltd\n")
    assert (len(sample.frame), sample.future["debt"].tolist()) == (6, [7])


@pytest.mark.parametrize(
    ("extra", "settings", "message"),
    [
        ("", {"event_on": "row"}, "4 rows but only 2 firms.*event_on: last_row"),
        ("b,2001,alive,1,1,x\n", {}, "rows 6, 8: firm 'b' and year '2001' is repeated"),
        ("c,2002,alive,1,1,x\n", {}, "row 8.*not on its last"),
        ("d,2001,,1,1,x\n", {}, "row 8: the event 'status' is missing"),
        ("", {"missing": "refuse"}, "row 5: 'assets' is missing"),
        ("", {"filter": "firm == 'b'"}, "no events"),
        ("", {"filter": "form == 'llc'"}, "no row passes.*never holds"),
        ("", {"filter": "debt + 1"}, "not a condition"),
        ("", {"covariates": ["asets"]}, "Did you mean 'assets'"),
        ("", {"covariates": ["status"]}, "is the event"),
        ("", {"derive": {"a": "b", "b": "debt"}}, "used before it is defined"),
        ("", {"derive": {"a": "log(form)"}}, "'form' holds 'plc', which is not a number"),
    ],
)
def test_refusals(prepare, extra, settings, message):
    with pytest.raises(InputError, match=message):
        prepare(PANEL + extra, **settings)


def test_a_cross_section_has_no_lags(prepare):
    with pytest.raises(InputError, match="`lag` needs"):
        prepare(roles={"event": "status"}, event_on="row", derive={"x": "lag(debt)"})


def test_leaks_and_identifiers_are_named_and_honest_columns_are_not():
    rng = np.random.default_rng(0)
    events = rng.random(2000) < 0.2
    frame = pd.DataFrame(
        {
            "event": events,
            "honest": events + rng.normal(size=2000),
            "group": rng.integers(0, 300, 2000).astype(str).astype(object) + "g",
            "charged_off": events * rng.random(2000),
            "recovery": np.where(events, rng.random(2000), NAN),
            "state": np.where(events, "closed", "open"),
            "number": rng.permutation(2000),
            "name": [f"firm {number}" for number in range(2000)],
            "opened": "2001-01-31",
        }
    )
    table = table_of_frame(frame, "loans")
    sample = prepare_sample(table, SampleSettings(), {"event": "event"})
    warned = {check.split("'")[1] for check in sample.checks if check.startswith("Warning")}
    assert warned == {"charged_off", "recovery", "state", "number", "name", "opened"}
    assert set(frame) - set(sample.covariates) == {"event", "name", "opened"}
    with pytest.raises(InputError, match="2,000 different labels"):
        prepare_sample(table, SampleSettings(covariates=["name"]), {"event": "event"})


def test_a_book_needs_only_the_columns_of_its_covariates():
    book = table_of_frame(pd.read_csv(io.StringIO("debt,size\n1,4\n,2\n")), "book")
    derive = {"size": "log(assets)", "unused": "sales", "ratio": "debt / size"}
    settings = SampleSettings(derive=derive, filter="debt > 5", missing="drop")
    frame = derive_covariates(book, settings, ROLES, ["ratio"])
    np.testing.assert_array_equal(frame["ratio"], [0.25, NAN])


def test_the_american_panel(public_data):
    table = read_table(public_data / "american_bankruptcy.csv")
    roles = {"id": "company_name", "period": "year", "event": "status_label"}
    with pytest.raises(InputError, match="5,115 rows but only 608 firms"):
        prepare_sample(table, SampleSettings(event_value="failed"), roles)
    sample = prepare_sample(table, SampleSettings(event_value="failed", event_on="last_row"), roles)
    assert (len(sample.frame), sample.frame["_event"].sum()) == (77_332, 608)
    expected = pd.read_csv(public_data / "american_bankruptcy.csv")
    pd.testing.assert_frame_equal(sample.frame[sample.covariates], expected.iloc[:, 3:])
