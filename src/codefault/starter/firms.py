"""Guess the settings for a file with an event per row: the distress or the network study."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codefault.arrays import BoolArray, IntArray
from codefault.config.base import PanelSettings
from codefault.data.preparation.leaks import LeakScreen
from codefault.data.preparation.outcomes import settle_outcomes
from codefault.data.preparation.screening import is_dated, is_id_like
from codefault.data.preparation.spells import AGE
from codefault.data.preparation.variables import Variables
from codefault.data.windows import plan_windows
from codefault.errors import InputError
from codefault.reading.labels import column_key
from codefault.reading.reader import table_of_frame
from codefault.starter.drafts import Draft, in_expression, label_list
from codefault.starter.events import Event
from codefault.starter.profiles import Profile, first_called, words_of
from codefault.starter.spells import add_spells, find_spell

ID_NAMES = "id firm company borrower obligor customer client gvkey permno cvr cik ticker name loan"
SECTOR_NAMES = "sector industry naics sic nace branche"
EXPOSURE_NAMES = "ead exposure"
_REGION_NAMES = "region state province county district area country"
_CODE_NAMES = f"{SECTOR_NAMES} {_REGION_NAMES} code type category zip postcode"
_LASTING = {
    "first_row": "the label stays on after a default",
    "last_row": "the label marks every row of a firm that fails",
}
_FINE_LEVELS, _MOST_LEVELS = 20, 100
# How many standard errors apart the event rates with and without a value must be to matter.
_TELLING_GAP = 3.5


def draft_firms(profiles: list[Profile], event: Event) -> Draft:
    """The distress study's, but for a cross-section with region and sector: the network's."""
    others = [profile for profile in profiles if profile is not event.column]
    events = event.flags()
    firm, period = find_panel(others)
    spell = find_spell(others, events)
    # A customer's loans, told apart by their dates, are no panel. A loan's own rows share a start.
    if spell and firm and _determines(firm, spell.start):
        spell = None
    firm, period = (None, None) if spell else (firm, period)
    form = None
    if not spell and not firm and (found := _find_repeated_panel(others)):
        firm, period, form = found
    groups = [item for item in others if item.is_code and 2 <= item.distinct <= _MOST_LEVELS]
    sector = first_called(groups, SECTOR_NAMES)
    region = first_called([item for item in groups if item is not sector], _REGION_NAMES)
    if spell:
        draft = Draft("distress", "a row per loan, with a start and an end")
        sector = sector or first_called(groups, "grade rating")
    elif firm and period:
        draft = Draft("distress", "firms are followed over time")
    elif sector and region and region.distinct >= 10:
        draft = Draft("network", "an event, a region and a sector, but no firm followed over time")
    else:
        draft = Draft("distress", "a cross-section: judged on a hold-out sample, with no frailty")
    draft.assign("event", event.column, event.why)
    if event.value is not None:
        draft.guess("event_value", event.value, "what marks a failure")
    leaks = None
    if draft.study == "network":
        draft.assign("region", region)
    elif firm and period:
        events, leaks = _add_history(draft, firm, period, form, events)
    else:
        draft.assign("id", find_row_id(others), "differs on every row")
    draft.assign("sector", sector)
    if draft.study == "distress":
        draft.assign("exposure", first_called(amounts_in(others), EXPOSURE_NAMES))
    unused = {*draft.roles.values(), *(item.name for item in (firm, period, form) if item)}
    if spell:
        ended = add_spells(draft, spell, event.column, event.labels(), events)
        events = np.where(ended, events, -1).astype(np.int8)
        unused |= {item.name for item in (spell.start, *spell.ends)}
    elif (events < 0).any() and "period" not in draft.roles:
        known = f"not is_missing({in_expression(event.column.name)})"
        draft.guess("filter", known, "some outcomes are unknown; if a blank means none, derive it")
    if draft.study == "distress" and sector:
        unused.remove(sector.name)
    candidates = [item for item in others if item.name not in unused]
    _add_covariates(draft, candidates, events, firm, leaks or LeakScreen(events))
    return draft


def find_panel(
    profiles: list[Profile], rows: BoolArray | slice = slice(None)
) -> tuple[Profile | None, Profile | None]:
    """A firm and a period that together, but not alone, tell nearly all the `rows` apart."""
    periods = sorted(
        (profile for profile in profiles if profile.is_time), key=lambda item: item.distinct
    )
    firms = [
        profile
        for profile in profiles
        if profile.is_code
        and not profile.is_time
        and 2 <= profile.distinct <= 0.9 * len(profile.values)
        and (profile.is_called(ID_NAMES) or not profile.is_numeric or profile is profiles[0])
    ]
    firms.sort(key=lambda item: (not item.is_called("id"), not item.is_called(ID_NAMES)))
    for tolerance in (0, 0.02):
        for firm in firms:
            for period in periods:
                pairs = pd.DataFrame({"firm": firm.values, "period": period.values})[rows]
                if pairs.duplicated().mean() <= tolerance:
                    return firm, period
    return None, None


def find_row_id(profiles: list[Profile]) -> Profile | None:
    """A column that names each row once."""
    unique = [item for item in profiles if item.is_code and item.distinct == len(item.values)]
    named = [item for item in unique if not item.is_numeric or item.is_called("id")]
    whole = [item for item in unique if "".join(words_of(item.name)) in ID_NAMES.split()]
    return first_called(named + whole, ID_NAMES)


def amounts_in(profiles: list[Profile]) -> list[Profile]:
    """The columns of numbers that are never missing or negative."""
    numeric = [item for item in profiles if item.is_numeric and not item.missing]
    return [item for item in numeric if item.values.min() >= 0]


def _find_repeated_panel(profiles: list[Profile]) -> tuple[Profile, Profile, Profile] | None:
    """A firm, a period, and the column that tells their repeats apart, such as a format."""
    for form in profiles:
        if not form.is_numeric and 2 <= form.distinct <= 5:
            rows = np.asarray(form.values == _commonest(form))
            firm, period = find_panel([item for item in profiles if item is not form], rows)
            if firm and period and firm.is_called(ID_NAMES) and rows.mean() >= 0.3:
                return firm, period, form
    return None


def _commonest(profile: Profile) -> str:
    return str(pd.Series(profile.values).mode()[0])


def _determines(fine: Profile, coarse: Profile) -> bool:
    """Whether each value of one column goes with only one value of another."""
    pairs = pd.DataFrame({"fine": fine.values, "coarse": coarse.values}).dropna().drop_duplicates()
    return pairs["fine"].is_unique


def _add_history(
    draft: Draft, firm: Profile, period: Profile, form: Profile | None, events: NDArray[np.int8]
) -> tuple[NDArray[np.int8], LeakScreen]:
    """Set the firm, the period and the windows; returns the events as they will be counted."""
    firms = pd.factorize(firm.values)[0]
    periods = period.table.periods(period.name, firms, missing=True)
    event_on, counted, exits = _count_events(firms, periods.index, events)
    leaks = LeakScreen(counted, firms + 1, exits)
    by_period = pd.Series(counted[counted >= 0]).groupby(periods.index[counted >= 0]).sum()
    for shortened in (False, True):
        try:
            plan_windows(by_period, periods.per_year, *((1, 2) if shortened else (2, 3)), None)
        except InputError:
            continue
        draft.assign("id", firm, f"{firm.distinct:,} firms")
        draft.assign("period", period, f"{len(by_period):,} periods")
        if event_on != "row":
            draft.guess("event_on", event_on, _LASTING[event_on])
        kept = [
            f"not is_missing({in_expression(key.name)})" for key in (firm, period) if key.missing
        ]
        if form:
            kept.append(f"{in_expression(form.name)} in {label_list([_commonest(form)])}")
        if kept:
            draft.guess("filter", " and ".join(kept), "leaves one row for each firm and period")
        if shortened:
            draft.guess("gap", 1, "the panel is too short to forecast two periods ahead")
            draft.guess("min_history", 2, "the fewest periods to train on")
        return counted, leaks
    draft.reason = "too few periods or events for forecasts, so a hold-out sample is used"
    draft.remarks.append(
        f"With a longer panel, add `id: {firm.name}` and `period: {period.name}` under `columns`."
    )
    return events, leaks


def _count_events(
    firms: IntArray, periods: IntArray, events: NDArray[np.int8]
) -> tuple[str, NDArray[np.int8], NDArray[np.int8]]:
    """The first `event_on` that a run accepts, with the events and exits that it would count."""
    placed = (firms >= 0) & (periods >= 0) & ~pd.Index(firms * 2**24 + periods).duplicated()
    steps = periods[placed] - periods[placed].min()
    rows = {
        "id": firms[placed],
        "period": steps,
        "event": np.where(events < 0, np.nan, events)[placed],
    }
    table = table_of_frame(pd.DataFrame(rows), "the panel")
    counted, exits = np.full((2, len(events)), -1, dtype=np.int8)
    variables = Variables(table, PanelSettings(), {role: role for role in rows})
    for event_on in ("row", *_LASTING):
        settings = PanelSettings.model_validate({"event_on": event_on})
        try:
            outcomes = settle_outcomes(variables, settings, np.ones(len(table), dtype=bool))
        except InputError:
            continue
        assert outcomes.exits is not None
        counted[placed] = np.where(outcomes.at_risk, outcomes.events, -1)
        exits[placed] = np.where(steps <= outcomes.exits_until, outcomes.exits, -1)
        return event_on, counted, exits
    return "row", events, exits


def _add_covariates(
    draft: Draft,
    profiles: list[Profile],
    events: NDArray[np.int8],
    firm: Profile | None,
    leaks: LeakScreen,
) -> None:
    firms = None if firm is None else pd.factorize(firm.values)[0]
    reasons = {item.name: _why_unusable(item, firms) for item in profiles}
    sector = next((item for item in profiles if item.name == draft.roles.get("sector")), None)
    for item in profiles:
        many = not item.is_numeric and item.distinct > _FINE_LEVELS and not reasons[item.name]
        if many and sector and item is not sector and _determines(item, sector):
            reasons[item.name] = f"its {item.distinct} categories only subdivide '{sector.name}'"
    usable = {item.name: item.values for item in profiles if not reasons[item.name]}
    for name, how in leaks.reasons(usable).items():
        reasons[name] = f"it {how}, so it may only be known afterwards"
    draft.remarks += [f"Left out '{name}': {why}." for name, why in reasons.items() if why]
    draft.left_out = [name for name, why in reasons.items() if why and name in usable]
    kept = [item for item in profiles if not reasons[item.name]]
    names = {item.name: item.name for item in kept}
    if "spells.start" in draft.entries:
        if own := next((name for name in names if column_key(name) == AGE), None):
            names[own] = "borrower_age"
            draft.guess("derive.borrower_age", own, f"`{AGE}` stands for the loan's age")
        names[f"_{AGE}"] = AGE
    draft.guess("covariates", list(names.values()), "keep those known before the event")
    if codes := [item.name for item in kept if _is_coded(item)]:
        draft.guess("categorical", codes, "codes, not amounts")
    if telling := [item.name for item in kept if _gaps_tell(item, events)]:
        listed = ", ".join(telling[:3]) + ", ..." * (len(telling) > 3)
        draft.guess("missing", "indicator", f"the event rate differs where {listed} is missing")
    draft.remarks.append(
        'Ratios usually predict better than amounts: derive: {leverage: "debt / assets"} adds a '
        "column to list under `covariates`. List numbered categories under `categorical`."
    )


def _is_coded(profile: Profile) -> bool:
    return profile.is_numeric and profile.is_code and profile.is_called(_CODE_NAMES)


def _why_unusable(profile: Profile, firms: IntArray | None) -> str | None:
    values = profile.values
    if profile.fault:
        return profile.fault.rstrip(".")
    if profile.distinct + bool(profile.missing) < 2:
        return "it never varies"
    if isinstance(values, pd.Categorical) and (profile.days is not None or is_dated(values)):
        return "it holds dates"
    if is_id_like(profile.name, values, firms):
        return "it looks like an identifier"
    if (_is_coded(profile) or not profile.is_numeric) and profile.distinct > _MOST_LEVELS:
        return f"it has {profile.distinct:,} categories"
    return None


def _gaps_tell(profile: Profile, events: NDArray[np.int8]) -> bool:
    """Whether an amount's being missing says something; a category or a flag shows that anyway."""
    if not profile.is_numeric or profile.distinct < 2:
        return False
    absent, happened = np.isnan(profile.values)[events >= 0], events[events >= 0]
    if min(absent.sum(), (~absent).sum()) < 10 or happened.min() == happened.max():
        return False
    return bool(abs(np.corrcoef(absent, happened)[0, 1]) * np.sqrt(len(absent)) > _TELLING_GAP)
