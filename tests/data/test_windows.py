import numpy as np
import pandas as pd
import pytest

from codefault.data.panel import read_panel, write_panel
from codefault.data.windows import Split, plan_windows
from codefault.errors import InputError

EVENTS = pd.Series(10, index=[2001, 2002, 2003, 2005, 2006, 2007, 2008])


def test_a_window_ends_a_gap_before_its_forecast_even_across_a_missing_year():
    assert plan_windows(EVENTS, 1, gap=2, min_history=3, asked=None) == {
        "2003": [2005, 2006],
        "2005": [2007],
        "2006": [2008],
    }


def test_windows_with_too_few_events_are_passed_over():
    scarce = pd.Series([0, 0, 1, 2, 30, 9, 9], index=EVENTS.index)
    assert plan_windows(scarce, 1, 1, 2, None) == {"2006": [2007], "2007": [2008]}


def test_quarters_are_named_as_quarters():
    quarters = pd.Series(10, index=4 * 2009 + np.arange(6))
    assert plan_windows(quarters, 4, 2, 3, ["2010Q2"]) == {"2009Q4": [4 * 2010 + 1]}


@pytest.mark.parametrize(
    ("gap", "asked", "message"),
    [
        (2, ["2004"], "no rows in 2004. It runs from 2001 to 2008"),
        (2, ["2003"], "2003 has 1 periods with 10 events"),
        (7, None, "No period can be forecast.*distress.gap"),
    ],
)
def test_impossible_forecasts_are_refused(gap, asked, message):
    with pytest.raises(InputError, match=message):
        plan_windows(EVENTS, 1, gap, 3, asked)


def test_a_hold_out_takes_its_share_of_events_and_of_other_rows():
    events = pd.Series([1] * 50 + [0] * 950)
    held = Split(0.3, seed=4).held_out(events)
    assert (held[:50].sum(), held[50:].sum()) == (15, 285)


def test_refit_every_forecasts_each_period_from_the_latest_fit():
    events = pd.Series(30, index=range(2001, 2013))
    assert plan_windows(events, 1, 2, 3, None, refit_every=3) == {
        "2003": [2005, 2006, 2007],
        "2006": [2008, 2009, 2010],
        "2009": [2011, 2012],
    }
    asked = ["2006", "2007", "2012"]
    assert plan_windows(events, 1, 2, 3, asked, 3) == {"2004": [2006, 2007], "2010": [2012]}


@pytest.mark.parametrize(("first", "last"), [(None, None), (None, 3), (4, 4), (5, None), (99, 99)])
def test_a_part_of_the_panel_reads_as_it_was_written(first, last, tmp_path):
    rows = np.arange(9000)
    frame = pd.DataFrame({"x": np.where(rows % 7, rows, np.nan), "_period": rows // 1000})
    frame["kind"] = pd.Categorical(np.where(rows % 3, "a", "b"))
    write_panel(frame, tmp_path / "panel.parquet")
    expected = frame[frame["_period"].between(first or 0, last or 9)].reset_index(drop=True)
    for columns in (None, ["x"], ["kind", "x"]):
        found = read_panel(tmp_path / "panel.parquet", columns, first, last)
        pd.testing.assert_frame_equal(
            found, expected[columns or frame.columns], check_categorical=len(found) > 0
        )
