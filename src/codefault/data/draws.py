"""Values of all parameters, for any of the models."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from codefault.arrays import FloatArray


@dataclass(frozen=True)
class Draws:
    """For eta = mu[k] - beta[k] x[t] - loading[k] factor[t] - (an effect with sd omega).

    The leading axes are chain and draw. A term that a model lacks is zero. In Model 3 phi is one
    and the loadings are the paper's phi[k]; elsewhere the loadings are one.
    """

    mu: FloatArray
    beta: FloatArray
    loading: FloatArray
    phi: FloatArray
    alpha: FloatArray
    omega: FloatArray
    factor: FloatArray

    @property
    def sigma(self) -> FloatArray:
        """The factor's stationary standard deviation."""
        return self.phi / np.sqrt(1 - self.alpha**2)

    def map(self, function: Callable[[FloatArray], FloatArray]) -> "Draws":
        return Draws(*(function(getattr(self, field.name)) for field in fields(self)))

    def pooled(self, most: int | None = None) -> "Draws":
        """The chains end to end, evenly thinned to at most so many draws."""
        total = self.phi.size
        step = 1 if most is None else -(-total // most)
        return self.map(lambda values: values.reshape(total, *values.shape[2:])[::step])

    def ahead(self, steps: int) -> tuple[FloatArray, FloatArray]:
        """Mean and standard deviation of the factor some periods after the last."""
        decay = self.alpha**steps
        return decay * self.factor[..., -1], self.sigma * np.sqrt(1 - decay**2)
