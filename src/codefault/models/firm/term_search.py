"""Choosing smooth terms from the data, by score tests against a simpler fit."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.config.smooths import Term
from codefault.models.encoding import Encoder
from codefault.models.firm.design import Design
from codefault.models.firm.newton import (
    accumulate,
    independent_columns,
    inverse,
    maximise,
    solve,
)
from codefault.models.firm.sampling import sample_size
from codefault.models.firm.starts import starting_point, thinned
from codefault.models.folds import row_chances

_TEST_KNOTS = {"spline": 5, "tensor": 4}
_CANDIDATES = 100
_PAIRED = 5
# Interactions fit noise in sparse corners, so they enter only with so many events a coefficient.
_EVENTS_EACH = 4
# A long panel is thinned to its events and so many other rows for each, but no fewer than so many.
_SAMPLE = 15, 100_000


@dataclass(frozen=True)
class SearchLimits:
    """At most how many terms, with how many knots; and the statistic that a coefficient costs."""

    splines: int
    spline_knots: int
    tensors: int
    tensor_knots: int
    cost: float


# A penalty takes back what a term does not need, so it may enter on the AIC's terms.
PENALISED = SearchLimits(splines=10, spline_knots=8, tensors=3, tensor_knots=5, cost=2)
UNPENALISED = SearchLimits(splines=6, spline_knots=5, tensors=2, tensor_knots=4, cost=5)


def search_terms(
    frame: pd.DataFrame,
    events: IntArray,
    encoder: Encoder,
    limits: SearchLimits,
    skip: Collection[str] = (),
    labels: tuple[ArrayLike | None, ArrayLike | None] = (None, None),
) -> list[Term]:
    """The most curved covariates, then the strongest interactions among the leading ones.

    `labels` are the rows' firms and periods, with which a sample of them is drawn sooner.
    """
    if (size := sample_size(events, *_SAMPLE)) < len(events) / 2:
        # Leaving out other rows at random moves only the intercept, so the tests need no weights.
        kept = thinned(events, size, row_chances(frame, events, *labels, 0))[0]
        frame, events = frame.iloc[kept], events[kept]
    linear = Design.learn(frame, encoder)
    coefficients, information = _fit(linear, frame, events)
    variance = np.diag(inverse(information, independent_columns(information)))
    wald = dict(zip(linear.names, coefficients**2 / np.maximum(variance, 1e-300), strict=True))
    names = [name for name in encoder.names if name in encoder.numeric and name not in skip]
    names.sort(key=lambda name: -wald[name])

    curves = [Term("spline", name, None, _TEST_KNOTS["spline"]) for name in names[:_CANDIDATES]]
    gains = _gains(frame, events, encoder, [], curves, limits.cost)
    splines = _best(gains, limits.splines)

    strength = {term.first: wald[term.first] + max(gain, 0) for term, gain in gains.items()}
    leading = sorted(strength, key=lambda name: -strength[name])[:_PAIRED]
    pairs = [Term("tensor", a, b, _TEST_KNOTS["tensor"]) for a, b in combinations(leading, 2)]
    room = np.count_nonzero(events) // _EVENTS_EACH - len(splines) * (limits.spline_knots - 1)
    most = min(limits.tensors, int(room) // (limits.tensor_knots - 1) ** 2)
    gains = _gains(frame, events, encoder, splines, pairs, limits.cost) if most > 0 else {}
    tensors = _best(gains, most)
    return [
        *(Term("spline", term.first, None, limits.spline_knots) for term in splines),
        *(Term("tensor", term.first, term.second, limits.tensor_knots) for term in tensors),
    ]


def _best(gains: dict[Term, float], most: int) -> list[Term]:
    return [term for term in sorted(gains, key=lambda t: -gains[t])[:most] if gains[term] > 0]


def _fit(design: Design, frame: pd.DataFrame, events: IntArray) -> tuple[FloatArray, FloatArray]:
    rows = design.bind(frame)
    solution = maximise(rows, events, starting_point(rows, events), accuracy=1e-2)
    return solution.coefficients, solution.moments.information


def _gains(
    frame: pd.DataFrame,
    events: IntArray,
    encoder: Encoder,
    present: list[Term],
    candidates: list[Term],
    cost: float,
) -> dict[Term, float]:
    """Each candidate's score statistic, less the cost of its coefficients."""
    narrow = Design.learn(frame, encoder, present)
    wide = Design.learn(frame, encoder, present + candidates)
    fitted = dict(zip(narrow.names, _fit(narrow, frame, events)[0], strict=True))
    new = [term for term in wide.terms if term not in present]
    for term in new:
        if term.kind == "spline":
            # The fitted straight line is the spline's first column, up to slope and level.
            slope, median = fitted[term.first], encoder.numeric[term.first].median
            at_median, further = wide.splines[term.first, term.knots].basis(
                np.array([median, median + encoder.numeric[term.first].spread])
            )[0]
            weight = slope * encoder.numeric[term.first].spread / (further - at_median)
            fitted[f"{term.label}.1"] = weight
            fitted["intercept"] -= weight * at_median
    point = np.array([fitted.get(name, 0.0) for name in wide.names])
    moments = accumulate(wide.bind(frame), events, point)
    is_old = np.array([name in fitted for name in wide.names])

    gains = {}
    for term in new:
        used = is_old.copy()
        used[wide.spans[term.label]] = True
        order = np.concatenate([np.flatnonzero(is_old), np.flatnonzero(used & ~is_old)])
        information, score = moments.information[np.ix_(order, order)], moments.score[order]
        estimable = independent_columns(information)
        added = int(estimable[is_old.sum() :].sum())
        statistic = float(score @ solve(information, score, estimable))
        gains[term] = statistic - cost * added if added else -np.inf
    return gains
