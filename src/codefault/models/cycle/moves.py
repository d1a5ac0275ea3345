"""The sampler's moves, for eta = offset + mu[k] - beta[k] x[t] - loading[k] b[t] - u[t, s].

One-at-a-time Gibbs sampling is slow because the factor b can stand in for the intercepts, the
slope and its own scale. Each of these therefore moves twice: once against the likelihood, which
works when the counts are weak, and once with b making up the difference, which works when they
are strong (the interweaving of Yu and Meng 2011).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from codefault.arrays import FloatArray, IntArray
from codefault.models.cycle.priors import Priors
from codefault.models.cycle.slice import (
    FLAT,
    NO_STRETCH,
    Cells,
    Line,
    Stretch,
    inner,
    slide,
)

PHI, ALPHA, OMEGA = 0, 1, 2
# Under the paper's improper prior a scale can drift to zero; this keeps the arithmetic finite.
LEAST_SCALE = 1e-6


class State(NamedTuple):
    """Views of one vector, which is what a draw stores. `dynamics` holds phi, alpha and omega."""

    mu: FloatArray
    beta: FloatArray
    loading: FloatArray
    dynamics: FloatArray
    factor: FloatArray


@inner
def scale_prior(scale: float, priors: Priors) -> Stretch:
    inner_weight, outer_weight = priors.scale_inner / scale**2, priors.scale_outer * scale**2
    return priors.scale_power, inner_weight, outer_weight, LEAST_SCALE / scale


@inner
def _intercept_line(mu: FloatArray, first: int, last: int, rate: float, priors: Priors) -> Line:
    """The prior of adding rate * step to some neighbouring intercepts, which stay in order."""
    pull = 0.0
    for rating in range(first, last):
        pull += priors.mu_mean - mu[rating]
    below = mu[first - 1] - mu[first] if first > 0 else -math.inf
    above = mu[last] - mu[last - 1] if last < len(mu) else math.inf
    if rate == 0:
        return FLAT
    lower, upper = (below / rate, above / rate) if rate > 0 else (above / rate, below / rate)
    precision = 1 / priors.mu_sd**2
    return rate * pull * precision, rate**2 * (last - first) * precision, lower, upper


@inner
def _aim(cells: Cells, members: IntArray, series: FloatArray, weight: float) -> float:
    """Point the cells against a centred series. The intercepts must move by the centre."""
    total, information = 0.0, 1e-9
    for member in members:
        total += cells[member].information * series[cells[member].period]
        information += cells[member].information
    centre = total / information
    for member in members:
        cells[member].direction = weight * (centre - series[cells[member].period])
    return weight * centre


@inner
def _add(values: FloatArray, first: int, last: int, amount: float) -> None:
    for position in range(first, last):
        values[position] += amount


@inner
def _multiply(values: FloatArray, ratio: float) -> None:
    for position in range(len(values)):
        values[position] *= ratio


@inner
def _product(left: FloatArray, right: FloatArray, alpha: float) -> float:
    """left' Q right, where Q is the precision of an AR(1) path with unit innovations."""
    total = (1 - alpha**2) * left[0] * right[0]
    for t in range(1, len(left)):
        total += (left[t] - alpha * left[t - 1]) * (right[t] - alpha * right[t - 1])
    return total


@inner
def move_intercepts(
    cells: Cells,
    members: IntArray,
    link: int,
    mu: FloatArray,
    ratings: tuple[int, int],
    priors: Priors,
    widen: float,
) -> None:
    first, last = ratings
    for member in members:
        cells[member].direction = 1.0
    line = _intercept_line(mu, first, last, 1.0, priors)
    _add(mu, first, last, slide(cells, members, link, line, NO_STRETCH, widen))


@inner
def move_slope(
    cells: Cells,
    members: IntArray,
    link: int,
    state: State,
    ratings: tuple[int, int],
    macro: FloatArray,
    priors: Priors,
    widen: float,
) -> None:
    first, last = ratings
    centre = _aim(cells, members, macro, 1.0)
    slope, curvature, lower, upper = _intercept_line(state.mu, first, last, centre, priors)
    precision = 1 / priors.beta_sd**2
    line = (slope - state.beta[first] * precision, curvature + precision, lower, upper)
    step = slide(cells, members, link, line, NO_STRETCH, widen)
    _add(state.beta, first, last, step)
    _add(state.mu, first, last, step * centre)


@inner
def move_amplitude(
    cells: Cells,
    members: IntArray,
    link: int,
    state: State,
    ratings: tuple[int, int],
    by_rating: bool,
    priors: Priors,
) -> None:
    """Stretch one rating's loading, or else phi with the whole path."""
    first, last = ratings
    centre = _aim(cells, members, state.factor, state.loading[first])
    line = _intercept_line(state.mu, first, last, centre, priors)
    scale = state.loading[first] if by_rating else state.dynamics[PHI]
    # A rating with few defaults leaves its loading uncertain by orders of magnitude.
    step = slide(cells, members, link, line, scale_prior(scale, priors), 3.0 if by_rating else 1.0)
    _add(state.mu, first, last, step * centre)
    if by_rating:
        state.loading[first] *= 1 + step
    else:
        state.dynamics[PHI] *= 1 + step
        _multiply(state.factor, 1 + step)


@inner
def move_path(
    cells: Cells,
    order: IntArray,
    groups: Any,
    link: int,
    state: State,
    span: int,
    widen: float,
) -> None:
    """Shift the factor in runs of `span` periods. Long runs move a persistent path's slow waves."""
    factor, alpha, precision = state.factor, state.dynamics[ALPHA], 1 / state.dynamics[PHI] ** 2
    for member in order:
        cells[member].direction = -state.loading[cells[member].rating]
    periods = len(factor)
    first, last = 0, min(1 + int(np.random.random() * span), periods)
    while first < periods:
        slope, curvature = 0.0, 0.0
        if first == 0:
            slope, curvature = -(1 - alpha**2) * factor[0], 1 - alpha**2
        for t in range(max(first, 1), min(last + 1, periods)):
            change = (1.0 if t < last else 0.0) - (alpha if t > first else 0.0)
            slope -= change * (factor[t] - alpha * factor[t - 1])
            curvature += change**2
        line = (slope * precision, curvature * precision, -math.inf, math.inf)
        members = order[groups[first].start : groups[last - 1].stop]
        _add(factor, first, last, slide(cells, members, link, line, NO_STRETCH, widen))
        first, last = last, min(last + span, periods)


@inner
def _intercept_pull(state: State, priors: Priors) -> tuple[float, float]:
    """Slope and curvature of the prior when each intercept moves by its loading."""
    slope, curvature = 0.0, 0.0
    for rating in range(len(state.mu)):
        slope += state.loading[rating] * (priors.mu_mean - state.mu[rating])
        curvature += state.loading[rating] ** 2
    return slope / priors.mu_sd**2, curvature / priors.mu_sd**2


@inner
def _shift_intercepts(state: State, step: float) -> bool:
    """Move each intercept by its loading, unless that would break their order."""
    mu, loading = state.mu, state.loading
    for rating in range(1, len(mu)):
        if mu[rating] + step * loading[rating] <= mu[rating - 1] + step * loading[rating - 1]:
            return False
    for rating in range(len(mu)):
        mu[rating] += step * loading[rating]
    return True


@inner
def trade_level(state: State, ones: FloatArray, priors: Priors) -> None:
    """Draw alpha with the path's level integrated out, then trade the level with the intercepts.

    Near alpha = 1 the level is barely tied down, so the two make a funnel if drawn in turn.
    """
    factor, precision = state.factor, 1 / state.dynamics[PHI] ** 2
    prior_slope, prior_curvature = _intercept_pull(state, priors)
    alpha = current = state.dynamics[ALPHA]
    left, right, level = priors.alpha_low, 1.0, math.nan
    while True:
        slope = prior_slope - precision * _product(factor, ones, alpha)
        curvature = prior_curvature + precision * _product(ones, ones, alpha)
        height = math.log((1 - alpha**2) / curvature) + slope**2 / curvature
        height = 0.5 * (height - precision * _product(factor, factor, alpha))
        if math.isnan(level):
            level = height + math.log(1 - np.random.random())
        elif height > level:
            break
        elif alpha < current:
            left = alpha
        else:
            right = alpha
        if right - left < 1e-12 or math.isnan(level):
            return
        alpha = left + (right - left) * np.random.random()
    step = slope / curvature + np.random.standard_normal() / math.sqrt(curvature)
    if _shift_intercepts(state, step):
        state.dynamics[ALPHA] = alpha
        _add(factor, 0, len(factor), step)


@inner
def trade_slope(
    state: State, centred: FloatArray, centre: float, by_rating: bool, priors: Priors
) -> None:
    """Let the macro slope take over part of the path."""
    alpha, precision = state.dynamics[ALPHA], 1 / state.dynamics[PHI] ** 2
    slope, curvature = _intercept_pull(state, priors)
    slope = centre * slope + precision * _product(state.factor, centred, alpha)
    curvature = centre**2 * curvature + precision * _product(centred, centred, alpha)
    for rating in range(len(state.beta) if by_rating else 1):
        slope -= state.loading[rating] * state.beta[rating] / priors.beta_sd**2
        curvature += (state.loading[rating] / priors.beta_sd) ** 2
    step = slope / curvature + np.random.standard_normal() / math.sqrt(curvature)
    if _shift_intercepts(state, step * centre):
        for rating in range(len(state.beta)):
            state.beta[rating] += step * state.loading[rating]
        for t in range(len(centred)):
            state.factor[t] -= step * centred[t]


@inner
def trade_scale(
    cells: Cells, nobody: IntArray, link: int, state: State, by_rating: bool, priors: Priors
) -> None:
    """Draw phi given the path, or stretch all loadings while the path shrinks."""
    power, outer_weight, least = -float(len(state.factor)), 0.0, 0.0
    squares = _product(state.factor, state.factor, state.dynamics[ALPHA])
    inner_weight = 0.5 * squares / state.dynamics[PHI] ** 2
    scales = state.loading if by_rating else state.dynamics[PHI : PHI + 1]
    for scale in scales:
        terms = scale_prior(scale, priors)
        power, inner_weight = power + terms[0], inner_weight + terms[1]
        outer_weight, least = outer_weight + terms[2], max(least, terms[3])
    ratio = 1 + slide(cells, nobody, link, FLAT, (power, inner_weight, outer_weight, least), 1.0)
    _multiply(scales, ratio)
    if by_rating:
        _multiply(state.factor, 1 / ratio)
