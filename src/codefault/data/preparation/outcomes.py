"""What became of each row: an event, an exit or neither, and whether it was at risk at all.

All is settled on the whole file, or a filter would move a failure to an earlier period.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codefault.arrays import BoolArray, IntArray
from codefault.config.base import PanelSettings
from codefault.data.preparation.variables import Variables
from codefault.errors import InputError
from codefault.reading.flags import as_marks, quoted, read_flags
from codefault.reading.labels import event_key

Flags = NDArray[np.int8]
# The share of events that are followed by another, from which a label is taken to stay on.
_STAYS_ON, _MAY_STAY_ON = 0.4, 0.15
# Repeats below both this share of the events and this number are only warned of.
_RARE, _FEW = 0.05, 10


@dataclass(frozen=True)
class Outcomes:
    """For each row. `events` is -1 where the outcome is missing; `exits` need periods."""

    events: Flags
    at_risk: BoolArray
    exits: Flags | None = None
    exits_until: int | None = None
    """The last period in which an exit can be seen."""


def settle_outcomes(variables: Variables, settings: PanelSettings, kept: BoolArray) -> Outcomes:
    """The outcomes of a file with a row per borrower, or per borrower and period."""
    events = role_flags(variables, "event", settings)
    in_time = variables.firms is not None and variables.periods is not None
    if not in_time and settings.event_on in ("row", "every_row"):
        return Outcomes(events, np.ones(len(events), dtype=bool))
    line = _Timeline(variables, f"`event_on: {settings.event_on}`")
    column, events = variables.resolve(variables.roles["event"]), events[line.order]
    if settings.event_on == "last_row":
        events = _on_last_row(line, column, events)
    elif settings.event_on != "every_row":
        judged = kept[line.order] | (settings.event_on == "first_row")
        _refuse_lasting_labels(line, column, np.where(judged, events, -1), settings)
    at_risk = _at_risk(line, column, events, settings.event_on)
    if "exit" in variables.roles:
        exits = _stated_exits(line, role_flags(variables, "exit", settings), events)
        at_risk &= ~_after_exit(line, exits, events)
        until = int(line.periods[events >= 0].max(initial=0))
    else:
        exits, until = inferred_exits(line.firms, line.periods, events)
    back = np.empty_like(line.order)
    back[line.order] = np.arange(len(back))
    return Outcomes(events[back], at_risk[back], exits[back], until)


def role_flags(variables: Variables, role: str, settings: PanelSettings) -> Flags:
    """The event or the exit of each row: 1, 0, or -1 where it is unknown."""
    column = variables.resolve(variables.roles[role])
    labels = variables.labels(column)
    value = settings.event_value if role == "event" else settings.exit_value
    flags = read_flags(variables.table, column, labels, value, role)
    blank = flags < 0
    if role == "event" and blank.any() and _blank_means_no(variables, labels, flags, settings):
        variables.note(
            f"'{column}' is blank on {blank.sum():,} rows, which count as no event, since no "
            "value of its own says that nothing happened."
        )
        return np.maximum(flags, 0)
    return flags


def inferred_exits(firms: IntArray, periods: IntArray, events: Flags) -> tuple[Flags, int]:
    """Exits by leaving the file, and the last period after which the file would show one."""
    last = np.full(firms.max() + 1, -1, dtype=np.int64)
    np.maximum.at(last, firms, periods)
    newest = int(periods[events >= 0].max(initial=0))
    until = newest if (periods == newest + 1).any() else newest - 1
    return ((periods == last[firms]) & (periods <= until) & (events == 0)).astype(np.int8), until


def _blank_means_no(
    variables: Variables, labels: pd.Categorical, flags: Flags, settings: PanelSettings
) -> bool:
    """So it does in a flag of 1 or blank, and among reasons for leaving, which many rows lack."""
    if not (flags == 0).any():
        return bool((flags == 1).any())
    keys = [event_key(label) for label in labels.categories]
    is_coded = all(map(str.isdecimal, keys))
    if "0" in keys or variables.is_derived(variables.roles["event"]):
        return False
    if settings.missing == "drop" and not is_coded:
        return False
    blank = flags < 0
    if variables.periods is not None:
        blank &= variables.periods.index <= variables.periods.index[~blank].max()
    if is_coded and settings.event_on == "last_row":
        return bool(blank.mean() > 0.1)
    return bool(blank.sum() > np.bincount(labels.codes[flags == 0]).max())


class _Timeline:
    """The rows in order of firm and period."""

    def __init__(self, variables: Variables, purpose: str) -> None:
        keys = variables.history(purpose)
        self.variables = variables
        self.order = np.argsort(keys, kind="stable")
        self.firms, self.periods = np.divmod(keys[self.order], 2**24)
        self.first: BoolArray = np.diff(self.firms, prepend=-1) != 0
        self.last: BoolArray = np.roll(self.first, -1)

    def before(self, flags: Flags) -> Flags:
        """The firm's latest flag that is known before each row, or -1."""
        places = np.where((flags >= 0) | self.first, np.arange(len(flags)), 0)
        latest = flags[np.maximum.accumulate(places)]
        return np.where(self.first, -1, np.roll(latest, 1)).astype(np.int8)

    def ever(self, mask: BoolArray) -> BoolArray:
        """For each row, whether `mask` holds on any row of its firm."""
        return np.asarray(np.bincount(self.firms, mask)[self.firms] > 0)

    def refuse(self, mask: BoolArray, cause_and_cure: str) -> None:
        rows = np.zeros(len(mask), dtype=bool)
        rows[self.order[mask]] = True
        self.variables.refuse(rows, cause_and_cure)


def _on_last_row(line: _Timeline, column: str, events: Flags) -> Flags:
    marked = events == 1
    line.refuse(
        line.last & (events == 0) & line.ever(marked),
        f"'{column}' marks an event on an earlier row of this firm but not on its last, so it "
        "does not label whole firms. Set `event_on: first_row`, or correct the label.",
    )
    failing = line.last & line.ever(marked)
    line.variables.note(
        f"'{column}' marks {marked.sum():,} rows of {failing.sum():,} firms; "
        "only each firm's last row in the file counts as its event."
    )
    if (late := line.ever(marked & ~line.last) & line.ever(events == 0) & line.last).any():
        line.variables.note(
            f"Warning: in {late.sum():,} firms '{column}' comes on after the first row and stays "
            "on, so `event_on: last_row` may date their failures late. If it comes on at the "
            "failure, set `event_on: first_row`."
        )
    return np.where(marked & ~line.last, 0, events).astype(np.int8)


def _refuse_lasting_labels(
    line: _Timeline, column: str, events: Flags, settings: PanelSettings
) -> None:
    marked, before = events == 1, line.before(events)
    rows, failing = int(marked.sum()), int((line.last & line.ever(marked)).sum())
    if rows == failing or not (events == 0).any():
        return
    said = f"'{column}' is {quoted(as_marks(settings.event_value), ' or ')} on {rows:,} rows"
    name = line.variables.table.name
    changing = int((line.last & line.ever(marked) & line.ever(events == 0)).sum())
    if not changing:
        raise InputError(
            f"{name}: {said} but only {failing:,} firms, and never changes within a firm. It seems "
            "to mark firms that fail eventually. Set `event_on: last_row` to count each failure "
            "once."
        )
    whole_firms = changing < 0.1 * failing
    if settings.event_on == "first_row":
        if whole_firms:
            line.variables.note(
                f"Warning: {said} of {failing:,} firms and changes within only {changing:,} of "
                "them. If it marks firms that fail eventually, set `event_on: last_row`."
            )
        return
    following, repeats = ((before == 1) & (events >= 0)).sum(), ((before == 1) & marked).sum()
    staying = repeats / max(following, 1)
    fresh = marked[(before != 1) & (events >= 0)].mean()
    # Events that are independent but common follow each other too.
    spread = np.sqrt(following * fresh * (1 - fresh))
    unlikely = staying > 1.5 * fresh and repeats - following * fresh > 3 * spread
    cure = (
        "Set `event_on: last_row` if it marks firms that fail eventually"
        if whole_firms
        else "Set `event_on: first_row` to count each default once and drop the rows while it lasts"
    ) + ", or `event_on: every_row` if each such row is an event of its own."
    cause = f"{said} of {failing:,} firms, and {repeats:,} of those rows follow another such row."
    # Where firms leave when they fail, the odd one that fails twice is all that has a next row.
    is_usual = repeats >= min(_RARE * rows, _FEW)
    if is_usual and (staying == 1 or (unlikely and staying >= _STAYS_ON and repeats > 1)):
        line.refuse(marked & (before == 1), f"the label seems to stay on: {cause} {cure}")
    elif staying == 1 or (unlikely and staying >= max(_MAY_STAY_ON, 3 * fresh)):
        line.variables.note(f"Warning: {cause} {cure}")


def _at_risk(line: _Timeline, column: str, events: Flags, event_on: str) -> BoolArray:
    failed = line.before(events) == 1
    if event_on == "first_row":
        gone = failed & (events != 0)
        recovered = int((failed & (events == 0)).sum())
        line.variables.note(
            f"Only the first row of each default in '{column}' is an event. Dropped "
            f"{gone.sum():,} rows on which it lasts; borrowers recover {recovered:,} times, and "
            "are then at risk again."
        )
        if early := int((line.first & (events == 1)).sum()):
            line.variables.note(
                f"{early:,} of those events are on their firm's first row. If such firms had "
                "failed before the file begins, remove them from it."
            )
        return ~gone
    if event_on == "every_row" or (failed & (events >= 0)).any():
        return np.ones(len(events), dtype=bool)
    if failed.any():
        line.variables.note(
            f"Dropped {failed.sum():,} rows without an outcome that follow their firm's failure."
        )
    return ~failed


def _stated_exits(line: _Timeline, flags: Flags, events: Flags) -> Flags:
    marked = flags[line.order] == 1
    if (marked & ~line.last).any() and np.array_equal(marked, line.ever(marked)):
        line.variables.note(
            f"'{line.variables.roles['exit']}' never changes within a firm, so a firm that it "
            "marks is taken to leave on its last row."
        )
        marked &= line.last
    if both := int((marked & (events == 1)).sum()):
        line.variables.note(f"{both:,} rows mark both an event and an exit, and count as events.")
    return (marked & (events != 1)).astype(np.int8)


def _after_exit(line: _Timeline, exits: Flags, events: Flags) -> BoolArray:
    """The rows on which the label of an exit lasts, and those after it that have no outcome."""
    left = line.before(np.where((events < 0) & (exits == 0), -1, exits).astype(np.int8)) == 1
    gone = left & ((exits == 1) | (events < 0))
    if gone.any():
        line.variables.note(f"Dropped {gone.sum():,} rows of borrowers that had already left.")
    return gone
