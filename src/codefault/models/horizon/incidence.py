"""Cumulative incidence of failure and of exit by age (Aalen & Johansen 1978). No model enters."""

import numpy as np
import pandas as pd

ALL = "all"
COLUMNS = ["sector", "age", "at_risk", "cumulative_pd", "cumulative_exit", "events", "exits"]


def aged_rows(panel: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    """The panel with `_age`: the periods since the borrower's first outcome."""
    entry = outcomes.groupby(np.asarray(outcomes["_id"]))["_period"].min()
    return panel.assign(_age=panel["_period"] - entry.reindex(np.asarray(panel["_id"])).to_numpy())


def cumulative_incidence(rows: pd.DataFrame, exits_until: int | None = None) -> pd.DataFrame:
    """For all rows, then for each `_sector`. A row has `_age`, `_period`, `_event` and `_exit`.

    Borrowers count at the ages at which they have a row, so late entry and open loans are allowed.
    Rows after `exits_until`, in which no exit can be seen, tell of failures alone.
    """
    rows = rows[
        [name for name in ("_age", "_period", "_event", "_exit", "_sector") if name in rows]
    ]
    could_exit = rows["_event"] == 0
    if exits_until is not None:
        could_exit &= rows["_period"] <= exits_until
    rows = rows.assign(could_exit=could_exit)
    tables = [_by_age(rows).assign(sector=ALL)]
    if "_sector" in rows:
        groups = sorted(rows.groupby("_sector", observed=True), key=lambda item: str(item[0]))
        # A sector that is itself called "all" must not be taken for the total.
        tables += [
            _by_age(part).assign(sector=f"{name} (sector)" if name == ALL else str(name))
            for name, part in groups
        ]
    return pd.concat(tables, ignore_index=True)[COLUMNS]


def _by_age(rows: pd.DataFrame) -> pd.DataFrame:
    ages = rows["_age"].to_numpy(np.int64)
    at_risk = np.bincount(ages)
    seen = np.flatnonzero(at_risk)
    events, exits, could_exit = (
        np.bincount(ages, rows[name])[seen].astype(int)
        for name in ("_event", "_exit", "could_exit")
    )
    at_risk = at_risk[seen]
    failing = events / at_risk
    leaving = (1 - failing) * exits / np.maximum(could_exit, 1)
    before = np.append(1, np.cumprod(1 - failing - leaving)[:-1])
    return pd.DataFrame(
        {
            "age": seen,
            "at_risk": at_risk,
            "events": events,
            "exits": exits,
            "cumulative_pd": np.cumsum(before * failing),
            "cumulative_exit": np.cumsum(before * leaving),
        }
    )
