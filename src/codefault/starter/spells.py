"""Guess the settings for a file with a row per loan, and the dates at which it began and ended."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codefault.arrays import BoolArray
from codefault.data.preparation.spells import means_open
from codefault.reading.dates import DateArray
from codefault.reading.periods import PER_YEAR, last_day, period_label, periods_of_dates
from codefault.starter.drafts import Draft, in_expression, label_list
from codefault.starter.profiles import Profile, first_called

_START_NAMES = (
    "issue issued origination originated orig start started begin opened open granted grant "
    "disbursement disbursed disbursal booked funded approval approved vintage entry"
)
_END_NAMES = (
    "end ended closed close closing termination terminated exit resolved resolution default "
    "defaulted chargeoff chgoff writeoff payoff paid repaid stop finished last"
)
# A date that is planned, or that is the export's own, does not say when a loan ended.
_OTHER_DATES = "maturity due next scheduled planned pull report updated birth first earliest"
_MOST_REFITS = 5
# A file whose newest day is this near to a period's end is taken to cover the period.
_LAST_DAYS = 5


@dataclass(frozen=True)
class Spell:
    """The column of start dates, and those of end dates, of which the first filled counts."""

    start: Profile
    ends: list[Profile]

    @property
    def days(self) -> tuple[DateArray, DateArray]:
        end = _days(self.ends[0])
        for other in self.ends[1:]:
            end = np.where(np.isnat(end), _days(other), end)
        # Databases write "no end" as a date such as 9999-12-31.
        return _days(self.start), np.where(end < np.datetime64("2200"), end, np.datetime64("NaT"))


def find_spell(profiles: list[Profile], events: NDArray[np.int8]) -> Spell | None:
    """A start that every loan has, and an end that follows it, for repaid loans too."""
    dated = [item for item in profiles if item.days is not None]
    dated = [item for item in dated if not item.is_called(_OTHER_DATES)]
    start = first_called(
        [item for item in dated if item.missing < 0.02 * len(events)], _START_NAMES
    )
    if start is None:
        return None
    months = _days(start).astype("datetime64[M]")
    later = [
        item
        for item in dated
        if item is not start
        and (_days(item) < months).mean() < 0.02
        and not item.is_called(_START_NAMES)
    ]
    ends = [item for item in later if item.is_called(_END_NAMES)] or later * (len(later) == 1)
    # A date that few loans have, such as that of a default, is the more exact.
    spell = Spell(start, sorted(ends, key=lambda item: -item.missing))
    if not ends or np.isnat(spell.days[1][events == 0]).all():
        return None
    return spell


def add_spells(
    draft: Draft, spell: Spell, status: Profile, failures: list[str], events: NDArray[np.int8]
) -> BoolArray:
    """Set `spells` and what it needs; returns the loans whose end the file knows."""
    start, end = spell.days
    labels = status.table.labels(status.name, missing=True)
    running = [label for label in labels.categories if means_open(label) and label not in failures]
    is_open = np.asarray(labels.isin(running))
    begin, state = in_expression(spell.start.name), in_expression(status.name)
    ended = ", ".join(in_expression(item.name) for item in spell.ends)
    ended = f"coalesce({ended})" if len(spell.ends) > 1 else ended
    reasons = ["the first of these dates"] * (len(spell.ends) > 1)
    if (undated := np.isnat(end) & (events == 1)).any():
        ended = f"where({state} in {label_list(failures)}, coalesce({ended}, {begin}), {ended})"
        reasons.append(f"{undated.sum():,} failures have no date, and are put at their start")
    if (is_open & ~np.isnat(end)).any():
        ended = f"where({state} in {label_list(running)}, '', {ended})"
        reasons.append("open loans have no end")
    name = spell.ends[0].name
    if reasons:
        name = "loan_end" if "loan_end" not in status.table else "derived_end"
        draft.guess(f"derive.{name}", ended, "; ".join(reasons))
    is_open |= np.isnat(end) & (events != 1)

    faults = [f"not is_missing({begin})"] * bool(np.isnat(start).any())
    if (end < start.astype("datetime64[M]")).any():
        faults.append(f"(is_missing({in_expression(name)}) or {in_expression(name)} >= {begin})")
    if faults:
        draft.guess("filter", " and ".join(faults), "some loans have no start, or end before it")
    draft.guess("spells.start", spell.start.name, "by its name")
    draft.guess("spells.end", name, "by its name; a default may be known only months later")
    _add_calendar(draft, spell, start[~np.isnat(start)], end[~np.isnat(end) & ~is_open], is_open)
    return ~is_open


def _add_calendar(
    draft: Draft, spell: Spell, starts: DateArray, ends: DateArray, is_open: BoolArray
) -> None:
    # Once every loan has ended, only an earlier date leaves a book to forecast.
    finished = is_open.mean() < 0.01
    now = starts.max() if finished else max(starts.max(), ends.max(initial=starts.max()))
    years = (now - starts.min()) / np.timedelta64(365, "D")
    if finished and years < 2:
        now = max(now, np.sort(ends)[len(ends) // 2])
        years = (now - starts.min()) / np.timedelta64(365, "D")
    length = "year" if years > 10 else "quarter" if years > 2.5 else "month"
    per_year = min(PER_YEAR[length], *(item.finest for item in (spell.start, *spell.ends)))
    length = next(name for name, count in PER_YEAR.items() if count == per_year)
    first, last = periods_of_dates(np.array([starts.min(), now]), per_year)
    month = periods_of_dates(np.array([now]), 12)[0]
    is_whole = per_year == spell.start.finest or (month + 1) % (12 // per_year) == 0
    if not finished and (starts != starts.astype("datetime64[M]")).any():
        is_whole = periods_of_dates(np.array([now + _LAST_DAYS]), per_year)[0] > last
    last -= not is_whole
    why = "the last whole period of lending" if finished else "the last whole period in the file"
    draft.guess("spells.period_length", length, f"{last - first + 1:,} periods")
    draft.guess("spells.as_of", str(last_day(period_label(last, per_year), "as_of")), why)
    if (every := -((first - last + 3) // _MOST_REFITS)) > 1:
        draft.guess("refit_every", int(every), "periods between refits; 1 takes longer")
    if last - first < 5:
        draft.guess("gap", 1, "the history is too short to forecast two periods ahead")
        draft.guess("min_history", 2, "the fewest periods to train on")


def _days(profile: Profile) -> DateArray:
    assert profile.days is not None
    return profile.days
