"""The shift's whole equation: the economy's series, the common factor, and the sectors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.data.draws import Draws
from codefault.errors import InputError
from codefault.models.shift.cells import Cells
from codefault.models.shift.factor import Factor
from codefault.models.shift.paths import ShiftPaths
from codefault.models.shift.sampled import SampledFactor
from codefault.models.shift.sectors import Sectors, fit_sectors
from codefault.models.shift.series import Outlook, Series
from codefault.risk.frailty import Frailty, SectorShift
from codefault.risk.sectors import sector_codes, sector_key


@dataclass(frozen=True)
class Equation:
    """All that it hands out is relative to `level`.

    `shifts` has the posterior mean by training period and sector. `names` are the sectors', and
    are empty unless there are several.
    """

    first: int
    level: float
    series: Series
    factor: Factor | SampledFactor
    sectors: Sectors
    names: list[str]
    shifts: FloatArray

    @classmethod
    def fit(cls, cells: Cells, series: Series, names: list[str], points: int) -> Self:
        sectors, readings = fit_sectors(cells)
        factor = Factor.fit(sectors.pool(readings), series.in_training(), points)
        common = factor.path[0]
        level = float(common[factor.readings.precisions > 0].mean())
        shifts = sectors.shifts(common, readings) - level
        first = series.last + 1 - len(common)
        return cls(first, level, series, factor, sectors, names if len(names) > 1 else [], shifts)

    def frailties(self, first: int, periods: int, given: pd.DataFrame | None) -> list[Frailty]:
        return self._frailties(first, self.series.outlook(first, periods, given))

    def batches(self, period: int, given: pd.DataFrame | None, count: int) -> list[Frailty]:
        """A period's frailty from each of some runs of consecutive points of the posterior."""
        factor, outlook = self.factor, self.series.outlook(period, 1, given)
        size = len(factor.weights if isinstance(factor, Factor) else factor.sigma)
        parts: list[Factor | SampledFactor] = []
        for rows in np.array_split(np.arange(size), count) if size >= count else []:
            if isinstance(factor, Factor):
                weights = factor.weights[rows] / factor.weights[rows].sum()
                parts.append(
                    replace(factor, parameters=factor.parameters.take(rows), weights=weights)
                )
            else:
                parts.append(SampledFactor(factor.draws.map(itemgetter(rows))))
        return [replace(self, factor=part)._frailties(period, outlook)[0] for part in parts]

    def _frailties(self, first: int, outlook: Outlook) -> list[Frailty]:
        return [
            self._frailty(*self.factor.mixture(first + k - self.series.last, outlook.at(k)))
            for k in range(len(outlook.values))
        ]

    def _frailty(self, means: FloatArray, sds: FloatArray) -> Frailty:
        sectors = self.sectors
        if not self.names:
            return Frailty(means - self.level, sds, sectors.effect_sd)
        # A loading's error counts for more, the further the period is from the usual.
        squared = np.mean((means - sectors.centre) ** 2 + sds**2)
        doubts = sectors.offset_variances + sectors.loading_variances * squared
        spreads = np.sqrt(sectors.effect_sd**2 + doubts)
        # As for the common shift, doubt widens the forecast and leaves its mean odds alone.
        offsets = sectors.intercepts - (1 - sectors.loadings) * self.level - np.tanh(2 * doubts) / 4
        own = map(SectorShift, offsets, sectors.loadings, spreads)
        return Frailty(
            means - self.level, sds, spreads[-1], dict(zip(self.names, own, strict=False))
        )

    def paths(
        self, first: int, periods: int, sectors: Sequence[object], given: pd.DataFrame | None
    ) -> ShiftPaths:
        outlook = self.series.outlook(first, periods, given)
        steps = np.arange(periods) + first - self.series.last
        covariance, scale_sd = self.factor.dependence(steps, outlook)
        frailties = self._frailties(first, outlook)
        return ShiftPaths(frailties, covariance, scale_sd, sectors, self.sectors.effect_sd)

    def fitted(self, periods: IntArray, sectors: ArrayLike | None) -> FloatArray:
        if ((periods < self.first) | (periods > self.series.last)).any():
            raise InputError(
                f"The model was fitted on the periods {self.first} to {self.series.last}, and has "
                "no fitted shift for others. Use `frailty` for those."
            )
        common = self.factor.path[0] - self.level
        if sectors is None or not self.names:
            return common[periods - self.first]
        codes, labels = sector_codes(sectors, len(periods))
        places = {sector_key(name): place for place, name in enumerate(self.names)}
        columns = np.array([places.get(sector_key(label), -1) for label in labels], np.int64)
        return np.column_stack([self.shifts, common])[periods - self.first, columns[codes]]

    def estimates(self) -> list[tuple[str, float, float]]:
        """Each parameter's name, posterior centre and standard deviation."""
        factor, sectors = self.factor, self.sectors
        drawn = {"sigma": factor.sigma, "alpha": factor.alpha}
        if isinstance(factor, SampledFactor):
            omega = {"omega": factor.draws.omega} if factor.draws.omega.any() else {}
            drawn = {"level": factor.draws.mu[:, 0], **drawn, **omega}
        rows = [(name, float(np.median(v)), float(v.std(ddof=1))) for name, v in drawn.items()]
        if isinstance(factor, SampledFactor):
            return rows
        level_sd = float(factor.readings.blurred(float(np.median(factor.sigma)) ** 2).sum() ** -0.5)
        rows.insert(0, ("level", self.level, level_sd))
        if self.names:
            rows.append(("omega", sectors.effect_sd, sectors.effect_error))
        means, sds = factor.coefficients() / np.append(1, self.series.scales)
        rows += zip(["drift", *self.series.lags], means, sds, strict=True)
        loadings = (f"loading[{name}]" for name in self.names)
        rows += zip(loadings, sectors.loadings, np.sqrt(sectors.loading_variances), strict=False)
        return rows

    def to_dict(self) -> dict[str, Any]:
        stored = {"first_period": self.first, "level": self.level}
        if isinstance(self.factor, SampledFactor):
            draws = vars(self.factor.draws)
            return {**stored, "sector_sd": self.sectors.effect_sd, "posterior": draws}
        parts = {"series": self.series.to_dict(), "factor": self.factor.to_dict()}
        by_sector = {"sectors": vars(self.sectors), "names": self.names, "shifts": self.shifts}
        return {**stored, **parts, **by_sector}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        first, level = stored["first_period"], stored["level"]
        if "factor" not in stored:
            draws = Draws(**{name: np.array(v) for name, v in stored["posterior"].items()})
            last = first + draws.factor.shape[1] - 1
            series = Series.gather(pd.DataFrame(), None, first, last)
            sectors = Sectors.alike(0, stored["sector_sd"])
            return cls(first, level, series, SampledFactor(draws), sectors, [], np.zeros(0))
        series, factor = (
            Series.from_dict(stored["series"], first),
            Factor.from_dict(stored["factor"]),
        )
        sectors = Sectors.from_dict(stored["sectors"])
        return cls(
            first, level, series, factor, sectors, stored["names"], np.array(stored["shifts"])
        )
