"""All that the rows of a period and sector say about their shift, in a few numbers."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit

from codefault.arrays import FloatArray, IntArray

_PD_EDGES = np.array([0.015, 0.035, 0.06, 0.1, 0.15, 0.22, 0.32, 0.45, 0.6, 0.8])
_NODES = np.array([-np.sqrt(3), 0, np.sqrt(3)])
_WEIGHTS = np.array([1, 4, 1]) / 6


def summarise_scores(
    scores: FloatArray, events: IntArray, period: IntArray, sector: IntArray
) -> dict[str, Any]:
    """A few binomial cells per period and sector, with the likelihood of all their firms.

    A shift s changes the log-likelihood by events * s - Σ log(1 + p (exp(s) - 1)). Firms with
    like PDs p are replaced by identical ones with the same Σ p and Σ p², so only the third
    order differs, by the variance of p within a narrow band.
    """
    chance = expit(np.clip(scores, -30, 30))
    shape = (int(period.max()) + 1, int(sector.max()) + 1, len(_PD_EDGES) + 1)
    keys = np.ravel_multi_index((period, sector, np.searchsorted(_PD_EDGES, chance)), shape)
    cell, occupied = pd.factorize(keys, sort=True)
    first, second = np.bincount(cell, chance), np.bincount(cell, chance**2)
    cell_period, cell_sector, _ = np.unravel_index(occupied, shape)
    return {
        "period": cell_period,
        "sector": cell_sector,
        "trials": first**2 / second,
        "events": np.bincount(cell, events).astype(float),
        "offset": np.log(second / np.bincount(cell, chance * (1 - chance))),
    }


@dataclass(frozen=True)
class Readings:
    """Shifts as if measured with normal errors. A precision of zero means no rows."""

    values: FloatArray
    precisions: FloatArray

    def blurred(self, variance: float) -> FloatArray:
        """The precisions once a further error with this variance is added."""
        return self.precisions / (1 + variance * self.precisions)


@dataclass(frozen=True)
class Cells:
    """The result of `summarise_scores`."""

    period: IntArray
    sector: IntArray
    trials: FloatArray
    events: FloatArray
    offset: FloatArray

    @classmethod
    def of(cls, scores: FloatArray, events: IntArray, period: IntArray, sector: IntArray) -> Self:
        return cls(**summarise_scores(scores, events, period, sector))

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.period.max()) + 1, int(self.sector.max()) + 1

    def read(self, means: FloatArray, variances: FloatArray) -> Readings:
        """By period and sector, the normal likelihood that fits best where the shift is likely.

        It has the true one's mean slope and curvature under N(means, variances), so it exists
        also where nobody failed.
        """
        place = np.ravel_multi_index((self.period, self.sector), self.shape)
        shifts = means.ravel()[place] + np.outer(_NODES, np.sqrt(variances.ravel()[place]))
        chance = expit(self.offset + shifts)
        # A cell has fewer trials than firms, which shows only where nearly all of them fail.
        events = np.minimum(self.events, self.trials)
        slope, curvature = (
            np.bincount(place, terms, means.size).reshape(means.shape)
            for terms in (
                events - self.trials * (_WEIGHTS @ chance),
                self.trials * (_WEIGHTS @ (chance * (1 - chance))),
            )
        )
        return Readings(means + slope / np.maximum(curvature, 1e-300), np.asarray(curvature, float))
