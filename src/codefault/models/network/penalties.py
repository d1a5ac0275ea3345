"""The three ways to update the sector covariance: unpenalised, graphical lasso and ridge.

Each penalty is on the scale of the averaged second moment: the objective is the log-likelihood
less R/2 times `cost`. `maximise` is the M-step of EM. `ascend` has the same fixed points but takes
a step of Fisher scoring, and so does not crawl where cells say little. It is given the gradient
Gamma = mean(aa' - W) of the log-likelihood, over R/2, and a typical W as its metric.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from codefault.arrays import BoolArray, FloatArray
from codefault.models.network.gaussian import correlation, positive_inverse, raise_eigenvalues
from codefault.models.network.lasso_step import lasso_step

Regulariser = Literal["lasso", "ridge"]

# A standard deviation of 0.001 on the probit scale: no effect, yet a finite precision.
LEAST_VARIANCE = 1e-6


class Dependence(NamedTuple):
    """A covariance with its inverse, whose exact zeros are the missing links."""

    covariance: FloatArray
    precision: FloatArray

    @classmethod
    def from_covariance(cls, covariance: FloatArray) -> "Dependence":
        return cls(covariance, positive_inverse(covariance))

    @classmethod
    def from_precision(cls, precision: FloatArray) -> "Dependence":
        root = np.linalg.inv(np.linalg.cholesky(precision))
        return cls(root.T @ root, precision)

    @classmethod
    def independent(cls, variances: FloatArray) -> "Dependence":
        variances = np.maximum(variances, LEAST_VARIANCE)
        return cls(np.diag(variances), np.diag(1 / variances))


@dataclass(frozen=True)
class Unpenalised:
    """Maximum likelihood, over all positive semi-definite matrices."""

    def cost(self, current: Dependence) -> float:
        return 0.0

    def maximise(self, moment: FloatArray, current: Dependence) -> Dependence:
        return Dependence.from_covariance(raise_eigenvalues(moment, LEAST_VARIANCE))

    def ascend(
        self, current: Dependence, gradient: FloatArray, metric: FloatArray, length: float
    ) -> Dependence:
        root = np.linalg.cholesky(metric)
        inverse = np.linalg.inv(root)
        whitened = root.T @ current.covariance @ root + length * inverse @ gradient @ inverse.T
        return Dependence.from_covariance(inverse.T @ raise_eigenvalues(whitened, 0) @ inverse)

    def blend(self, weights: FloatArray, parts: Sequence[Dependence]) -> Dependence:
        blended = np.tensordot(weights, [part.covariance for part in parts], axes=1)
        return Dependence.from_covariance(raise_eigenvalues(blended, 0))


@dataclass(frozen=True)
class Lasso:
    """Strength times the sum of |off-diagonal precision|; an infinite strength leaves no link.

    A matrix of strengths, some of them prohibitive, confines the fit to a chosen network.
    """

    strength: FloatArray | float

    def cost(self, current: Dependence) -> float:
        links = np.abs(np.triu(current.precision, 1))
        return 2 * float((self.strength * links).sum()) if links.any() else 0.0

    def maximise(self, moment: FloatArray, current: Dependence) -> Dependence:
        if (np.abs(np.triu(moment, 1)) <= self.strength).all():
            return Dependence.independent(moment.diagonal())
        # Imported here because Numba takes longer to load than most fits take.
        from codefault.models.network.glasso import graphical_lasso

        return Dependence.from_precision(graphical_lasso(moment, self.strength, current.precision))

    def ascend(
        self, current: Dependence, gradient: FloatArray, metric: FloatArray, length: float
    ) -> Dependence:
        covariance = current.covariance
        if np.all(np.isinf(self.strength)):
            variances = covariance.diagonal()
            scored = variances + length * gradient.diagonal() / metric.diagonal() ** 2
            return Dependence.independent(np.maximum(scored, variances * 0.2**length))
        return _precision_step(current, gradient, metric, length, self.strength)

    def blend(self, weights: FloatArray, parts: Sequence[Dependence]) -> Dependence:
        return _blend_networks(weights, parts)


@dataclass(frozen=True)
class Ridge:
    """Shrinks the second moment towards a diagonal target (as Schäfer & Strimmer 2005 do).

    The target holds each sector's variance given the others, and has weight strength / (1 +
    strength). That makes the update an EM step for a penalty that is free of scale: minus the
    log-determinant of the precision scaled to a unit diagonal.
    """

    strength: float

    def cost(self, current: Dependence) -> float:
        return -self.strength * float(np.linalg.slogdet(correlation(current.precision))[1])

    def maximise(self, moment: FloatArray, current: Dependence) -> Dependence:
        target = np.diag(1 / current.precision.diagonal())
        return Dependence.from_covariance((moment + self.strength * target) / (1 + self.strength))

    def ascend(
        self, current: Dependence, gradient: FloatArray, metric: FloatArray, length: float
    ) -> Dependence:
        covariance = current.covariance
        pull = np.diag(1 / current.precision.diagonal()) - covariance
        slope = covariance @ gradient @ covariance + self.strength * pull
        # In this basis Sigma is the identity and the metric is diagonal.
        root = np.linalg.cholesky(covariance)
        shares, vectors = np.linalg.eigh(root.T @ metric @ root)
        basis = root @ vectors
        inverse = np.linalg.inv(basis)
        step = length * inverse @ slope @ inverse.T / (np.outer(shares, shares) + self.strength)
        moved = basis @ raise_eigenvalues(np.eye(len(step)) + step, 0.3) @ basis.T
        # The penalty does not resist rescaling a sector, so that gets a scoring step of its own.
        left = length * gradient - metric @ (moved - covariance) @ metric
        product = moved @ metric
        information = product * product.T + (product @ moved) * metric
        information += 1e-4 * np.eye(len(step))
        growth = np.exp(np.clip(np.linalg.solve(information, (moved @ left).diagonal()), -0.5, 0.5))
        growth = np.maximum(growth, np.sqrt(LEAST_VARIANCE / moved.diagonal()))
        return Dependence.from_covariance(moved * np.outer(growth, growth))

    def blend(self, weights: FloatArray, parts: Sequence[Dependence]) -> Dependence:
        return _blend_networks(weights, parts)


@dataclass(frozen=True)
class Restricted:
    """A penalty on some sectors only. The others stay unlinked, at one given variance."""

    penalty: Unpenalised | Lasso | Ridge
    free: BoolArray
    variance: float

    def cost(self, current: Dependence) -> float:
        return self.penalty.cost(self._inside(current)) if self.free.any() else 0.0

    def maximise(self, moment: FloatArray, current: Dependence) -> Dependence:
        return self._whole(
            lambda: self.penalty.maximise(self._block(moment), self._inside(current))
        )

    def ascend(
        self, current: Dependence, gradient: FloatArray, metric: FloatArray, length: float
    ) -> Dependence:
        blocks = self._inside(current), self._block(gradient), self._block(metric)
        return self._whole(lambda: self.penalty.ascend(*blocks, length))

    def blend(self, weights: FloatArray, parts: Sequence[Dependence]) -> Dependence:
        return self._whole(lambda: self.penalty.blend(weights, [*map(self._inside, parts)]))

    def _block(self, matrix: FloatArray) -> FloatArray:
        return matrix[np.ix_(self.free, self.free)]

    def _inside(self, whole: Dependence) -> Dependence:
        return Dependence(self._block(whole.covariance), self._block(whole.precision))

    def _whole(self, update: Callable[[], Dependence]) -> Dependence:
        whole = Dependence.independent(np.full(len(self.free), self.variance))
        if self.free.any():
            for matrix, block in zip(whole, update(), strict=True):
                matrix[np.ix_(self.free, self.free)] = block
        return whole


Penalty = Unpenalised | Lasso | Ridge | Restricted


def _precision_step(
    current: Dependence,
    gradient: FloatArray,
    metric: FloatArray,
    length: float,
    strength: FloatArray | float,
) -> Dependence:
    """Fisher scoring in the precision under an L1 penalty, shortened to stay positive definite."""
    covariance, precision = current
    # A trace of EM's own curvature bounds the step of a sector whose variance is fading.
    curvature = (covariance @ metric @ covariance + 0.02 * covariance) / np.sqrt(length)
    slope = covariance @ gradient @ covariance
    step = lasso_step(precision, slope, curvature, strength)
    root = np.linalg.cholesky(covariance)
    shrinkage = -np.linalg.eigvalsh(root.T @ step @ root)[0]
    return Dependence.from_precision(precision + step / max(1.0, 2 * shrinkage))


def _blend_networks(weights: FloatArray, parts: Sequence[Dependence]) -> Dependence:
    """Combine variances and partial correlations, which keeps the last part's missing links."""
    latest = parts[-1]
    variances = weights @ np.array([part.covariance.diagonal() for part in parts])
    variances = np.maximum(variances, np.maximum(latest.covariance.diagonal() / 5, LEAST_VARIANCE))
    partial = np.tensordot(weights, [correlation(part.precision) for part in parts], axes=1)
    unit = Dependence.from_precision(np.where(partial * latest.precision > 0, partial, 0))
    scale = np.sqrt(variances / unit.covariance.diagonal())
    rescale = np.outer(scale, scale)
    return Dependence(unit.covariance * rescale, unit.precision / rescale)
