"""The Monte Carlo error of a loss whose frailty is a sample from a posterior."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr

from codefault.arrays import FloatArray
from codefault.risk.distribution import LossDistribution
from codefault.risk.frailty import Frailty
from codefault.risk.lattice import hermite_rule
from codefault.risk.sectors import sector_codes

_POINTS = 150
_LOGIT_STEP = 0.1


def with_posterior_error(
    loss: LossDistribution,
    logits: FloatArray,
    losses: FloatArray,
    frailty: Frailty,
    sectors: ArrayLike | None,
    batches: Sequence[Frailty],
) -> LossDistribution:
    """The loss with standard errors from `batches`, the frailties of parts of the sample.

    Only the ratio of a batch's tail to the whole sample's is needed, and for that the loss given
    the common shift is taken as normal.
    """
    if not batches or frailty.sd == 0 or len(loss.values) == 1:
        return loss
    shifts = np.linspace(frailty.quantile(1e-4), frailty.quantile(1 - 1e-7), _POINTS)
    mean, sd = _moments(logits, losses, frailty, sectors, shifts)
    sd = np.hypot(sd, np.gradient(mean)) + 1e-12 * losses.sum()
    edges = np.concatenate([[-np.inf], (shifts[1:] + shifts[:-1]) / 2, [np.inf]])
    masses = np.array([-np.diff(_above(batch, edges)) for batch in batches])
    amounts = np.sort(np.concatenate([mean + z * sd for z in (0, 2, 4)]))[::-1]
    tails = masses @ ndtr((mean[:, None] - amounts) / sd[:, None]) + 1e-300
    whole = tails.mean(axis=0)
    return loss.with_scatter(
        lambda chances: np.array([np.interp(chances, whole, tail / whole) for tail in tails]),
        len(frailty.means),
    )


def _above(frailty: Frailty, shifts: FloatArray) -> FloatArray:
    gaps = (frailty.means[:, None] - shifts) / np.maximum(frailty.sds, 1e-100)[:, None]
    return np.asarray(ndtr(gaps).mean(axis=0))


def _moments(
    logits: FloatArray,
    losses: FloatArray,
    frailty: Frailty,
    sectors: ArrayLike | None,
    shifts: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The loss's mean and standard deviation at each common shift, with the logits rounded."""
    differ = sectors is not None and (frailty.sectors or frailty.sector_sd)
    codes, names = sector_codes(sectors if differ else np.full(len(logits), ""), len(logits))
    rounded, places = np.unique(np.rint(logits / _LOGIT_STEP), return_inverse=True)
    mean, variance = np.zeros((2, len(shifts)))
    own, weights = hermite_rule(7)
    for code, name in enumerate(names):
        offset, loading, sd = frailty.sector(name)
        inside = codes == code
        first, second = (
            np.bincount(places[inside], losses[inside] ** power, len(rounded)) for power in (1, 2)
        )
        moves = offset + loading * shifts[:, None] + sd * own
        chances = expit(moves[:, :, None] + _LOGIT_STEP * rounded)
        means = chances @ first
        mean += means @ weights
        gaps = means - (means @ weights)[:, None]
        variance += (gaps**2 + (chances * (1 - chances)) @ second) @ weights
    return mean, np.sqrt(variance)
