"""Curves made at one origin, set against what then became of its borrowers."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betainc

from codefault.arrays import FloatArray, IntArray
from codefault.models.horizon.curves import conditional_moments
from codefault.models.horizon.fates import Fates
from codefault.models.horizon.hazards import ForwardHazards
from codefault.models.horizon.shifts import Paths, shift_paths
from codefault.risk.intervals import LOWER, UPPER
from codefault.risk.scores import auc, log_score

# The curves of this many borrowers tell how the whole book's count moves with the shift.
_STAND_INS = 400
_FEWEST_IN_SECTOR = 20
_PATHS = 1024
_SURE = 1e-12


def score_origin(
    hazards: ForwardHazards, rows: pd.DataFrame, fates: Fates, last_period: int
) -> list[dict[str, Any]]:
    """Cumulative scores for each period ahead that ends by `last_period`. `rows` share a period.

    A borrower who exits has not failed. One whose record just ends counts up to there. The
    `repeated_` scores are for the one-period PD in every period, and the `vintage_` ones for the
    loans that start at the origin, where hazards have an age.
    """
    origin, sectors = int(fates.period[0]), rows.get("_sector")
    aheads = min(hazards.periods, last_period - origin + 1)
    groups, model = shift_paths(hazards.model, origin, aheads, rows, sectors), hazards.model
    predicted = hazards.curves_along(rows, aheads, groups).cumulative_pd
    frailty = model.frailty_given(rows, origin)
    surviving = 1 - frailty.marginal_pd(model.linear_predictor(rows), sectors)
    swings, chances = _dependence(hazards, rows, groups, predicted)
    is_new = rows[hazards.age].to_numpy() == 0 if hazards.age else np.ones(len(rows), bool)
    records = []
    for passed in range(aheads):
        known = (fates.span > passed) | fates.failed | fates.exited
        if not (count := int(known.sum())):
            break
        events = (fates.failed & (fates.span <= passed + 1))[known]
        ours, repeated = predicted[known, passed], 1 - surviving[known] ** (passed + 1)
        lower, upper = _count_limits(ours.sum() * swings[:, passed], chances[:, passed], count)
        new = is_new[known]
        records.append(
            {
                "ahead": passed + 1,
                "n": count,
                "events": int(events.sum()),
                "auc": auc(events, ours),
                "log_score": log_score(events, ours.clip(_SURE, 1 - _SURE)),
                "predicted_rate": ours.mean(),
                "realised_rate": events.mean(),
                "lower": lower / count,
                "upper": upper / count,
                "repeated_auc": auc(events, -surviving[known]),
                "repeated_log_score": log_score(events, repeated.clip(_SURE, 1 - _SURE)),
                "repeated_rate": repeated.mean(),
                "vintage_n": int(new.sum()),
                "vintage_predicted": ours[new].mean() if new.any() else np.nan,
                "vintage_realised": events[new].mean() if new.any() else np.nan,
                "extrapolated": passed >= hazards.reach["event"],
            }
        )
    return records


def _dependence(
    hazards: ForwardHazards,
    rows: pd.DataFrame,
    groups: list[tuple[IntArray, Paths]],
    predicted: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """For each path of the shift and each ahead: the expected count as a multiple of its mean, and
    Σp²/Σp over the borrowers, which gives the count's variance on that path."""
    aheads, risk = predicted.shape[1], predicted[:, -1] + _SURE
    samples: list[tuple[IntArray, FloatArray]] = []
    for members, paths in groups:
        count = max(int(_STAND_INS * risk[members].sum() / risk.sum()), _FEWEST_IN_SECTOR)
        if len(paths.draws) > 1 and len(members) > count:
            samples.append(_stand_ins(members, risk[members], count))
        else:
            samples.append((members, np.ones(len(members))))
    failure, leaving = hazards.logits(
        rows.take(np.concatenate([own for own, _ in samples])), aheads
    )
    sums = squares = np.zeros((1, aheads))
    end = 0
    for (_, weights), (_, paths) in zip(samples, groups, strict=True):
        own = slice(end, end := end + len(weights))
        more = conditional_moments(failure[own], leaving[own], paths.draws[:_PATHS], weights)
        sums, squares = sums + more[0], squares + more[1]
    sums = sums + _SURE
    return sums / sums.mean(axis=0), squares / sums


def _stand_ins(members: IntArray, risk: FloatArray, count: int) -> tuple[IntArray, FloatArray]:
    """Borrowers at even steps through the expected failures, and how many each stands for."""
    order = np.argsort(risk, kind="stable")
    step = risk.sum() / count
    picked = order[np.searchsorted(risk[order].cumsum(), (np.arange(count) + 0.5) * step)]
    return members[picked], step / risk[picked]


def _count_limits(means: FloatArray, chances: FloatArray, most: int) -> list[int]:
    """The 90% interval of a count that is, on each path, binomial with its mean and variance."""
    chances = chances.clip(_SURE, 1 - _SURE)
    trials, limits = means / chances, []
    for level in (LOWER, UPPER):
        low, high = -1, most
        while high - low > 1:
            middle = (low + high) // 2
            below = betainc(np.maximum(trials - middle, _SURE), middle + 1, 1 - chances).mean()
            low, high = (low, middle) if below >= level else (middle, high)
        limits.append(high)
    return limits
