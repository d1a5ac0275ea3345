"""The Laplace approximation for a normal intercept per period.

This is eq. 6 of Christoffersen, Matin & Mølgaard with the likelihood integrated, not its log.
One pass over the data gives a local model of that approximation for every σ. Moving to the local
model's optimum and passing again converges to the exact optimum, and the same serves for the
ends of the profile interval.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.models.firm.design import Rows
from codefault.models.firm.newton import MOST_PASSES, Groups, Moments, accumulate, best_share, solve

log = logging.getLogger(__name__)

LARGEST_SIGMA = 20.0
# Half of the 95% point of χ² with one degree of freedom.
_PROFILE_DROP = 1.920729410347062
_SIGMAS = np.concatenate([[0], np.geomspace(0.002, LARGEST_SIGMA, 15)])


@dataclass(frozen=True)
class Move:
    """The best coefficients and period effects for one σ, as steps from the last pass."""

    sigma: float
    coefficients: FloatArray
    effects: FloatArray
    gain: float
    # The part of the gain that comes from the log determinant's slope.
    tilt: float
    # The squared length of the step, in standard errors.
    length: float
    information: FloatArray


@dataclass(frozen=True)
class LocalModel:
    coefficients: FloatArray
    effects: FloatArray
    moments: Moments
    estimable: BoolArray

    def move(self, sigma: float) -> Move:
        score, information = self.moments.score, self.moments.information
        residual = self.moments.by_group[:, 0, 0]
        weighted, skewed = self.moments.by_group[:, 1], self.moments.by_group[:, 2]
        weight, skew = weighted[:, 0], skewed[:, 0]
        shrink = 1 / (1 + sigma**2 * weight)
        variance = sigma**2 * shrink

        profiled = information - (weighted.T * variance) @ weighted
        surprise = residual + weight * self.effects
        gradient = score - (variance * surprise - self.effects) @ weighted
        # The log determinant depends on the coefficients directly, and through the effects.
        gradient -= (variance @ skewed - (variance**2 * skew) @ weighted) / 2
        step = solve(profiled, gradient, self.estimable)
        pull = shrink * (surprise - weighted @ step)
        shift = sigma**2 * pull - self.effects

        length = step @ information @ step + shift @ (2 * weighted @ step + weight * shift)
        gain = score @ step + residual @ shift - (length + sigma**2 * pull @ pull) / 2
        tilt = -variance @ (skewed @ step + skew * shift) / 2
        gain += np.log(shrink).sum() / 2 + tilt
        return Move(sigma, step, shift, float(gain), float(tilt), float(length), profiled)

    def loglik(self, move: Move) -> float:
        return self.moments.loglik + move.gain

    def best(self) -> Move:
        # Imported on use, since a job that only loads a fit would spend a fifth of its time on it.
        from scipy.optimize import minimize_scalar

        peak = int(np.argmax([self.move(sigma).gain for sigma in _SIGMAS]))
        if peak == 0:
            return self.move(0.0)
        bounds = _SIGMAS[peak - 1], _SIGMAS[min(peak + 1, len(_SIGMAS) - 1)]
        found = minimize_scalar(
            lambda sigma: -self.move(sigma).gain, bounds=bounds, options={"xatol": 1e-8}
        )
        return self.move(float(found.x))

    def crossing(self, loglik: float, inside: float, outside: float) -> Move:
        """Where the profile falls to `loglik`, on the way from one σ to another."""
        from scipy.optimize import brentq

        def excess(sigma: float) -> float:
            return self.loglik(self.move(sigma)) - loglik

        if excess(outside) >= 0 or excess(inside) <= 0:
            return self.move(outside if excess(outside) >= 0 else inside)
        return self.move(brentq(excess, inside, outside, xtol=1e-8))


@dataclass(frozen=True)
class Search:
    rows: Rows
    events: IntArray
    periods: IntArray

    def follow(
        self, local: LocalModel, choose: Callable[[LocalModel], Move], tolerance: float
    ) -> tuple[LocalModel, Move, int]:
        """Pass over the data until the chosen move is short. Also gives the number of passes."""
        passes = 0
        while (move := choose(local)).length > tolerance and passes < MOST_PASSES:
            local = self._advance(local, move)
            passes += 1
            log.info("frailty pass %d: sigma %.4f", passes, move.sigma)
        if move.length > tolerance:
            # The local model holds only nearby, so an unfinished search stays where it is.
            standstill = np.zeros_like(move.coefficients), np.zeros_like(move.effects)
            move = Move(move.sigma, *standstill, 0.0, 0.0, move.length, move.information)
        return local, move, passes

    def interval(self, local: LocalModel, best: Move, tolerance: float) -> tuple[float, float]:
        """The 95% profile-likelihood interval for σ."""
        level = local.loglik(best) - _PROFILE_DROP

        def end(limit: float) -> float:
            crossing = partial(LocalModel.crossing, loglik=level, inside=best.sigma, outside=limit)
            return self.follow(local, crossing, max(tolerance, 0.01))[1].sigma

        upper = end(LARGEST_SIGMA)
        return end(0.0), upper if upper < LARGEST_SIGMA else np.inf

    def _advance(self, local: LocalModel, move: Move) -> LocalModel:
        """Make the move, or as much of it as does good."""
        weighted = local.moments.by_group[:, 1]
        level_change = weighted @ move.coefficients / weighted[:, 0] + move.effects
        # With rare events, a quadratic model overshoots a large rise in the log-odds.
        trial = self._pass(local, move, 1 / max(1.0, np.abs(level_change).max()))
        precision = 1 / max(move.sigma, 1e-6) ** 2
        gain = trial.moments.loglik - local.moments.loglik
        gain -= precision * float((trial.effects**2 - local.effects**2).sum()) / 2
        if gain >= -2 * abs(move.tilt) - 1e-11 * abs(local.moments.loglik):
            return trial
        logits, direction = self.rows.product(np.array([local.coefficients, move.coefficients]))
        logits += local.effects[self.periods]
        direction += move.effects[self.periods]
        slope = precision * local.effects @ move.effects - 2 * abs(move.tilt)
        cost = float(slope), precision * float(move.effects @ move.effects)
        return self._pass(local, move, best_share(logits, direction, self.events, cost))

    def _pass(self, local: LocalModel, move: Move, share: float) -> LocalModel:
        coefficients = local.coefficients + share * move.coefficients
        effects = local.effects + share * move.effects
        groups = Groups(self.periods, effects)
        moments = accumulate(self.rows, self.events, coefficients, groups=groups)
        return LocalModel(coefficients, effects, moments, local.estimable)
