"""A row per loan becomes a row per loan and period."""

import numpy as np
import pandas as pd
import pytest

from codefault.config.base import PanelSettings
from codefault.config.distress import DistressSettings
from codefault.data.panel_sources import book_of_panel, panel_of_table
from codefault.errors import InputError
from codefault.reading.reader import read_table
from codefault.steps.distress import panel as step

LOANS = """loan,issued,closed,status,term,rate
a,Dec-2010,Apr-2011,Charged Off, 36 months,10.65%
b,Jan-2011,Feb-2011,Fully Paid, 36 months,7.5%
c,Mar-2011,,Current, 60 months,12%
d,Jul-2011,Mar-2012,Default, 36 months,9%
e,Feb-2012,,Current, 36 months,8%
"""
ROLES = {"id": "loan", "period": None, "event": "status"}
SPELLS = {"start": "issued", "end": "closed", "period_length": "quarter", "as_of": "2011-09-30"}
FAILED = ["Charged Off", "Default"]


@pytest.fixture
def expand(panel_of):
    def build(text=LOANS, roles=(), spells=(), **settings):
        settings = {"event_value": FAILED, "spells": SPELLS | dict(spells), **settings}
        return panel_of(text, ROLES | dict(roles), **settings)

    return build


def listed(rows, *columns):
    return sorted(map(tuple, rows[list(columns)].to_numpy().tolist()))


def test_who_is_at_risk_when(expand):
    panel = expand()
    assert listed(panel.frame, "_id", "age", "_event", "_exit") == [
        ("a", 0, 0, 0), ("a", 1, 0, 0), ("a", 2, 1, 0),
        ("b", 0, 0, 1),
        ("c", 0, 0, 0), ("c", 1, 0, 0), ("c", 2, 0, 0),
        ("d", 0, 0, 0),
    ]  # fmt: skip
    assert panel.info.periods == list(range(2010 * 4 + 3, 2011 * 4 + 3))
    assert panel.info.covariates == ["term", "rate", "age"]
    assert listed(panel.future, "_id", "_period", "age") == [("c", 8047, 3), ("d", 8047, 1)]
    assert panel.outcomes.equals(panel.frame[list(panel.outcomes)])


def test_the_book_has_its_terms_and_balance_at_its_own_age(expand):
    derive = {"left": "number(term) / 3 - age", "balance": "100 * left"}
    carried = {"remaining": "left", "rate": "rate"}
    panel = expand(roles={"exposure": "balance"}, derive=derive, covariates=[], carried=carried)
    book = book_of_panel(panel.future, carried)
    assert listed(book, "_remaining", "_rate", "_exposure") == [(11, 0.09, 1100), (17, 0.12, 1700)]


@pytest.mark.parametrize("as_of", ["2011Q3", "2011-09", "Sep-2011", "30/09/2011"])
def test_as_of_may_name_a_period(expand, as_of):
    assert expand(spells={"as_of": as_of}).frame.equals(expand().frame)


@pytest.mark.parametrize("length", ["year", "half", "quarter", "month"])
def test_against_a_loop_over_the_loans(panel_of, length):
    rng = np.random.default_rng(0)
    start = np.datetime64("2005-01-01") + rng.integers(0, 3000, 200)
    end = np.where(rng.random(200) < 0.2, np.datetime64("NaT"), start + rng.integers(0, 900, 200))
    loans = pd.DataFrame({"start": start, "end": end, "bad": rng.random(200) < 0.3})
    spells = {"start": "start", "end": "end", "period_length": length, "as_of": "2011-12-31"}
    frame = panel_of(loans, {"id": None, "period": None, "event": "bad"}, spells=spells).frame
    months, now = (
        {"year": 12, "half": 6, "quarter": 3, "month": 1}[length],
        pd.Timestamp("2011-12-31"),
    )
    expected = []
    for row, (first, last, bad) in enumerate(loans.itertuples(index=False), start=2):
        ended = last <= now
        one, two = ((12 * d.year + d.month - 1) // months for d in (first, last if ended else now))
        for period in range(one, two + 1):
            final = ended and period == two
            expected.append((str(row), period, period - one, final and bad, final and not bad))
    assert listed(frame, "_id", "_period", "_age", "_event", "_exit") == sorted(expected)


def test_an_end_may_be_derived_and_a_filter_may_use_age(expand):
    derive = {"known": "add_months(closed, 3 * contains(status, 'charged'))"}
    panel = expand(spells={"end": "known"}, derive=derive, filter="age > 0 and loan != 'c'")
    assert listed(panel.frame, "_id", "age", "_event") == [("a", 1, 0), ("a", 2, 0), ("a", 3, 1)]


def test_calendar_functions_and_lags_on_the_expanded_rows(expand):
    derive = {
        "due": "year(add_months(issued, 3 * age)) + month(issued) / 100",
        "lived": "months_between(issued, '2011-09-30')",
        "before": "lag(age)",
    }
    frame = expand(derive=derive, filter="loan == 'a'").frame
    np.testing.assert_allclose(frame["due"], [2010.12, 2011.12, 2011.12])
    np.testing.assert_array_equal(frame[["lived", "before"]], [[9, np.nan], [9, 0], [9, 1]])


def test_a_column_of_exits_leaves_the_other_ends_censored(expand):
    text = LOANS + "f,Jan-2011,May-2011,Sold, 36 months,9%\n"
    panel = expand(text, roles={"exit": "status"}, exit_value="Fully Paid")
    assert listed(panel.frame[panel.frame["_exit"] == 1], "_id") == [("b",)]
    assert listed(panel.future, "_id") == [("c",), ("d",)]


def test_the_files_own_age_is_not_mistaken_for_the_loans(expand):
    text = "".join(f"{line},{40 if n else 'age'}\n" for n, line in enumerate(LOANS.splitlines()))
    panel = expand(text, derive={"years": "age"}, filter="age > 18")
    assert (panel.frame["years"] == 40).all()
    assert panel.frame["age"].tolist() == expand().frame["age"].tolist()


@pytest.mark.parametrize(
    ("extra", "spells", "warning"),
    [
        ("f,Jan-2011,,Default, 36 months,9%\n", {}, "row 7.*no 'closed'.*coalesce"),
        ("", {"as_of": "2011-08-31"}, "not the end of a quarter"),
        ("", {"as_of": "2015-12-31"}, "no loan starts or ends after 2012Q1"),
    ],
)
def test_warnings(expand, extra, spells, warning):
    checks = pd.Series(expand(LOANS + extra, spells=spells).info.checks)
    assert checks.str.contains(f"^Warning.*{warning}").any()


@pytest.mark.parametrize(
    ("extra", "settings", "message"),
    [
        ("f,May-2011,Apr-2011,Default,1,9%\n", {}, "row 7: the end 'closed'.*before.*filter"),
        ("f,,Apr-2011,Default,1,9%\n", {}, "row 7: the start 'issued' is missing"),
        ("f,soon,,Default,1,9%\n", {}, "row 7: 'issued' holds 'soon'"),
        ("f,Jan-1900,,Current,1,9%\n", {}, "row 7.*100 years"),
        ("a,Jan-2011,,Current,1,9%\n", {}, "rows 2, 7: loan 'a' is repeated"),
        ("f,Jan-2011,Feb-2011,,1,9%\n", {}, "row 7: the event 'status' is missing"),
        ("", {"spells": {"as_of": "2001"}}, "no loan starts by 2001"),
        ("", {"spells": {"as_of": "later"}}, "spells.as_of: 'later'"),
        ("", {"derive": {"age": "1"}}, "the loan's age"),
        ("", {"covariates": ["closed"]}, "'closed' is the end"),
    ],
)
def test_refusals(expand, extra, settings, message):
    with pytest.raises(InputError, match=message):
        expand(LOANS + extra, **settings)


def test_the_filter_that_a_refusal_advises_cures_it(expand):
    text = LOANS + "f,May-2011,Apr-2011,Default,1,9%\n"
    assert len(expand(text, filter="is_missing(closed) or closed >= issued").frame) == 8


def test_a_date_that_means_never_is_no_end(expand):
    text = LOANS.replace("Mar-2011,,", "Mar-2011,9999-12-31,")
    assert expand(text, spells={"as_of": None}).info.periods[-1] == 2012 * 4


@pytest.mark.parametrize(
    "extra", [{"columns": {"event": "e", "id": "i", "period": "p"}}, {"event_on": "last_row"}]
)
def test_settings_that_contradict_spells(extra):
    with pytest.raises(ValueError, match="`spells`"):
        DistressSettings(**{"data": "x.csv", "columns": {"event": "e"}, "spells": SPELLS} | extra)


def test_the_steps_write_the_book_or_say_that_there_is_none(tmp_path):
    def run(text, as_of):
        (tmp_path / "loans.csv").write_text(text)
        spells = SPELLS | {"as_of": as_of}
        sample = PanelSettings(data=str(tmp_path / "loans.csv"), event_value=FAILED, spells=spells)
        files = {name: tmp_path / name for name in ("panel", "info", "future")}
        step.build(sample, ROLES, None, None, [], **files, outcomes=tmp_path / "outcomes")
        step.book(sample, ROLES, {"rate": "rate"}, **files, book=tmp_path / "book")
        return pd.read_parquet(tmp_path / "book")

    assert listed(run(LOANS, "2011Q3"), "_id", "_rate") == [("c", 0.12), ("d", 0.09)]
    with pytest.raises(InputError, match=r"gives no book.*as_of"):
        run("\n".join(LOANS.splitlines()[:3]) + "\n", None)


def test_lending_clubs_loan_quarters(public_data):
    """The counts are those of the same spells built in R."""
    settings = PanelSettings(
        event_value=["Charged Off", "Does not meet the credit policy. Status:Charged Off"],
        spells=SPELLS | {"start": "issue_d", "end": "ended", "as_of": "2012-12-31"},
        derive={"ended": "coalesce(last_pymnt_d, issue_d)"},
        filter="term == 36",
        covariates=["dti", "recoveries"],
    )
    table = read_table(public_data / "lending_club.csv")
    panel = panel_of_table(table, settings, {"id": "loan", "event": "loan_status"})
    frame = panel.frame
    counts = frame["_id"].nunique(), len(frame), frame["_event"].sum(), frame["_exit"].sum()
    assert counts == (31_534, 240_998, 3_039, 12_840)
    assert len(panel.future) == 31_534 - 3_039 - 12_840
    assert any(check.startswith("Warning: 'recoveries'") for check in panel.info.checks)


@pytest.mark.parametrize("never", ["0", "0000-00-00", "99991231", "999912", "Dec-2099"])
def test_a_placeholder_is_no_end(expand, never):
    written = LOANS.replace(",,", f",{never},")
    assert expand(written, spells={"as_of": None}).frame.equals(
        expand(spells={"as_of": None}).frame
    )


def test_a_current_loan_with_an_end_is_warned_of_and_the_cure_opens_it(expand):
    written = LOANS.replace("Mar-2011,,", "Mar-2011,Sep-2011,")
    (warning,) = [check for check in expand(written).info.checks if "count as repaid" in check]
    cured = expand(written, spells={"end": "ended"}, derive={"ended": warning.split('"')[1]})
    assert sorted(cured.future["_id"]) == ["c", "d"]
