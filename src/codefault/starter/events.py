"""Guess which column marks failures, and by which values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codefault.reading.labels import event_key
from codefault.starter.profiles import Profile, words_of

_FAILURE_WORDS = (
    "default defaulted failed fail failure bankrupt bankruptcy distress distressed insolvent bad "
    "chgoff charged chargeoff chargedoff written writeoff liquidated liquidation foreclosed dead"
)
_EVENT_NAMES = f"{_FAILURE_WORDS} event target outcome status class label y"
_SURVIVAL_NAMES = "alive survived good paid repaid solvent"
_MOST_STATUSES = 12


@dataclass(frozen=True)
class Event:
    """The column that seems to mark failures, and the value or values that do so."""

    column: Profile
    value: str | list[str] | None
    why: str

    def flags(self) -> NDArray[np.int8]:
        """1, 0, or -1 where the outcome is unknown. In a flag of 1 or blank, a blank is 0."""
        events = self.column.table.events(self.column.name, self.value, missing=True)
        return events if (events == 0).any() else np.maximum(events, 0)

    def labels(self) -> list[str]:
        """The values that mark a failure, as the file writes them."""
        labels = self.column.table.labels(self.column.name, missing=True)
        return [str(label) for label in labels[self.flags() == 1].unique()]


def find_event(profiles: list[Profile]) -> Event | None:
    """The column of few values whose name or labels speak of failure, or else a rare flag."""
    candidates = []
    for place, profile in enumerate(profiles):
        named = profile.is_called(_FAILURE_WORDS)
        least = 1 if named and profile.missing else 2
        if not profile.is_code or not least <= profile.distinct <= _MOST_STATUSES:
            continue
        counts = pd.Series(profile.table.labels(profile.name, missing=True)).value_counts()
        failures = [label for label in counts.index if _means_failure(label)]
        score = 2 * bool(failures) + 2 * named
        score += profile.is_called(f"{_EVENT_NAMES} {_SURVIVAL_NAMES}")
        keys = set(map(event_key, counts.index))
        is_flag = keys in ({"0", "1"}, {"1"})
        if len(counts) != 2 and not failures and not is_flag:
            continue
        if not score and not (is_flag and counts.iloc[-1] < 0.25 * counts.sum()):
            continue
        value: str | list[str] | None = counts.index[-1]
        if failures and (len(failures) < len(counts) or profile.missing):
            value = failures if len(failures) > 1 else failures[0]
        if is_flag and not named and profile.is_called(_SURVIVAL_NAMES):
            value = next(label for label in counts.index if event_key(label) == "0")
        elif is_flag:
            value = None
        why = "holds " + ", ".join(f"{label[:20]} ({count:,})" for label, count in counts.items())
        candidates.append((score, place, Event(profile, value, why)))
    return max(candidates, key=lambda candidate: candidate[:2])[2] if candidates else None


def _means_failure(label: str) -> bool:
    """'Not in default' is none, but 'Does not meet the policy. Status: Charged Off' is one."""
    words = words_of(label)
    return any(
        word in _FAILURE_WORDS.split() and {"no", "non", "not"}.isdisjoint(words[:place][-2:])
        for place, word in enumerate(words)
    )
