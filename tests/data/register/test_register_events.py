"""Conditions 1 to 3 of Christoffersen, Matin & Mølgaard (§4.1), on histories worked out here."""

import numpy as np
import pytest

from codefault.data.register.events import Outcome, firm_years
from codefault.data.register.records import Status, Statuses, add_months

NORMAL, DISTRESS, OTHER = Status
NOT_NORMAL, IN_YEAR, AFTER_SILENCE, CONTROL, CENSORED = Outcome

# Publication dates; changes of status; the outcome of each year that follows a publication.
HISTORIES = {
    "healthy": (["2009-05-31", "2010-05-31"], {}, {2010: CONTROL, 2011: CONTROL}),
    "3a": (["2009-05-31"], {"2010-10-01": DISTRESS}, {2010: IN_YEAR}),
    "3a on New Year's Day": (["2009-05-31"], {"2010-01-01": DISTRESS}, {2010: IN_YEAR}),
    "3a after publishing again": (
        ["2009-05-31", "2010-05-31"],
        {"2010-12-31": DISTRESS},
        {2010: IN_YEAR, 2011: NOT_NORMAL},
    ),
    "in distress before the year": (["2009-05-31"], {"2009-12-31": DISTRESS}, {2010: NOT_NORMAL}),
    "3b on the window's last day": (
        ["2009-05-31"],
        {"2011-05-31": DISTRESS},
        {2010: AFTER_SILENCE},
    ),
    "a day past the window": (["2009-05-31"], {"2011-06-01": DISTRESS}, {2010: CONTROL}),
    "a new statement moves the event on": (
        ["2009-05-31", "2010-05-31"],
        {"2011-02-01": DISTRESS},
        {2010: CONTROL, 2011: IN_YEAR},
    ),
    "merged": (["2009-05-31"], {"2010-07-01": OTHER}, {2010: CENSORED}),
    "3a by way of liquidation": (
        ["2009-05-31"],
        {"2010-02-01": OTHER, "2010-11-01": DISTRESS},
        {2010: IN_YEAR},
    ),
    "3b by way of liquidation": (
        ["2009-05-31"],
        {"2010-07-01": OTHER, "2011-03-01": DISTRESS},
        {2010: AFTER_SILENCE},
    ),
    "liquidation, and distress too late": (
        ["2009-05-31"],
        {"2010-07-01": OTHER, "2012-03-01": DISTRESS},
        {2010: CENSORED},
    ),
    "liquidation called off": (
        ["2009-05-31"],
        {"2010-03-01": OTHER, "2010-09-01": NORMAL},
        {2010: CONTROL},
    ),
    "a year without a statement": (
        ["2009-05-31", "2011-05-31"],
        {},
        {2010: CONTROL, 2012: CONTROL},
    ),
    "recurrent": (
        ["2009-05-31", "2010-05-31", "2011-05-31", "2012-05-31"],
        {"2010-03-01": DISTRESS, "2010-08-01": NORMAL, "2012-04-01": DISTRESS},
        {2010: IN_YEAR, 2011: CONTROL, 2012: IN_YEAR, 2013: NOT_NORMAL},
    ),
    "before 1970": (["1967-05-31"], {"1968-10-01": DISTRESS}, {1968: IN_YEAR}),
}


def days(dates):
    return np.array(dates, "datetime64[D]")


def apply_conditions(histories, rng=None):
    filed = [(firm, day) for firm, history in enumerate(histories) for day in history[0]]
    changes = [
        (firm, *item) for firm, history in enumerate(histories) for item in history[1].items()
    ]
    if rng:
        filed = [filed[row] for row in rng.permutation(len(filed))]
        changes = [changes[row] for row in rng.permutation(len(changes))]
    firm, published = np.array([row[0] for row in filed]), days([row[1] for row in filed])
    statuses = Statuses(
        np.array([row[0] for row in changes], int),
        days([row[1] for row in changes]),
        np.array([row[2] for row in changes], int),
    )
    return firm, firm_years(firm, published - 150, published, statuses)


@pytest.mark.parametrize("name", HISTORIES)
def test_outcome_of_one_history(name):
    _, years = apply_conditions([HISTORIES[name]])
    assert dict(zip(years.year, years.outcome, strict=True)) == HISTORIES[name][2]


def test_firms_in_one_shuffled_file_do_not_affect_each_other():
    histories = list(HISTORIES.values())
    firm, years = apply_conditions(histories, np.random.default_rng(0))
    for number, history in enumerate(histories):
        own = firm[years.statement] == number
        assert dict(zip(years.year[own], years.outcome[own], strict=True)) == history[2]


def test_prior_distress_counts_from_the_year_after():
    _, years = apply_conditions([HISTORIES["recurrent"]])
    assert years.prior_distress.tolist() == [False, True, True, True]


def test_the_most_recent_statement_serves_and_a_gap_leaves_no_previous_one():
    _, years = apply_conditions([(["2009-11-30", "2009-02-28", "2010-06-30", "2012-06-30"], {})])
    assert years.statement.tolist() == [0, 2, 3]
    assert years.previous.tolist() == [-1, 0, -1]


def test_months_are_added_by_the_calendar():
    assert (
        add_months(days(["2009-12-31", "2011-08-31", "2009-06-30"]), 6)
        == days(["2010-06-30", "2012-02-29", "2009-12-30"])
    ).all()
