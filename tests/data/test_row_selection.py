"""Repeats, and the rows that a filter spares a refusal."""

import numpy as np
import pandas as pd
import pytest

from codefault.data.count_files import read_counts
from codefault.errors import InputError


def test_exact_repeats_are_dropped_and_counted(firms, panel_of):
    derive = {"before": "lag(lev)"}
    panel = panel_of(pd.concat([firms, firms.iloc[[5, 5, 900]]]), derive=derive)
    assert panel.frame.equals(panel_of(firms, derive=derive).frame)
    assert any("Dropped 3 rows that repeat" in check for check in panel.info.checks)


def test_a_repeat_that_differs_in_one_cell_is_refused(firms, panel_of):
    with pytest.raises(InputError, match="rows 7, 2402: firm 'F000' and year '2013' is repeated"):
        panel_of(pd.concat([firms, firms.iloc[[5]].assign(lev=np.nan)]))


def test_without_an_id_equal_rows_are_different_borrowers(panel_of):
    assert len(panel_of("failed,x\n0,1\n0,1\n1,2\n", {"id": None, "period": None}).frame) == 3


def test_counts_drop_exact_repeats_too():
    rows = [(year, rating, 100, 1 + year % 3) for year in range(2000, 2012) for rating in "AB"]
    frame = pd.DataFrame(rows, columns=["year", "rating", "obligors", "defaults"])
    counts = read_counts(pd.concat([frame, frame[:2]]).set_index("year"))
    assert counts.defaults.sum() == frame["defaults"].sum()


@pytest.mark.parametrize("later", ["", " and year >= 2010", " and lag(lev) >= 0 and year > 2009"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_filter_resolves_repeats_before_lags(firms, panel_of, later, order):
    both = pd.concat([firms.assign(form="INDL"), firms[::3].assign(form="FS", lev=-9, failed=1)])
    settings = {"derive": {"before": "lag(lev)"}, "filter": f"form == 'INDL'{later}"}
    found, expected = (
        panel_of(data, **settings).frame.sort_values(["_id", "_period"], ignore_index=True)
        for data in (both[::order], firms.assign(form="INDL"))
    )
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    ("column", "cell", "condition"),
    [
        ("year", None, "not is_missing(year)"),
        ("year", None, "year >= 2008"),
        ("year", "total", "year >= 2008 and note != 'skip'"),
        ("firm", None, "not is_missing(firm)"),
        ("lev", "secret", "lev >= 0 and note != 'skip'"),
        ("lev", "secret", "lev != 'secret'"),
        ("failed", 9, "failed != 9"),
        ("failed", "unknown", "note != 'skip'"),
    ],
)
def test_a_filter_removes_rows_that_would_be_refused(firms, panel_of, column, cell, condition):
    data = firms.assign(note="fine").astype(object)
    data.loc[[5, 900], [column, "note"]] = cell, "skip"
    settings = {"covariates": ["lev", "before"], "derive": {"before": "lag(lev)"}}
    with pytest.raises(InputError, match="rows 7, 902"):
        panel_of(data, **settings)
    frame = panel_of(data, filter=condition, **settings).frame
    assert len(frame) == 2398
    assert frame["lev"].sum() == pytest.approx(firms["lev"].drop([5, 900]).sum())


@pytest.mark.parametrize("value", [1, "Y"])
@pytest.mark.parametrize("policy", ["drop", "refuse"])
def test_a_flag_of_a_value_or_blank_is_never_missing(firms, panel_of, value, policy):
    data = firms.assign(watch=pd.Series(value, firms.index).where(firms["lev"] > 0.8))
    frame = panel_of(data, missing=policy).frame
    assert len(frame) == 2400
    assert (frame["watch"] == value).sum() == (firms["lev"] > 0.8).sum()


def test_missing_codes_by_column(firms, panel_of):
    codes = np.resize([99.0, 999, 9999, 5], 2400)
    data = firms.assign(fico=codes, ltv=codes, mi=codes, kind=np.resize(["a", "b", "99"], 2400))
    read = {"missing_values": {"FICO": [9999], "ltv": 999, "mi": [99]}}
    frame = panel_of(data, read=read).frame
    held = {name: set(frame[name].dropna()) for name in ("fico", "ltv", "mi", "kind")}
    expected = {"fico": {5, 99, 999}, "ltv": {5, 99, 9999}, "mi": {5, 999, 9999}}
    assert held == expected | {"kind": {"a", "b", "99"}}
    with pytest.raises(InputError, match="Did you mean 'fico'"):
        panel_of(data, read={"missing_values": {"fiko": [9999]}})


def test_years_that_are_written_as_their_last_quarter_are_warned_of(firms, panel_of):
    rows = firms.assign(year=firms["year"].astype(str) + "Q4")
    assert any("period_length: year" in check for check in panel_of(rows).info.checks)
    assert panel_of(rows, read={"period_length": "year"}).frame.equals(panel_of(firms).frame)
