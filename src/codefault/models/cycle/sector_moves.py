"""The sampler's moves for the sector effects. A group is one sector in one period."""

import math

from codefault.arrays import FloatArray, IntArray
from codefault.models.cycle.carry import Groups
from codefault.models.cycle.moves import OMEGA, scale_prior
from codefault.models.cycle.priors import Priors
from codefault.models.cycle.slice import FLAT, NO_STRETCH, Cells, inner, slide


@inner
def move_effects(
    cells: Cells,
    order: IntArray,
    link: int,
    groups: Groups,
    dynamics: FloatArray,
    priors: Priors,
    widen: float,
) -> None:
    """Draw each effect, and then omega given them."""
    precision, squares = 1 / dynamics[OMEGA] ** 2, 0.0
    for member in order:
        cells[member].direction = -1.0
    for group in groups:
        line = (-group.effect * precision, precision, -math.inf, math.inf)
        group.effect += slide(cells, order[group.start : group.stop], link, line, NO_STRETCH, widen)
        squares += group.effect**2
    power, inner_weight, outer_weight, least = scale_prior(dynamics[OMEGA], priors)
    given = (power - len(groups), inner_weight + 0.5 * squares * precision, outer_weight, least)
    dynamics[OMEGA] *= 1 + slide(cells, order[:0], link, FLAT, given, 1.0)


@inner
def take_out_means(means: Cells, groups: Groups, omega: float) -> None:
    """Move each period's mean effect into a Gaussian cell.

    With the linear predictors held fixed, the effects absorb any change of the shared terms, and
    their prior is all the likelihood that those terms then see.
    """
    for cell in means:
        cell.trials, cell.eta = 0.0, 0.0
    for group in groups:
        cell = means[group.period]
        cell.trials += 1
        cell.eta += (group.effect - cell.eta) / cell.trials
    for group in groups:
        group.effect -= means[group.period].eta
    for cell in means:
        cell.trials = cell.information = cell.trials / omega**2
        cell.loglik = -0.5 * cell.trials * cell.eta**2


@inner
def restore_means(means: Cells, groups: Groups) -> None:
    for group in groups:
        group.effect += means[group.period].eta
