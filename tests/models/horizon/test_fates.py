import numpy as np
import pandas as pd
import pytest

from codefault import InputError
from codefault.models.horizon.fates import Fates
from codefault.models.horizon.incidence import aged_rows, cumulative_incidence

# a fails, recovers and stays; b skips a period and fails; c leaves the file; d is there at the end.
ROWS = pd.DataFrame(
    [
        *[("a", 1, 0), ("a", 2, 1), ("a", 4, 0), ("a", 5, 0)],
        *[("b", 1, 0), ("b", 3, 0), ("b", 4, 1)],
        *[("c", 2, 0), ("c", 3, 0)],
        ("d", 5, 0),
    ],
    columns=["_id", "_period", "_event"],
)


def settle(rows, outcomes=ROWS):
    return Fates.settle(rows["_id"], rows["_period"], outcomes)


def test_rows_are_followed_through_gaps_and_recoveries():
    fates = settle(ROWS)
    assert fates.span.tolist() == [2, 1, 2, 1, 4, 2, 1, 2, 1, 1]
    assert np.flatnonzero(fates.failed).tolist() == [0, 1, 4, 5, 6]
    assert np.flatnonzero(fates.exited).tolist() == [7, 8]


def test_a_filtered_row_still_counts_as_an_outcome():
    fates = settle(ROWS.iloc[[4]].astype({"_id": "category"}))
    assert (fates.span.tolist(), fates.failed.tolist()) == ([4], [True])


def test_nobody_is_at_risk_of_an_exit_that_could_not_be_seen():
    pairs = settle(ROWS).risk_set("exit").pairs(1, 1)
    assert sorted(pairs.row) == [0, 2, 4, 5, 7, 8]
    assert pairs.row[pairs.outcome == 1].tolist() == [8]


def test_with_an_exit_column_leaving_the_file_is_no_exit():
    fates = settle(ROWS, ROWS.assign(_exit=(ROWS["_id"] == "d").astype(int)))
    assert np.flatnonzero(fates.exited).tolist() == [9]


def test_two_rows_in_a_period_are_refused():
    with pytest.raises(InputError, match="'d' has two rows in the period 5"):
        settle(ROWS, pd.concat([ROWS, ROWS.tail(1)]))


def test_thinning_keeps_each_aheads_totals(follow):
    panel = follow(lambda rows: -4 + rows.fixed, lambda rows: -3.0)
    panel = panel.rename(columns=lambda name: f"_{name}").assign(_id=panel.firm)
    at_risk = settle(panel, panel).risk_set("event")
    whole, thin = at_risk.pairs(1, 8), at_risk.pairs(1, 8, np.random.default_rng(1))
    assert len(thin.row) < len(whole.row) / 5
    totals = [np.bincount(2 * pairs.ahead + pairs.outcome, pairs.weight) for pairs in (whole, thin)]
    np.testing.assert_allclose(*totals)


def test_incidence_by_hand():
    rows = ROWS.iloc[4:].assign(_exit=[0, 0, 0, 0, 1, 0], _sector=[*"xxx", "all", "all", "x"])
    table = cumulative_incidence(aged_rows(rows, ROWS)).set_index(["sector", "age"])
    # At age 1 only c has a row, and it leaves.
    assert table.loc["all", "at_risk"].tolist() == [3, 1, 1, 1]
    assert table.loc["all", "cumulative_exit"].tolist() == [0, 1, 1, 1]
    assert table.loc["x", "cumulative_pd"].to_dict() == {0: 0, 2: 0, 3: 1}
    assert "all (sector)" in table.index
