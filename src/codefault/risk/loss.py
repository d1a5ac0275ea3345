"""The distribution of a book's loss, behind every interval, VaR and backtest."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from codefault.arrays import FloatArray, IntArray, as_floats
from codefault.errors import InputError
from codefault.risk.borrowers import Borrowers
from codefault.risk.distribution import (
    ERROR_STEPS,
    TARGET_ERROR,
    LossDistribution,
    Stakes,
    allowed_error,
)
from codefault.risk.factors.shifts import ShiftedLogits
from codefault.risk.frailty import Frailty, SectorShift
from codefault.risk.inversion import Inversion
from codefault.risk.lattice import MOST_GRID_POINTS, common_step
from codefault.risk.mixture.dependence import Dependence
from codefault.risk.sectors import sector_codes

__all__ = ["MOST_GRID_POINTS", "TARGET_ERROR", "LossDistribution", "loss_distribution"]

_LARGEST_LOGIT = 45.0
_NO_SPREAD = 1e-9


def loss_distribution(
    logits: ArrayLike | Dependence,
    losses: ArrayLike | None = None,
    frailty: Frailty | None = None,
    sectors: ArrayLike | None = None,
    *,
    borrowers: Any = None,
    levels: Sequence[float] = (0.999,),
    seed: int = 1,
    draws: int | None = None,
) -> LossDistribution:
    """The total loss when firm i fails with probability expit(logits[i] + shifts).

    `losses` is what each failure costs; without it failures are counted. `sectors` labels the firms
    that share a sector shift; without it the whole book is one sector. In place of the logits, the
    frailty and the sectors, a `Copula` or any other `Dependence` may give the PDs.

    Loans with the same label in `borrowers` fail together: when one does, so does each with at
    least its PD. The result is made accurate at `levels`. Defaults are never simulated, but two or
    more factors of a `Dependence` are drawn, by `seed`; `draws` fixes how often.
    """
    if not levels or not all(0 < level < 1 for level in levels):
        raise InputError(f"Levels lie between 0 and 1, such as 0.99; {list(levels)} do not.")
    if draws is not None and draws < 1:
        raise InputError(f"`draws` is {draws}. Give a positive number, or leave it out.")
    if not isinstance(frailty, Frailty | None):
        raise InputError("Give a Frailty, such as `Frailty.normal(0.2)` or `model.frailty()`.")
    if hasattr(logits, "conditional_pd"):
        if frailty is not None or sectors is not None:
            raise InputError("A copula brings its own factors. Leave out the frailty and sectors.")
        dependence = cast(Dependence, logits)
        stakes = _stakes(dependence.pd, (0.0, 1.0), losses, borrowers)
    else:
        scores, frailty = as_floats(logits, "logits"), frailty or Frailty.none()
        stakes = _stakes(scores, (-np.inf, np.inf), losses, borrowers)
        # Quadrature over a shift of the logit is much the faster way, where it applies.
        rising = all(shift.loading >= 0 for shift in frailty.sectors.values())
        if stakes.borrowers.first.all() and rising:
            return _shifted_loss(scores, stakes, frailty, sectors, levels)
        dependence = ShiftedLogits(scores, frailty, sectors)
    if not len(stakes.borrowers.rows):
        return stakes.settled()
    # Imported here, since a shift of the logit does not need the compiler.
    from codefault.risk.mixture.mixing import mixed_loss

    return mixed_loss(dependence, stakes, sorted(levels), seed, draws)


def _stakes(
    risk: FloatArray, ends: tuple[float, float], losses: ArrayLike | None, borrowers: Any
) -> Stakes:
    """`risk` is logits or PDs, and `ends` are its values for never and for surely."""
    costs = np.ones(risk.shape) if losses is None else as_floats(losses, "losses")
    if risk.ndim != 1 or costs.shape != risk.shape:
        raise InputError(
            f"Logits or PDs of shape {risk.shape} came with losses of shape {costs.shape}. "
            "Give one of each per firm."
        )
    for bad, cause in (
        (np.isnan(risk), "has no logit. Score it or leave it out."),
        (~(np.isfinite(costs) & (costs >= 0)), "needs a finite loss of 0 or more."),
    ):
        if bad.any():
            raise InputError(f"The firm at position {np.argmax(bad)} {cause}")
    uncertain = (risk > ends[0]) & (risk < ends[1]) & (costs > 0)
    return Stakes(costs, risk >= ends[1], Borrowers.of(borrowers, risk, costs, uncertain))


def _shifted_loss(
    logits: FloatArray,
    stakes: Stakes,
    frailty: Frailty,
    sectors: ArrayLike | None,
    levels: Sequence[float],
) -> LossDistribution:
    scores, amounts = logits[stakes.borrowers.rows], stakes.borrowers.losses
    if not len(scores):
        return stakes.settled()
    members, shifts = _members(frailty, sectors, stakes.borrowers.rows, len(logits))
    for rows, shift in zip(members, shifts, strict=True):
        scores[rows] += shift.offset
    shifts = [shift._replace(offset=0.0) for shift in shifts]
    if len(set(shifts)) == 1 and (len(shifts) == 1 or shifts[0].sd <= _NO_SPREAD):
        frailty = frailty.seen_through(shifts[0])
        members, shifts = [np.arange(len(scores))], [SectorShift()]
    scores = np.clip(scores, -_LARGEST_LOGIT, _LARGEST_LOGIT)

    def on_grid(step: float, exact: bool) -> Inversion:
        steps = np.rint(amounts / step) if exact else amounts / step
        return Inversion(scores, steps, frailty, members, shifts, exact)

    def solve(inversion: Inversion, step: float) -> LossDistribution:
        probabilities = np.maximum(inversion.probabilities(), 0)
        mean = stakes.floor + step * inversion.mean
        exact = not inversion.blur
        return stakes.on_grid(probabilities, step, exact, mean, inversion.tail_failures)

    step = common_step(amounts)
    if step is not None:
        inversion = on_grid(step, exact=True)
        if inversion.largest_loss <= max(MOST_GRID_POINTS, 4 * len(amounts)):
            return solve(inversion, step)

    step = TARGET_ERROR * _rough_var(scores, amounts, frailty) / ERROR_STEPS
    for _ in range(4):
        inversion = on_grid(step, exact=False)
        finest = step * inversion.largest_loss / MOST_GRID_POINTS
        if step < finest:
            step, inversion = finest, on_grid(finest, exact=False)
        result = solve(inversion, step)
        allowed = allowed_error(result, levels)
        if result.error <= allowed or step <= 1.01 * finest:
            break
        step = 0.9 * allowed / ERROR_STEPS
    return result


def _members(
    frailty: Frailty, sectors: ArrayLike | None, kept: IntArray, firms: int
) -> tuple[list[IntArray], list[SectorShift]]:
    """Positions, among the kept firms, of each sector's firms; and each sector's shift."""
    if sectors is None or not (frailty.sectors or frailty.sector_sd > _NO_SPREAD):
        return [np.arange(len(kept))], [frailty.sector()]
    codes, names = sector_codes(sectors, firms)
    present, codes = np.unique(codes[kept], return_inverse=True)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return list(members), [frailty.sector(names[code]) for code in present]


def _rough_var(logits: FloatArray, losses: FloatArray, frailty: Frailty) -> float:
    """A first guess at the 99.9% VaR, which sets the grid's step."""
    pd = expit(logits + frailty.quantile(0.99))
    guess = pd @ losses + 2.5 * np.sqrt((pd * (1 - pd)) @ losses**2)
    return float(np.clip(guess, losses.max() * 1e-4, 0.9 * losses.sum()))
