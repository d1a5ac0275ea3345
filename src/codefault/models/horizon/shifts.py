"""The shift that borrowers share: as fitted in past periods, and its paths through future ones.

Forward hazards are fitted given the shift of the outcome's period, and a curve adds the shift's
future path. So the cycle enters once.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from codefault.arrays import FloatArray, IntArray
from codefault.models.horizon.fates import Fates, Pairs

_DRAWS = 4096
_FEW = 32
_TYPICAL_LOGIT = -4.0


@dataclass(frozen=True)
class Paths:
    """Equally likely paths of the shift, a row each."""

    draws: FloatArray

    def few(self) -> FloatArray:
        """A few paths that give nearly the same curves.

        In each period they hold the means of equally likely bands of the draws, so that period's
        PD is kept. They take the ranks of draws that are spread from the best path to the worst.
        """
        if len(self.draws) <= _FEW:
            return self.draws
        bands = np.sort(self.draws, axis=0).reshape(_FEW, -1, self.draws.shape[1])
        values = logit(expit(bands + _TYPICAL_LOGIT).mean(axis=1)) - _TYPICAL_LOGIT
        step = len(self.draws) // _FEW
        spread = self.draws[np.argsort(self.draws.sum(axis=1), kind="stable")[step // 2 :: step]]
        return np.take_along_axis(values, spread.argsort(axis=0).argsort(axis=0), axis=0)


def economy_wide(model: Any) -> list[str]:
    """The covariates that act through the shift, and so stay out of the hazards."""
    return []


def fitted_shifts(model: Any, fates: Fates, sectors: Any) -> Callable[[Pairs], FloatArray | None]:
    """Gives the shift in the period of each pair's outcome."""
    if model.name not in ("glmm", "joint"):
        return lambda pairs: None
    periods = np.arange(fates.period.min(), (fates.period + fates.span).max())
    if model.name == "glmm":
        effects = model.period_effects.set_index("period")["effect"]
        table = effects.reindex(periods, fill_value=0.0).to_numpy()
    else:
        table = np.array([model.frailty(period).mean for period in periods])
    return lambda pairs: table[fates.period[pairs.row] + pairs.ahead - 1 - periods[0]]


def shift_paths(
    model: Any, period: int, aheads: int, rows: pd.DataFrame, sectors: Any
) -> Iterator[tuple[IntArray, Paths]]:
    """The positions of the rows that share their paths, and those paths from `period` on."""
    everyone = np.arange(len(rows))
    if model.name == "joint":
        frailties = [model.frailty(period + passed).for_one_sector() for passed in range(aheads)]
        means, sds = np.array([(each.mean, each.sd) for each in frailties]).T
        yield everyone, Paths(means + sds * _normals(aheads))
    elif getattr(model, "sigma", 0):
        yield everyone, Paths(model.sigma * _normals(aheads))
    else:
        yield everyone, Paths(np.zeros((1, aheads)))


def _normals(columns: int) -> FloatArray:
    """A Latin hypercube of standard normals."""
    quantiles = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    return np.random.default_rng(0).permuted(np.tile(quantiles, (columns, 1)), axis=1).T
