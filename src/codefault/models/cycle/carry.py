"""Metropolis moves for phi, alpha and omega that carry the random effects along.

With a few defaults to a period or a sector, these parameters are tied down both by the effects
and by their standardised values. Here each effect keeps its place in its own approximate
posterior, which nearly integrates it out. The approximation is a parabola through the
log-likelihood: the parameters take several steps on it, and the counts then judge the whole walk.
It does not depend on the effects, so the moves are exact however well it fits.
"""

import math
from typing import Any

import numpy as np

from codefault.arrays import FloatArray, IntArray
from codefault.models.cycle.moves import ALPHA, OMEGA, PHI, State, scale_prior
from codefault.models.cycle.priors import Priors
from codefault.models.cycle.slice import Cells, accept, gain, inner, stretch_height

# The cells from `start` to `stop` share one effect: they are a period, or a sector in a period.
# `score` and `weight` are the parabola's slope and curvature at zero; `pivot` and `forward` come
# from the Cholesky factor of a path's approximate precision.
GROUP = np.dtype(
    [(name, "i8") for name in ("start", "stop", "period")]
    + [(name, "f8") for name in ("effect", "tried", "score", "weight", "pivot", "forward")]
)
Groups = Any

_PARABOLA_REACH = 0.3
_INNER_STEPS = 8


@inner
def _fit_parabolas(cells: Cells, order: IntArray, link: int, groups: Groups) -> None:
    for group in groups:
        members = order[group.start : group.stop]
        down = gain(cells, members, link, -_PARABOLA_REACH - group.effect)
        middle = gain(cells, members, link, -group.effect)
        up = gain(cells, members, link, _PARABOLA_REACH - group.effect)
        group.score = (up - down) / (2 * _PARABOLA_REACH)
        group.weight = max(2 * middle - up - down, 0.0) / _PARABOLA_REACH**2


@inner
def _try_effects(cells: Cells, order: IntArray, link: int, groups: Groups) -> bool:
    """Accept or reject all the `tried` effects, by how far the counts depart from the parabolas."""
    height = 0.0
    for group in groups:
        step, middle = group.tried - group.effect, (group.tried + group.effect) / 2
        height += gain(cells, order[group.start : group.stop], link, step)
        height -= step * (group.score - group.weight * middle)
    if not height > math.log(1 - np.random.random()):
        return False
    for group in groups:
        accept(cells, order[group.start : group.stop], group.tried - group.effect)
        group.effect = group.tried
    return True


@inner
def _omega_height(groups: Groups, omega: float) -> float:
    """The log-likelihood of the parabolas, with the sector effects integrated out."""
    height = 0.0
    for group in groups:
        inflation = 1 + group.weight * omega**2
        height += (group.score * omega) ** 2 / inflation - math.log(inflation)
    return height / 2


@inner
def carry_omega(
    cells: Cells, order: IntArray, link: int, groups: Groups, dynamics: FloatArray, priors: Priors
) -> None:
    for member in order:
        cells[member].direction = -1.0
    _fit_parabolas(cells, order, link, groups)
    omega = dynamics[OMEGA]
    height = _omega_height(groups, omega)
    for _ in range(_INNER_STEPS):
        ratio = math.exp(2 * np.random.random() * (2 * np.random.random() - 1))
        new_height = _omega_height(groups, omega * ratio)
        change = new_height - height + stretch_height(scale_prior(omega, priors), ratio)
        if change > math.log(1 - np.random.random()):
            omega, height = omega * ratio, new_height
    for group in groups:
        old, new = 1 / (group.weight + 1 / dynamics[OMEGA] ** 2), 1 / (group.weight + 1 / omega**2)
        group.tried = group.score * new + math.sqrt(new / old) * (group.effect - group.score * old)
    if _try_effects(cells, order, link, groups):
        dynamics[OMEGA] = omega


@inner
def _factorise(periods: Groups, phi: float, alpha: float) -> float:
    """The log-likelihood of the parabolas, with the path integrated out."""
    precision, last = 1 / phi**2, len(periods) - 1
    height, below, previous = 0.5 * math.log(1 - alpha**2), 0.0, 0.0
    for t in range(last + 1):
        period = periods[t]
        diagonal = precision * (1 + alpha**2 if 0 < t < last else 1.0) + period.weight
        period.pivot = math.sqrt(diagonal - below**2)
        period.forward = previous = (period.score - below * previous) / period.pivot
        height += 0.5 * previous**2 - math.log(period.pivot * phi)
        below = -alpha * precision / period.pivot
    return height


@inner
def carry_dynamics(
    cells: Cells,
    order: IntArray,
    link: int,
    periods: Groups,
    state: State,
    by_rating: bool,
    priors: Priors,
) -> None:
    for member in order:
        cells[member].direction = -state.loading[cells[member].rating]
    for t in range(len(periods)):
        periods[t].effect = state.factor[t]
    _fit_parabolas(cells, order, link, periods)
    phi, alpha = state.dynamics[PHI], state.dynamics[ALPHA]
    height, following = _factorise(periods, phi, alpha), 0.0
    # Until the walk ends, `tried` holds the standardised path.
    for period in periods[::-1]:
        period.tried = period.pivot * period.effect - period.forward
        period.tried -= alpha / phi**2 / period.pivot * following
        following = period.effect
    for _ in range(_INNER_STEPS):
        reach = 4 * np.random.random() / math.sqrt(len(periods))
        new_alpha = alpha + reach * (2 * np.random.random() - 1)
        ratio = 1.0 if by_rating else math.exp(2 * reach * (2 * np.random.random() - 1))
        if priors.alpha_low < new_alpha < 1:
            new_height = _factorise(periods, phi * ratio, new_alpha)
            change = new_height - height + stretch_height(scale_prior(phi, priors), ratio)
            if change > math.log(1 - np.random.random()):
                phi, alpha, height = phi * ratio, new_alpha, new_height
    _factorise(periods, phi, alpha)
    following = 0.0
    for period in periods[::-1]:
        pull = alpha / phi**2 / period.pivot * following
        period.tried = following = (period.tried + period.forward + pull) / period.pivot
    if _try_effects(cells, order, link, periods):
        state.dynamics[PHI], state.dynamics[ALPHA] = phi, alpha
        for t in range(len(periods)):
            state.factor[t] = periods[t].effect
