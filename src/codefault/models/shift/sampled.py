"""The common shift of a stored joint model that holds a sampler's draws of a plain AR(1)."""

from dataclasses import dataclass

import numpy as np

from codefault.arrays import FloatArray, IntArray
from codefault.data.draws import Draws
from codefault.models.shift.series import Outlook


@dataclass(frozen=True)
class SampledFactor:
    """It answers as `Factor` does. In the draws, a positive factor is a good period."""

    draws: Draws

    @property
    def sigma(self) -> FloatArray:
        return self.draws.sigma

    @property
    def alpha(self) -> FloatArray:
        return self.draws.alpha

    @property
    def path(self) -> tuple[FloatArray, FloatArray]:
        shifts = self.draws.mu[:, :1] - self.draws.factor
        return shifts.mean(axis=0), shifts.std(axis=0)

    def mixture(self, step: int, outlook: Outlook) -> tuple[FloatArray, FloatArray]:
        draws, last = self.draws, self.draws.factor.shape[1] - 1
        nearest = min(max(last + step, 0), last)
        decay = draws.alpha ** abs(last + step - nearest)
        means = draws.mu[:, 0] - decay * draws.factor[:, nearest]
        return means, draws.sigma * np.sqrt(1 - decay**2)

    def dependence(self, steps: IntArray, outlook: Outlook) -> tuple[FloatArray, float]:
        steps = np.maximum(steps, 1)
        means, sds = np.swapaxes([self.mixture(step, outlook) for step in steps], 0, 1)
        earlier = np.minimum.outer(*[np.arange(len(steps))] * 2)
        within = sds[earlier] ** 2 * self.alpha ** np.abs(steps[:, None] - steps)[..., None]
        covariance = within.mean(axis=2) + np.atleast_2d(np.cov(means, ddof=0))
        return covariance, float(np.log(np.trace(within)).std() / 2)
