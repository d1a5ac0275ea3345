"""What became of each row's borrower, and the samples of (row, ahead) pairs that follow from it."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.errors import InputError

Outcome = Literal["event", "exit"]
OUTCOMES: tuple[Outcome, Outcome] = ("event", "exit")

# Beyond this many others for each borrower with the outcome, more of them add little precision.
_OTHERS_PER_CASE = 10
_FEWEST_PAIRS, _MOST_PAIRS = 20_000, 200_000
_FEWEST_PER_AHEAD = 300


@dataclass(frozen=True)
class Fates:
    """For each row: in how many periods, its own included, the borrower is seen to be at risk, and
    whether it `failed` or `exited` in the last of them. With neither, the record just ends.

    No exit can be seen after `exits_until`.
    """

    firm: IntArray
    period: IntArray
    span: IntArray
    failed: BoolArray
    exited: BoolArray
    exits_until: int

    @classmethod
    def settle(
        cls,
        firms: ArrayLike,
        periods: ArrayLike,
        outcomes: pd.DataFrame,
        exits_until: int | None = None,
    ) -> Self:
        """Follow rows through `outcomes`, which has `_id`, `_period`, `_event` and perhaps `_exit`.

        Without `_exit`, a borrower exits in its last row, unless that is in the last period. One
        that returns after a gap was at risk throughout it. After a failure or an exit, a
        borrower's next row starts afresh.
        """
        codes, labels = _by_label(outcomes["_id"])
        when = outcomes["_period"].to_numpy(np.int64)
        first, last = int(when.min()), int(when.max())
        keys = codes * (last - first + 1) + when - first
        order = np.argsort(keys, kind="stable")
        keys, codes, when = keys[order], codes[order], when[order]
        if (repeated := keys[1:] == keys[:-1]).any():
            place = int(repeated.argmax())
            raise InputError(
                f"The borrower '{labels[codes[place]]}' has two rows in the period {when[place]}. "
                "Curves follow a borrower through time, so give one row for each period."
            )
        failed = outcomes["_event"].to_numpy()[order] == 1
        is_last = np.append(codes[1:] != codes[:-1], True)
        if "_exit" in outcomes:
            exited = (outcomes["_exit"].to_numpy()[order] == 1) & ~failed
            exits_until = last if exits_until is None else min(exits_until, last)
        else:
            exited, exits_until = is_last & ~failed & (when < last), last - 1

        own_codes, own_labels = pd.factorize(pd.Series(firms, copy=False))
        firm = labels.get_indexer(pd.Index(np.asarray(own_labels)))[own_codes]
        period = np.asarray(periods, np.int64)
        wanted = firm * (last - first + 1) + period - first
        places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        if (lost := (keys[places] != wanted) | (period < first) | (period > last)).any():
            raise InputError(
                f"Row {lost.argmax() + 1} has no outcome for its own borrower and period. "
                "Give an outcome for every row."
            )
        ends = np.flatnonzero(failed | exited | is_last)
        end = ends[np.searchsorted(ends, places)]
        return cls(firm, period, when[end] - period + 1, failed[end], exited[end], exits_until)

    def of_period(self, period: int) -> Self:
        rows = self.period == period
        names = ("firm", "period", "span", "failed", "exited")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def risk_set(self, outcome: Outcome) -> "RiskSet":
        """Failure comes first within a period, so a borrower who fails could not have exited."""
        if outcome == "event":
            return RiskSet(self, self.span - self.failed, self.failed)
        visible = np.maximum(self.exits_until - self.period + 1, 0)
        happens = self.exited & (self.span <= visible)
        return RiskSet(self, np.minimum(self.span - self.failed - happens, visible), happens)


@dataclass(frozen=True)
class Pairs:
    """Rows, each with a period ahead and its outcome then, in the order of their borrowers."""

    row: IntArray
    ahead: IntArray
    firm: IntArray
    outcome: IntArray
    weight: FloatArray


@dataclass(frozen=True)
class RiskSet:
    """For each row: the periods that pass without the outcome, and whether it `happens` next."""

    fates: Fates
    quiet: IntArray
    happens: BoolArray

    def cases(self, aheads: int) -> IntArray:
        """How many rows have the outcome at each ahead from 1."""
        return np.bincount(self.quiet[self.happens], minlength=aheads)[:aheads]

    def reach(self, aheads: int, fewest: int) -> int:
        """The last ahead with `fewest` cases; with fewer at every ahead, 1; without any, 0."""
        enough = np.flatnonzero(self.cases(aheads) >= fewest)
        return int(enough[-1]) + 1 if len(enough) else int(self.happens.any())

    def distinct_cases(self, first: int, last: int) -> int:
        """One failure or exit is the outcome of each earlier row of its borrower."""
        rows = self.happens & (self.quiet >= first - 1) & (self.quiet < last)
        ends = self.fates.period[rows] + self.quiet[rows]
        return len(pd.unique(self.fates.firm[rows] * 2**24 + ends))

    def pairs(self, first: int, last: int, rng: np.random.Generator | None = None) -> Pairs:
        """The sample for a range of aheads; with `rng`, thinned and weighted where it is large.

        Thinning is systematic within each ahead and outcome, so the weights keep their totals
        exactly. It never holds the whole sample, and does not depend on the rows' order.
        """
        fates = self.fates
        order = np.lexsort((fates.firm, fates.period, self.quiet))
        quiet, cases = self.quiet[order], order[self.happens[order]]
        aheads = range(first, last + 1)
        edges = np.searchsorted(self.quiet[cases], np.arange(first - 1, last + 1))
        strata = {
            0: [order[np.searchsorted(quiet, ahead) :] for ahead in aheads],
            1: [cases[edges[ahead - first] : edges[ahead - first + 1]] for ahead in aheads],
        }
        wanted = _OTHERS_PER_CASE * self.distinct_cases(first, last)
        others = min(max(wanted, _FEWEST_PAIRS), _MOST_PAIRS)
        parts = []
        for outcome, groups in strata.items():
            share = (others // 2 if outcome else others) / max(sum(map(len, groups)), 1)
            for ahead, group in zip(aheads, groups, strict=True):
                kept, count = group, max(round(share * len(group)), _FEWEST_PER_AHEAD)
                if rng is not None and count < len(group):
                    steps = (np.arange(count) + rng.random()) * (len(group) / count)
                    kept = group[steps.astype(np.int64)]
                same = ahead, outcome, len(group) / max(len(kept), 1)
                parts.append((kept, *(np.full(len(kept), value) for value in same)))
        row, at, happened, weight = (np.concatenate(part) for part in zip(*parts, strict=True))
        by_firm = np.argsort(fates.firm[row], kind="stable")
        row = row[by_firm]
        return Pairs(row, at[by_firm], fates.firm[row], happened[by_firm], weight[by_firm])


def _by_label(firms: pd.Series) -> tuple[IntArray, pd.Index]:
    """Codes in the order of the labels themselves, whatever the order of a column's categories."""
    codes, labels = pd.factorize(firms)
    ranks, ordered = pd.factorize(np.asarray(labels), sort=True)
    return ranks.astype(np.int64)[codes], pd.Index(ordered)
