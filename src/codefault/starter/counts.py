"""Guess the settings for default counts by period and rating."""

import re

import numpy as np
import pandas as pd

from codefault.starter.drafts import Draft
from codefault.starter.firms import SECTOR_NAMES, amounts_in
from codefault.starter.profiles import Profile, first_called

_DEFAULT_NAMES = "defaults defaulted default failures bankruptcies events d"
_OBLIGOR_NAMES = "obligors issuers firms companies borrowers loans atrisk total count n"
_RATING_NAMES = "rating grade class score"
_WIDE_NAME = re.compile(
    r"(?i)(.*?)[ _.:]*(obligors|issuers|firms|borrowers|defaults|failures)[ _.:-]*(.*)"
)
_AGENCY_SCALES = ("aaa aa a bbb bb b ccc cc c", "aaa aa a baa ba b caa ca c")


def draft_counts(profiles: list[Profile]) -> Draft | None:
    """None unless the file has a period and two counts, of which one never exceeds the other."""
    period = next((profile for profile in profiles if profile.is_time), None)
    others = [profile for profile in profiles if profile is not period]
    counts = [item for item in amounts_in(others) if item.is_code and item.values.max() > 1]
    defaults = first_called(counts, _DEFAULT_NAMES)
    if period is None or defaults is None:
        return None
    larger = [
        item for item in counts if item is not defaults and (item.values >= defaults.values).all()
    ]
    if (obligors := first_called(larger, _OBLIGOR_NAMES)) is None:
        return None
    groups = [item for item in others if item is not defaults and item is not obligors]
    groups = [item for item in groups if item.is_code and not item.missing and item.distinct <= 50]
    sector = first_called(groups, SECTOR_NAMES)
    groups = [item for item in groups if item is not sector]
    rating = first_called(groups, _RATING_NAMES)
    rating = rating or next((item for item in groups if not item.is_numeric), None)
    cells = pd.DataFrame({item.name: item.values for item in (period, rating, sector) if item})
    if cells.duplicated().mean() > 0.5:
        return None  # Rows are firms, whose columns merely sound like counts.
    draft = Draft("cycle", "numbers of obligors and defaults by period")
    draft.assign("period", period, f"{period.distinct:,} periods")
    draft.assign("rating", rating, "few labels")
    draft.assign("sector", sector)
    draft.assign("obligors", obligors)
    draft.assign("defaults", defaults)
    if rating is not None:
        frame = pd.DataFrame({"obligors": obligors.values, "defaults": defaults.values})
        _add_ratings(draft, frame.groupby(np.asarray(rating.table.labels(rating.name))).sum())
    return draft


def draft_wide_counts(profiles: list[Profile]) -> Draft | None:
    """None unless the file has a period and a pair of count columns for each rating."""
    period = next((profile for profile in profiles if profile.is_time), None)
    words: dict[str, str] = {}
    totals: dict[str, dict[str, float]] = {}
    for profile in profiles:
        found = _WIDE_NAME.fullmatch(profile.name)
        if found and profile.is_numeric and profile.is_code and bool(found[1]) != bool(found[3]):
            role = "defaults" if found[2].lower() in ("defaults", "failures") else "obligors"
            words[role] = found[2]
            totals.setdefault(found[1] or found[3], {})[role] = float(np.nansum(profile.values))
    if period is None or len(totals) < 2 or any(len(pair) < 2 for pair in totals.values()):
        return None
    draft = Draft("cycle", "obligors and defaults by period, a pair of columns for each rating")
    draft.assign("period", period, f"{period.distinct:,} periods")
    for role, word in words.items():
        draft.guess(f"columns.{role}", word, "the word joined to each rating's name")
    _add_ratings(draft, pd.DataFrame(totals).T.rename(index=_without_joint(list(totals))))
    return draft


def _without_joint(stems: list[str]) -> dict[str, str]:
    """A hyphen after every rating joins it to the word; after only some, it marks a notch."""
    return {stem: stem[:-1] for stem in stems} if all(s.endswith("-") for s in stems) else {}


def _add_ratings(draft: Draft, totals: pd.DataFrame) -> None:
    draft.guess("ratings", *_best_first(totals["defaults"] / totals["obligors"]))
    draft.remarks.append("To add the business cycle: macro: {data: CFNAI.csv}")


def _best_first(default_rates: pd.Series) -> tuple[list[str], str]:
    """The top grades often have no default at all, so a known scale goes before the rates."""
    for scale in map(str.split, _AGENCY_SCALES):
        places = {}
        for label in default_rates.index:
            grade = re.fullmatch(r"([abc]+)([-+123]?)(/c)?", label.lower())
            if grade and grade[1] in scale:
                notch = {"+": 1, "1": 1, "-": 3, "3": 3}.get(grade[2], 2)
                places[label] = scale.index(grade[1]), notch
        if len(places) == len(default_rates):
            return sorted(places, key=places.__getitem__), "best first, on the agencies' scale"
    return list(default_rates.sort_values(kind="stable").index), "best first, by default rate"
