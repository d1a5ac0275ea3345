"""Events, exits, and who is at risk."""

import numpy as np
import pandas as pd
import pytest

from codefault.data.panel_sources import book_of_panel
from codefault.errors import InputError


def histories(**labels):
    """A row for each character of each firm's text, from 2001. A dot is a blank, a space no row."""
    rows = [
        (firm, 2001 + step, "" if label == "." else label, 10 * step + len(firm))
        for firm, text in labels.items()
        for step, label in enumerate(text)
        if label != " "
    ]
    return pd.DataFrame(rows, columns=["firm", "year", "failed", "x"])


def spelled(rows):
    """Each firm's rows as text: 0, 1 for an event, and x for an exit."""
    signs = pd.Series(np.where(rows["_exit"], "x", rows["_event"].astype(str)), rows.index)
    return signs.groupby(rows["_id"].astype(str)).agg("".join).to_dict()


@pytest.mark.parametrize("order", [1, -1])
def test_a_label_that_stays_on_is_refused_or_counted_once(firms, panel_of, order):
    lasting = firms.assign(failed=firms.groupby("firm")["failed"].cummax())[::order]
    with pytest.raises(InputError, match=r"stay on.*event_on: first_row.*event_on: every_row"):
        panel_of(lasting)
    first = firms[firms["failed"] == 1].groupby("firm")["year"].min()
    frame = panel_of(lasting, event_on="first_row").frame
    assert frame["_event"].sum() == len(first)
    assert len(frame) == 2400 - (2015 - first).sum()
    assert panel_of(lasting, event_on="every_row").frame["_event"].sum() == lasting["failed"].sum()


def test_a_label_that_lasts_two_periods_is_refused_too(firms, panel_of):
    again = firms.groupby("firm")["failed"].shift(fill_value=0)
    with pytest.raises(InputError, match="first_row"):
        panel_of(firms.assign(failed=firms["failed"] | again))


def test_events_that_recur_by_chance_are_neither_refused_nor_doubted(firms, panel_of):
    common = firms.assign(failed=1 * (np.random.default_rng(1).random(2400) < 0.45))
    for frame in (firms, common):
        assert not any(check.startswith("Warning") for check in panel_of(frame).info.checks)


def test_a_borrower_who_recovers_is_at_risk_again(panel_of):
    panel = panel_of(histories(a="0110011", b="01.1..0", c="0000000"), event_on="first_row")
    assert spelled(panel.frame) == {"a": "01001", "b": "010", "c": "0000000"}
    assert sorted(panel.future["_id"]) == ["b", "c"]


def test_a_filter_may_remove_the_rows_on_which_a_label_lasts(panel_of):
    data = histories(a="0111", b="0011", c="0000")
    frame = panel_of(data, filter="not coalesce(lag(failed), 0)").frame
    assert spelled(frame) == {"a": "01", "b": "001", "c": "0000"}


def test_leaving_the_file_is_an_exit_and_the_book_is_those_who_stay(panel_of):
    panel = panel_of(histories(a="001", b="00", c="0 00", d="0001", e="0000"))
    assert spelled(panel.frame) == {"a": "001", "b": "0x", "c": "000", "d": "0001", "e": "0000"}
    assert panel.future[["_id", "_period"]].to_numpy().tolist() == [["c", 2005], ["e", 2005]]
    assert (panel.info.exits_until, panel.info.exits_inferred) == (2003, True)


def test_outcomes_are_settled_before_rows_are_removed(panel_of):
    data = histories(a="0001", b="000", c="01", d="0000")
    data.loc[(data["firm"] == "d") & (data["year"] == 2002), "x"] = None
    panel = panel_of(data, filter="year <= 2002", missing="drop")
    assert spelled(panel.frame) == {"a": "00", "b": "00", "c": "01", "d": "0"}
    assert spelled(panel.outcomes) == {"a": "0001", "b": "00x", "c": "01", "d": "0000"}


def test_newer_rows_show_exits_and_hold_no_failed_borrower(panel_of):
    panel = panel_of(histories(a="01.", b="00", c="00.", d="1.."))
    assert spelled(panel.frame) == {"a": "01", "b": "0x", "c": "00", "d": "1"}
    assert panel.future["_id"].tolist() == ["c"]


def test_with_a_column_of_exits_leaving_the_file_is_none(panel_of):
    data = histories(a="00PP", b="00", c="0D", d="000P", e="0000")
    panel = panel_of(data, {"exit": "failed"}, event_value="D", exit_value="P")
    assert spelled(panel.frame) == {"a": "00x", "b": "00", "c": "01", "d": "000x", "e": "0000"}
    assert panel.future["_id"].tolist() == ["e"]
    assert (panel.info.exits_until, panel.info.exits_inferred) == (2004, False)


def test_an_exit_that_labels_whole_firms_is_on_their_last_row(panel_of):
    data = histories(a="000", b="01", c="0000").assign(sold=lambda rows: rows["firm"] == "a")
    assert spelled(panel_of(data, {"exit": "sold"}).frame)["a"] == "00x"


@pytest.mark.parametrize("codes", [["02", "03"], [2, 3]])
@pytest.mark.parametrize("reasons", [["", "", "01", "02", "03"], ["", "01", "01", "02", "03"]])
def test_reasons_for_leaving_where_a_blank_is_alive(firms, panel_of, codes, reasons):
    data = firms.assign(failed=np.repeat(np.resize(reasons, 300), 8))
    frame = panel_of(data, event_value=codes, event_on="last_row").frame
    assert (len(frame), frame["_event"].sum()) == (2400, 120)


def test_an_event_saved_as_1_or_blank(firms, panel_of):
    frame = panel_of(firms.assign(failed=firms["failed"].replace(0, np.nan))).frame
    assert (len(frame), frame["_event"].sum()) == (2400, firms["failed"].sum())


def test_a_listed_value_that_is_never_held_is_named(panel_of):
    panel = panel_of(histories(a="0B", b="00", c="0L"), event_value=["B", "K"])
    assert any("Warning: `event_value` lists 'K'" in check for check in panel.info.checks)


def test_f_for_foreclosed_is_not_n_for_normal(panel_of):
    assert spelled(panel_of(histories(a="NF", b="NN"), event_value="F").frame)["a"] == "01"


@pytest.mark.parametrize(
    "derive",
    [
        {"bad": "dlq == 'RA' or dlq >= 3"},
        {"bad": "dlq in [3, 7, 'ra']"},
        {"bad": "where(dlq == 'RA', 9, dlq) > 2"},
        {"late": "dlq >= 3", "owned": "dlq == 'RA'", "bad": "late or owned"},
        {"bad": "not is_missing(dlq) and (dlq >= 3 or dlq == 'RA')"},
    ],
)
def test_a_status_of_numbers_and_codes(firms, panel_of, derive):
    worst = np.resize(["3", "7", "RA"], 2400)
    data = firms.assign(dlq=np.where(firms.pop("failed"), worst, np.resize(["0", "1", "2"], 2400)))
    data = data.drop(columns="failed", errors="ignore")
    panel = panel_of(data, {"event": "bad"}, derive=derive)
    assert panel.frame["_event"].sum() == data["dlq"].isin(worst).sum()
    assert panel.info.covariates == ["lev"]


def test_a_status_that_is_mostly_a_code(panel_of):
    data = histories(a="CC13", b="CCCC", c="C2CC").rename(columns={"failed": "dlq"})
    derive = {"months": "where(dlq == 'C', 0, dlq)", "failed": "months >= 3"}
    assert spelled(panel_of(data, derive=derive).frame) == {"a": "0001", "b": "0000", "c": "0000"}


def test_the_advice_on_an_unnamed_code_loses_no_event(firms, panel_of):
    data = firms.assign(dlq=np.resize(["0", "1", "3", "RA"], 2400))
    with pytest.raises(InputError, match="holds 'RA'") as refusal:
        panel_of(data, {"event": "bad"}, derive={"bad": "dlq >= 3"})
    assert "missing_values" not in str(refusal.value)


def test_a_book_takes_other_columns_along(panel_of):
    data = histories(a="01", b="00", c="00").assign(group=list("ggggkk"), rate="5%")
    carried = {"borrower": "group", "rate": "rate", "remaining": "left"}
    panel = panel_of(data, carried=carried, derive={"left": "x - 1"}, covariates=["x"])
    book = book_of_panel(panel.future, carried)[["_id", "_row", "_borrower", "_rate", "_remaining"]]
    assert book.to_numpy().tolist() == [["b", 5, "g", 0.05, 10], ["c", 7, "k", 0.05, 10]]


def test_one_firm_that_fails_twice_among_many_that_leave_is_only_warned_of(firms, panel_of):
    leaving = firms[firms.groupby("firm")["failed"].cumsum() == firms["failed"]]
    again = leaving.query("failed == 1 and year == 2010")[:1].assign(year=2011)
    panel = panel_of(pd.concat([leaving, again]))
    assert panel.frame["_event"].sum() == leaving["failed"].sum() + 1
    assert any(c.startswith("Warning") and "first_row" in c for c in panel.info.checks)
