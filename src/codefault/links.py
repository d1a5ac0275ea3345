"""The logit and probit links."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from codefault.arrays import FloatArray


@dataclass(frozen=True)
class Link:
    name: str

    @property
    def noise_variance(self) -> float:
        """The variance of an obligor's own part of its asset value."""
        return math.pi**2 / 3 if self.name == "logit" else 1.0

    def probability(self, eta: FloatArray) -> FloatArray:
        if self.name == "probit":
            return special.ndtr(eta)
        # NumPy's vectorised exponential makes this several times as fast as `expit`.
        return 1 / (1 + np.exp(np.minimum(-eta, 700)))

    def predictor(self, probability: FloatArray) -> FloatArray:
        return special.logit(probability) if self.name == "logit" else special.ndtri(probability)

    def loglik(self, events: FloatArray, trials: FloatArray, eta: FloatArray) -> FloatArray:
        """The binomial log-likelihood without its coefficient."""
        if self.name == "probit":
            return events * special.log_ndtr(eta) + (trials - events) * special.log_ndtr(-eta)
        return events * eta - trials * np.maximum(eta, np.log(1 + np.exp(np.minimum(eta, 40))))

    def slopes(
        self, events: FloatArray, trials: FloatArray, eta: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The log-likelihood's derivative, and minus its second derivative."""
        if self.name == "logit":
            probability = self.probability(eta)
            return events - trials * probability, trials * probability * (1 - probability)
        log_density = -0.5 * (eta**2 + math.log(2 * math.pi))
        up = np.exp(log_density - special.log_ndtr(eta))
        down = np.exp(log_density - special.log_ndtr(-eta))
        survivors = trials - events
        curvature = events * up * (up + eta) + survivors * down * (down - eta)
        return events * up - survivors * down, curvature
