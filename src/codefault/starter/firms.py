"""Guess the settings for a file with an event per row: the distress or the network study."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codefault.data.screening import LeakScreen, is_dated, is_id_like
from codefault.data.windows import plan_windows
from codefault.errors import InputError
from codefault.reading.labels import event_key
from codefault.starter.drafts import Draft
from codefault.starter.profiles import Profile, first_called, words_of

ID_NAMES = "id firm company borrower obligor customer client gvkey permno cvr cik ticker name loan"
SECTOR_NAMES = "sector industry naics sic nace branche"
EXPOSURE_NAMES = "ead exposure"
_REGION_NAMES = "region state province county district area country"
_CODE_NAMES = f"{SECTOR_NAMES} {_REGION_NAMES} code type category zip postcode"
_FAILURE_WORDS = (
    "default defaulted failed fail failure bankrupt bankruptcy distress distressed insolvent bad "
    "chgoff charged chargeoff liquidated dead"
)
_EVENT_NAMES = f"{_FAILURE_WORDS} event target outcome status class label y"
_SURVIVAL_NAMES = "alive survived good paid repaid solvent"
_MOST_LEVELS = 100


@dataclass(frozen=True)
class Event:
    """The column that seems to mark failures, and the value that does so."""

    column: Profile
    value: str | None
    why: str


def find_event(profiles: list[Profile]) -> Event | None:
    """The column of few values whose name or labels speak of failure, or else a rare flag."""
    candidates = []
    for place, profile in enumerate(profiles):
        if not profile.is_code or not 2 <= profile.distinct <= 6:
            continue
        counts = pd.Series(profile.table.labels(profile.name, missing=True)).value_counts()
        failures = [label for label in counts.index if _means_failure(label)]
        score = 2 * bool(failures) + 2 * profile.is_called(_FAILURE_WORDS)
        score += profile.is_called(f"{_EVENT_NAMES} {_SURVIVAL_NAMES}")
        is_flag = set(map(event_key, counts.index)) == {"0", "1"}
        if len(counts) > 2 and not failures:
            continue
        if not score and not (is_flag and counts.iloc[-1] < 0.25 * counts.sum()):
            continue
        value: str | None = failures[0] if failures else counts.index[-1]
        if is_flag and profile.is_called(_SURVIVAL_NAMES):
            value = next(label for label in counts.index if event_key(label) == "0")
        elif is_flag:
            value = None
        why = "holds " + ", ".join(f"{label[:20]} ({count:,})" for label, count in counts.items())
        candidates.append((score, place, Event(profile, value, why)))
    return max(candidates, key=lambda candidate: candidate[:2])[2] if candidates else None


def draft_firms(profiles: list[Profile], event: Event) -> Draft:
    """A panel is for the distress study; a cross-section too, unless it has region and sector."""
    others = [profile for profile in profiles if profile is not event.column]
    events = event.column.table.events(event.column.name, event.value, missing=True)
    firm, period = find_panel(others)
    groups = [item for item in others if item.is_code and 2 <= item.distinct <= _MOST_LEVELS]
    sector = first_called(groups, SECTOR_NAMES)
    region = first_called([item for item in groups if item is not sector], _REGION_NAMES)
    if firm and period:
        draft = Draft("distress", "firms are followed over time")
    elif sector and region and region.distinct >= 10:
        draft = Draft("network", "an event, a region and a sector, but no firm followed over time")
    else:
        draft = Draft("distress", "a cross-section: judged on a hold-out sample, with no frailty")
    draft.assign("event", event.column, event.why)
    if event.value is not None:
        draft.guess("event_value", event.value, "the value that marks a failure")
    if draft.study == "network":
        draft.assign("region", region)
    elif firm and period:
        events = _add_history(draft, firm, period, events)
    else:
        draft.assign("id", find_row_id(others), "differs on every row")
    draft.assign("sector", sector)
    if draft.study == "distress":
        draft.assign("exposure", first_called(amounts_in(others), EXPOSURE_NAMES))
    if (events < 0).any() and "period" not in draft.roles:
        draft.guess("filter", f"not is_missing(`{event.column.name}`)", "some outcomes are unknown")
    unused = {*draft.roles.values(), *(item.name for item in (firm, period) if item)}
    if draft.study == "distress" and sector:
        unused.remove(sector.name)
    _add_covariates(draft, [item for item in others if item.name not in unused], events, firm)
    return draft


def find_panel(profiles: list[Profile]) -> tuple[Profile | None, Profile | None]:
    """A firm and a period that together, but not alone, tell nearly all the rows apart."""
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
                pairs = pd.DataFrame({"firm": firm.values, "period": period.values})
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


def _means_failure(label: str) -> bool:
    words = set(words_of(label))
    return bool(words & set(_FAILURE_WORDS.split())) and not words & {"no", "non", "not"}


def _add_history(
    draft: Draft, firm: Profile, period: Profile, events: NDArray[np.int8]
) -> NDArray[np.int8]:
    """Set the firm, the period and the windows; returns the events as they will be counted."""
    firms = pd.factorize(firm.values)[0]
    periods = period.table.periods(period.name, firms)
    failing = np.unique(firms[events == 1])
    labels_firms = (events == 1).sum() > len(failing) and not np.isin(
        firms[events == 0], failing
    ).any()
    counted = events
    if labels_firms:
        last = pd.Series(periods.index).groupby(firms).transform("max").to_numpy()
        counted = np.where((events == 1) & (periods.index < last), 0, events).astype(np.int8)
    by_period = pd.Series(counted[counted >= 0]).groupby(periods.index[counted >= 0]).sum()
    for shortened in (False, True):
        try:
            plan_windows(by_period, periods.per_year, *((1, 2) if shortened else (2, 3)), None)
        except InputError:
            continue
        draft.assign("id", firm, f"{firm.distinct:,} firms")
        draft.assign("period", period, f"{len(np.unique(periods.index)):,} periods")
        if labels_firms:
            draft.guess("event_on", "last_row", "the label marks every row of a firm that fails")
        if shortened:
            draft.guess("gap", 1, "the panel is too short to forecast two periods ahead")
            draft.guess("min_history", 2, "the fewest periods to train on")
        return counted
    draft.reason = "too few periods or events for forecasts, so a hold-out sample is used"
    draft.remarks.append(
        f"With a longer panel, add `id: {firm.name}` and `period: {period.name}` under `columns`."
    )
    return events


def _add_covariates(
    draft: Draft, profiles: list[Profile], events: NDArray[np.int8], firm: Profile | None
) -> None:
    firms = None if firm is None else pd.factorize(firm.values)[0]
    leaks = LeakScreen(events)
    covariates, codes = [], []
    for profile in profiles:
        name, values = profile.name, profile.values
        is_coded = profile.is_numeric and profile.is_code and profile.is_called(_CODE_NAMES)
        reason = None
        if profile.fault:
            reason = profile.fault.rstrip(".")
        elif profile.distinct < 2:
            reason = "it never varies"
        elif isinstance(values, pd.Categorical) and (profile.is_time or is_dated(values)):
            reason = "it holds dates"
        elif is_id_like(name, values, firms):
            reason = "it looks like an identifier"
        elif (is_coded or not profile.is_numeric) and profile.distinct > _MOST_LEVELS:
            reason = f"it has {profile.distinct:,} categories"
        elif leaks.warning(name, values):
            reason = "alone it almost predicts the event, so it may only be known afterwards"
        if reason:
            draft.remarks.append(f"Left out '{name}': {reason}.")
        else:
            covariates.append(name)
            codes += [name] * is_coded
    draft.guess("covariates", covariates, "keep those known before the event")
    if codes:
        draft.guess("categorical", codes, "codes, not amounts")
    draft.remarks.append(
        'Ratios usually predict better than amounts: derive: {leverage: "debt / assets"} adds a '
        "column to list under `covariates`. List numbered categories under `categorical`."
    )
