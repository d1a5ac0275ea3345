"""Find columns that reveal the outcome, whatever their coding."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.reading.dates import are_year_numbers
from codefault.reading.evaluation import Values
from codefault.reading.labels import MISSING_LEVEL

LEAK_AUC = 0.98
_SCREENED_PER_OUTCOME = 20_000
_FEWEST = 5
_MOST_CODES = 20
# Rows that are nearly all events, and are a third of all events, are no sign of risk any more.
_PURITY, _COVERAGE = 0.95, 1 / 3
# The same for rows on which an amount or a text is filled in at all.
_FILLED_PURITY = 0.8
# In a file with a row per loan, these hold the state at the export, not at the loan's start.
_LATER_NAME = re.compile(
    r"(total_?(rec|pymnt|pay|paid|repaid)|last_?(pymnt|pay|fico|credit_pull)|next_?(pymnt|pay)"
    r"|out_?prncp|recover|collection_recover|(debt_)?settlement|hardship|chg_?off"
    r"|(charge|write)_?off_?(date|amount|amnt|amt)|realized_loss|realised_loss)"
)


def doubt_of_auc(aucs: Mapping[str, float]) -> list[str]:
    """A warning if a model, by its label, ranks rows that it never saw almost without fault."""
    high = [f"{label} {auc:.3f}" for label, auc in aucs.items() if auc >= LEAK_AUC]
    return [
        f"The hold-out AUC is near 1 ({', '.join(high)}), which honest covariates seldom reach. "
        "Check that each was known before its row's period began, and that none, alone or with "
        "another, reveals the outcome."
    ] * bool(high)


@dataclass(frozen=True)
class _Contrast:
    """Evenly spaced rows with and without an outcome; each stands for `weight` of its kind."""

    having: IntArray
    lacking: IntArray
    weights: tuple[float, float]

    @classmethod
    def of(cls, having: BoolArray, lacking: BoolArray) -> "_Contrast | None":
        groups = [np.flatnonzero(mask) for mask in (having, lacking)]
        if min(map(len, groups)) < _FEWEST:
            return None
        first, second = (rows[:: len(rows) // _SCREENED_PER_OUTCOME + 1] for rows in groups)
        return cls(first, second, (len(groups[0]) / len(first), len(groups[1]) / len(second)))

    def purity(self, having: IntArray | int, lacking: IntArray | int) -> FloatArray:
        """Among rows of which so many were seen on each side, the share with the outcome."""
        first, second = having * self.weights[0], lacking * self.weights[1]
        return np.asarray(first / np.maximum(first + second, 1e-9))


class LeakScreen:
    """Judges each column against the event, a borrower's eventual failure, and its exit.

    `events` may be -1, for unknown. `exits` is 1 where a borrower leaves, 0 where it is seen to
    stay, and -1 elsewhere. Without `firms`, each row is a borrower.
    """

    def __init__(
        self, events: IntArray, firms: IntArray | None = None, exits: IntArray | None = None
    ) -> None:
        self._one_row_each = firms is None
        self._event = _Contrast.of(events == 1, events == 0)
        self._fate = self._exit = None
        if firms is not None:
            fails = np.bincount(firms, events == 1)[firms] > 0
            # On the rows before it, only a column that was filled in later knows of the failure.
            earlier = fails & (events == 0)
            if np.count_nonzero(np.bincount(firms[earlier])) >= 2 * _FEWEST:
                self._fate = _Contrast.of(earlier, ~fails & (events == 0))
        if exits is not None:
            self._exit = _Contrast.of(exits == 1, (exits == 0) & (events == 0))

    def reasons(self, columns: dict[str, Values]) -> dict[str, str]:
        """For each column that gives the outcome away, a clause that says how."""
        found = {name: self._reason(name, values) for name, values in columns.items()}
        reasons = {name: reason for name, reason in found.items() if reason}
        amounts = {
            name: values
            for name, values in columns.items()
            if name not in reasons and not isinstance(values, pd.Categorical)
        }
        return reasons | self._telling_pairs(amounts)

    def _reason(self, name: str, values: Values) -> str | None:
        if self._event is None:
            return None
        event = _Comparison(self._event, values)
        if (auc := event.auc()) >= LEAK_AUC:
            return f"alone almost predicts the event (AUC {auc:.3f})"
        if share := event.exclusive_share():
            return f"singles out {share:.0%} of the events, and almost no other row"
        if self._fate:
            fate = _Comparison(self._fate, values)
            # A value that never changes within a borrower is exclusive to its fate, if rare.
            if fate.auc() >= LEAK_AUC or fate.exclusive_share(by_value=False):
                return "tells on earlier rows which borrowers will fail"
        if self._exit and event.never_with_outcome(_FEWEST):
            if _Comparison(self._exit, values).exclusive_share():
                return "marks the borrowers that leave without failing, a competing outcome"
        elif self._one_row_each and event.never_with_outcome(25, codes=2):
            return "has a common value that never meets an event, as a competing outcome has"
        if self._one_row_each and _LATER_NAME.match(re.sub(r"\W+", "_", name.lower())):
            return "is named like something that is recorded after a loan is made"
        return None

    def _telling_pairs(self, amounts: dict[str, FloatArray]) -> dict[str, str]:
        """Amounts whose being equal to another gives the event away, as a loan repaid in full."""
        if self._event is None or not 2 <= len(amounts) <= 200:
            return {}
        sides = [
            np.array([values[rows[:: len(rows) // 500 + 1]] for values in amounts.values()])
            for rows in (self._event.having, self._event.lacking)
        ]
        names, found = list(amounts), {}
        for first in range(len(names) - 1):
            equal = [
                (np.abs(side[first + 1 :] - side[first]) < 1e-3 * np.abs(side[first])).mean(axis=1)
                for side in sides
            ]
            for offset in np.flatnonzero(np.abs(equal[0] - equal[1]) > 0.8):
                pair = [first, first + 1 + int(offset)]
                fixed, later = sorted(pair, key=lambda place: len(np.unique(sides[0][place])))
                found[names[later]] = f"gives the event away by whether it equals '{names[fixed]}'"
        return found


class _Comparison:
    """One column on the rows with an outcome and on those without."""

    def __init__(self, contrast: _Contrast, values: Values) -> None:
        self._contrast = contrast
        rows, split = np.concatenate([contrast.having, contrast.lacking]), len(contrast.having)
        held = values[rows]
        self._numbers = None
        if isinstance(held, pd.Categorical):
            absent = held.codes < 0
            if MISSING_LEVEL in held.categories:
                absent = absent | (held.codes == held.categories.get_loc(MISSING_LEVEL))
            codes = pd.factorize(held.codes)[0]
        else:
            absent, self._numbers = np.isnan(held), np.split(held, [split])
            codes = pd.factorize(held, use_na_sentinel=False)[0]
        self._absent, self._codes = np.split(absent, [split]), np.split(codes, [split])
        self._counts = [np.bincount(side, minlength=codes.max() + 1) for side in self._codes]

    def auc(self) -> float:
        """The best of ranking by value, by being missing, and by level."""
        found = [_auc(*(1.0 * side for side in self._absent))]
        if self._numbers is not None:
            found.append(_auc(*(side[~np.isnan(side)] for side in self._numbers)))
        best = 0.5 + max(abs(auc - 0.5) for auc in found)
        if self._numbers is None or len(self._counts[0]) <= _MOST_CODES:
            best = max(best, _category_auc(*self._codes))
        return best

    def exclusive_share(self, by_value: bool = True) -> float:
        """The share of the outcomes that lie on values which hardly any other row has, or 0."""
        having, lacking = self._counts
        pure = (self._contrast.purity(having, lacking) >= _PURITY) & (having >= _FEWEST) & by_value
        groups = [(having[pure].sum(), lacking[pure].sum(), _PURITY)]
        first, second = self._absent
        groups.append((first.sum(), second.sum(), _PURITY))
        filled = _FILLED_PURITY if len(having) > _MOST_CODES else _PURITY
        groups.append(
            ((~first).sum(), (~second).sum(), 0.5 if by_value and self._is_date() else filled)
        )
        if self._numbers is not None:
            usual = lacking.argmax()
            groups.append((having.sum() - having[usual], lacking.sum() - lacking[usual], _PURITY))
        sizes = having.sum(), lacking.sum()
        shares = [
            hits / sizes[0]
            for hits, misses, least in groups
            if hits >= max(2 * _FEWEST, _COVERAGE * sizes[0])
            and self._contrast.purity(hits, misses) >= least
            and misses / sizes[1] < (0.02 if least > 0.5 else 0.1) * hits / sizes[0]
        ]
        return float(max(shares, default=0))

    def never_with_outcome(self, expected: float, codes: int = 6) -> bool:
        """Whether a level, or being filled in, has no outcome where so many would be expected."""
        having, lacking = self._counts
        if len(having) > codes:
            having, lacking = (np.array([(~side).sum()]) for side in self._absent)
        rate = len(self._codes[0]) / len(self._codes[1])
        return bool(((having == 0) & (lacking * rate >= expected)).any())

    def _is_date(self) -> bool:
        return self._numbers is not None and are_year_numbers(self._numbers[0][~self._absent[0]])


def _auc(events: FloatArray, others: FloatArray) -> float:
    if min(len(events), len(others)) < _FEWEST:
        return 0.5
    others = np.sort(others)
    below = np.searchsorted(others, events, "left") + np.searchsorted(others, events, "right")
    return float(below.mean() / (2 * len(others)))


def _category_auc(events: IntArray, others: IntArray) -> float:
    """Levels are scored on one half of the rows and judged on the rest, or rare ones would fit."""
    size = max(events.max(), others.max()) + 1
    # Halves, not alternate rows: a borrower's rows are neighbours, and would vouch for each other.
    (first, judged), (second, rest) = (np.array_split(codes, 2) for codes in (events, others))
    hits, misses = (np.bincount(codes, minlength=size) / len(codes) for codes in (first, second))
    score = (hits + 1e-9) / (hits + misses + 2e-9)
    return _auc(score[judged], score[rest])
