"""The shift that borrowers share: as fitted in past periods, and its paths through future ones.

Forward hazards are fitted given the shift of the outcome's period, and a curve adds the shift's
future path. So the cycle enters once.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError
from codefault.models.horizon.fates import Fates, Pairs
from codefault.risk.sectors import sector_codes

_DRAWS = 4096
_MOST_CELLS = 2**22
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


def fitted_shifts(model: Any, fates: Fates, sectors: Any, pairs: Pairs) -> FloatArray | None:
    """The shift in the period of each pair's outcome."""
    periods = fates.period[pairs.row] + pairs.ahead - 1
    if model.name == "glmm":
        effects = model.period_effects.set_index("period")["effect"]
        return np.asarray(effects.reindex(periods, fill_value=0.0))
    if model.name == "joint":
        # A filter can leave outcomes in periods that have no rows to fit a shift to.
        periods = periods.clip(model.first_period, model.last_period)
        own = None if sectors is None else sectors.take(pairs.row)
        return np.asarray(model.fitted_shifts(periods, own))
    return None


def shift_paths(
    model: Any,
    period: int,
    aheads: int,
    rows: pd.DataFrame,
    sectors: Any,
    economy: pd.DataFrame | None = None,
) -> list[tuple[IntArray, Paths]]:
    """The positions of the rows in each sector, and its paths from `period` on.

    A draw has the same place in every sector's paths. `economy` has the joint model's series by
    period; without it, the values that the rows have hold in the first.
    """
    everyone = np.arange(len(rows))
    if model.name != "joint":
        if economy is not None:
            raise InputError(
                f"The {model.name} model's curves cannot react to a path of the economy. "
                "Use the joint model."
            )
        sigma = getattr(model, "sigma", 0)
        return [(everyone, Paths(sigma * _normals(aheads) if sigma else np.zeros((1, aheads))))]
    if economy is None and len(rows) and any(name in rows for name in model.lags):
        economy = model.equation.series.of_period(rows, period)
    members, labels = [everyone], None
    if sectors is not None and len(rows):
        codes, labels = sector_codes(sectors, len(rows))
        members = [np.flatnonzero(codes == code) for code in range(len(labels))]
    paths = model.paths(period, aheads, labels, economy)
    draws = paths.shifts(_normals(paths.dimension))
    return [(own, Paths(draws[..., place])) for place, own in enumerate(members) if len(own)]


def _normals(columns: int) -> FloatArray:
    """A Latin hypercube of standard normals, with fewer draws if there are very many columns."""
    count = int(np.clip(_MOST_CELLS // columns // _FEW * _FEW, 8 * _FEW, _DRAWS))
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    return np.random.default_rng(0).permuted(np.tile(quantiles, (columns, 1)), axis=1).T
