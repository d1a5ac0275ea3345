"""How each sector follows the common shift, and what the sectors together say about it."""

from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
from scipy.special import softmax

from codefault.arrays import FloatArray, IntArray
from codefault.models.shift.cells import Cells, Readings

# The prior is even over these standard deviations: of a sector's effect in one period, of the
# sectors' lasting offsets, and of their loadings.
_EFFECT_SDS = np.geomspace(0.02, 1.3, 19)
_OFFSET_SDS = (0.02, 0.1, 0.3, 0.8)
_LOADING_SDS = (0.1, 0.3, 0.6, 1.0)
# Smaller sectors than these have too few events for an offset and a loading of their own.
_MOST_SECTORS = 40
_ROUNDS = 2
_MOST_STEPS = 100
_LEAST_SPREAD = 0.3


@dataclass(frozen=True)
class Sectors:
    """A sector's shift is offset + centre + loading * (common shift - centre) + a period's effect.

    `centre` is the common shift's mean in training. The arrays have an entry for each sector and a
    last one for a sector that is new: posterior means, and the variances around them.
    """

    offsets: FloatArray
    loadings: FloatArray
    offset_variances: FloatArray
    loading_variances: FloatArray
    effect_sd: float
    effect_error: float = 0.0
    centre: float = 0.0

    @classmethod
    def alike(cls, count: int, effect_sd: float) -> Self:
        zeros = np.zeros(count + 1)
        return cls(zeros, zeros + 1, zeros, zeros, effect_sd)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        values: Any = {name: np.array(v) if np.ndim(v) else v for name, v in stored.items()}
        return cls(**values)

    @property
    def intercepts(self) -> FloatArray:
        """Each sector's shift where the common one is zero."""
        return self.offsets + (1 - self.loadings) * self.centre

    def pool(self, cells: Readings) -> Readings:
        """The common shift of each period, by generalised least squares over its sectors."""
        weights = cells.blurred(self.effect_sd**2) * self.loadings[:-1]
        precisions = weights @ self.loadings[:-1]
        totals = (weights * (cells.values - self.intercepts[:-1])).sum(axis=1)
        return Readings(totals / np.maximum(precisions, 1e-300), precisions)

    def shifts(self, common: FloatArray, cells: Readings) -> FloatArray:
        """The posterior mean by period and sector, given that of the common shift."""
        expected = self.intercepts[:-1] + np.outer(common, self.loadings[:-1])
        gains = self.effect_sd**2 * cells.blurred(self.effect_sd**2)
        return expected + gains * (cells.values - expected)


def fit_sectors(cells: Cells) -> tuple[Sectors, Readings]:
    """The sectors' posterior, and the readings by period and sector that go with it."""
    count = cells.shape[1]
    sectors = Sectors.alike(count, 0.3 if count > 1 else 0.0)
    readings, common = _settle(cells, sectors, np.zeros(cells.shape))
    for _ in range(_ROUNDS if count > 1 else 0):
        sectors = _compare(readings)
        readings, common = _settle(cells, sectors, sectors.shifts(common, readings))
    return sectors, readings


def _settle(cells: Cells, sectors: Sectors, means: FloatArray) -> tuple[Readings, FloatArray]:
    """Read the cells at their posterior, until that stops moving."""
    variances = np.zeros(cells.shape)
    for _ in range(_MOST_STEPS):
        readings = cells.read(means, variances)
        common, errors = _shrunk(sectors.pool(readings), _LEAST_SPREAD)
        kept = 1 / (1 + sectors.effect_sd**2 * readings.precisions)
        variances = kept**2 * np.outer(errors, sectors.loadings[:-1] ** 2)
        variances += kept * sectors.effect_sd**2
        step = sectors.shifts(common, readings) - means
        means = means + 0.8 * step.clip(-1, 1)
        if np.abs(step).max() < 1e-4:
            break
    return readings, common


def _shrunk(periods: Readings, least_spread: float) -> tuple[FloatArray, FloatArray]:
    """Posterior means and variances if the periods were independent draws from one normal."""
    variance = 1.0
    for _ in range(5):
        weights = periods.blurred(variance)
        centre = weights @ periods.values / weights.sum()
        excess = ((weights * (periods.values - centre)) ** 2).sum() - weights.sum()
        variance = float(np.clip(variance + excess / (weights @ weights), least_spread**2, 4))
    gains = variance * periods.blurred(variance)
    return centre + gains * (periods.values - centre), variance * (1 - gains)


def _compare(cells: Readings) -> Sectors:
    """Regress the differences between a period's sectors on its common shift.

    Given the three standard deviations all is normal, and they are averaged over on a grid.
    """
    count = cells.values.shape[1]
    sizes = cells.precisions.sum(axis=0)
    own = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_SECTORS])
    priors = np.repeat(np.square(list(product(_OFFSET_SDS, _LOADING_SDS))), len(own), axis=1)
    heights, means, variances, centres = map(
        np.array, zip(*(_regress(cells, own, sd, priors) for sd in _EFFECT_SDS), strict=True)
    )
    weights = softmax(heights)
    mean = np.tensordot(weights, means, 2)
    variance = np.tensordot(weights, variances + (means - mean) ** 2, 2)

    estimates = np.zeros((2, count + 1))
    estimates[:, own] = mean.reshape(2, -1)
    unseen = np.exp(weights.sum(axis=0) @ np.log(priors[:, [0, -1]]))
    errors = np.repeat(unseen[:, None], count + 1, axis=1)
    errors[:, own] = variance.reshape(2, -1)
    by_effect = weights.sum(axis=1)
    loadings = np.maximum(1 + estimates[1], 0)
    effect_sd = float(np.sqrt(by_effect @ _EFFECT_SDS**2))
    effect_error = float(np.sqrt(by_effect @ (_EFFECT_SDS - by_effect @ _EFFECT_SDS) ** 2))
    centre = float(by_effect @ centres)
    return Sectors(estimates[0], loadings, errors[0], errors[1], effect_sd, effect_error, centre)


def _regress(
    cells: Readings, own: IntArray, effect_sd: float, priors: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, float]:
    """For each row of prior variances: the log evidence, and the posterior means and variances of
    the offsets and of the loadings less one. Last comes the common shift's mean.
    """
    seen = cells.precisions.any(axis=1)
    weights, values = cells.blurred(effect_sd**2)[seen], cells.values[seen]
    totals = weights.sum(axis=1)
    average = (weights * values).sum(axis=1) / totals
    common = _shrunk(Readings(average, totals), 0.05)[0]
    design = np.stack([np.ones(len(common)), common - common.mean()])
    residuals = values - average[:, None]
    # Each period's own level is integrated out, which takes a rank-one term from its precision.
    spread = (design[:, None] * weights.T[own]).reshape(-1, len(common))
    direct = np.einsum("it,jt,ts->ijs", design, design, weights[:, own])
    information = np.block([[np.diag(block) for block in row] for row in direct])
    information -= spread / totals @ spread.T
    score = (design @ (weights * residuals)[:, own]).ravel()

    precision = information + np.eye(len(score)) / priors[:, None]
    covariance = np.linalg.inv(precision)
    means = covariance @ score
    determinants = np.linalg.slogdet(precision)[1] + np.log(priors).sum(axis=1)
    determinants += np.log1p(effect_sd**2 * cells.precisions).sum() + np.log(totals).sum()
    heights = (means @ score - (weights * residuals**2).sum() - determinants) / 2

    # Only differences are identified: the sectors' weighted mean is the common shift.
    shares = np.kron(np.eye(2), np.tile(weights[:, own].sum(axis=0) / totals.sum(), (len(own), 1)))
    centring = np.eye(len(score)) - shares
    variances = ((centring @ covariance) * centring).sum(axis=2)
    return heights, means @ centring.T, variances, float(common.mean())
