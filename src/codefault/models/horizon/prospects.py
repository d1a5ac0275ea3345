"""A book's chances of failing in the periods ahead, under its model and a path of the economy.

The hazards hold at zero shift, and the shift's paths are added once. A scenario moves only them.
"""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import qmc

from codefault.arrays import FloatArray, IntArray
from codefault.config.lifetime import NO_SCENARIO
from codefault.models.base import Model
from codefault.models.horizon.curves import survival_curves
from codefault.models.horizon.hazards import ForwardHazards
from codefault.models.horizon.shifts import shift_paths
from codefault.models.registry import load_model
from codefault.risk.lifetime.horizon import Hazards, Legs, PathDependence
from codefault.risk.lifetime.paths import AutoregressivePaths, ShiftPaths
from codefault.risk.sectors import sector_codes
from codefault.storage import holds

_CHECKING_DRAWS = 4096
_SOBOL_DIMENSIONS = 500


@dataclass(frozen=True)
class Repeated:
    """A one-period model in place of forward hazards: its logit holds, and nobody exits."""

    model: Model
    warning = (
        "The book's model has no forward hazards, so each loan keeps today's PD and none is repaid "
        "early. For curves, use a panel, or the stored model in its distress/hazards folder."
    )

    @property
    def covariates(self) -> list[str]:
        return self.model.covariates

    @property
    def encoder(self) -> Any:
        return getattr(self.model, "encoder")  # noqa: B009

    @property
    def next_period(self) -> int:
        return int(getattr(self.model, "last_period", -1)) + 1

    def logits(self, rows: pd.DataFrame, periods: int) -> tuple[FloatArray, FloatArray]:
        failure = np.repeat(self.model.linear_predictor(rows)[:, None], periods, axis=1)
        return failure, np.full(failure.shape, -np.inf)


def load_hazards(path: Path) -> ForwardHazards | Repeated:
    """Stored forward hazards, or a stored one-period model to stand in for them."""
    return ForwardHazards.load(path) if holds(path, "hazards") else Repeated(load_model(path))


@dataclass
class Prospects:
    """Loans with their `covariates`, which are first at risk in `period`.

    `economies` has the series of each scenario by period, as the model sees them. `shift` is added
    to every logit of failure.
    """

    hazards: ForwardHazards | Repeated
    covariates: pd.DataFrame
    period: int
    sectors: Any = None
    economies: dict[str, pd.DataFrame] = field(default_factory=dict)
    shift: float = 0.0
    _few: dict[str, tuple[IntArray, list[FloatArray]]] = field(default_factory=dict, init=False)

    def failing(self, loans: IntArray, periods: int, scenarios: list[str]) -> FloatArray:
        """The chance of failing in each very period: (scenarios, loans, periods)."""
        failure, leaving = self._logits(loans, periods)
        result = np.empty((len(scenarios), *failure.shape))
        for chances, scenario in zip(result, scenarios, strict=True):
            groups, paths = self._few_paths(scenario, periods)
            for group in np.unique(groups[loans]):
                own, shifts = groups[loans] == group, paths[group][:, :periods]
                chances[own] = survival_curves(failure[own], leaving[own], shifts).pd
        return result

    def failing_again(self, loans: IntArray, periods: int, scenarios: list[str]) -> FloatArray:
        """The same from many other paths. That is slow, but shows the numerical error."""
        failure, leaving = self._logits(loans, periods)
        result, sectors = np.empty((len(scenarios), *failure.shape)), self._sectors[0][loans]
        for chances, scenario in zip(result, scenarios, strict=True):
            paths = self._paths(scenario, periods)
            shifts = paths.shifts(_normals(paths.dimension))
            for sector in np.unique(sectors):
                own = sectors == sector
                chances[own] = survival_curves(failure[own], leaving[own], shifts[..., sector]).pd
        return result

    def dependence(
        self, loans: IntArray, legs: Legs, failing: FloatArray, scenario: str
    ) -> PathDependence:
        """How the `legs` of these loans fail together, given what `failing` returned for them."""
        hazards = Hazards(*self._logits(loans, legs.periods), self._sectors[0][loans])
        paths, families = (
            self._paths(scenario, legs.periods),
            legs.families(failing, hazards.sector),
        )
        return PathDependence(legs, hazards, paths, legs.cumulative(failing), families)

    def _logits(self, loans: IntArray, periods: int) -> tuple[FloatArray, FloatArray]:
        failure, leaving = self.hazards.logits(self.covariates.take(loans), periods)
        return failure + self.shift, leaving

    @cached_property
    def _sectors(self) -> tuple[IntArray, list[Any] | None]:
        if self.sectors is None or self.hazards.model.name != "joint":
            return np.zeros(len(self.covariates), dtype=np.int64), None
        codes, names = sector_codes(self.sectors, len(self.covariates))
        return codes, list(names)

    def _economy(self, scenario: str) -> pd.DataFrame | None:
        return self.economies.get(scenario) if scenario == NO_SCENARIO else self.economies[scenario]

    def _paths(self, scenario: str, periods: int) -> ShiftPaths:
        model: Any = self.hazards.model
        if model.name != "joint":
            return AutoregressivePaths(periods, getattr(model, "sigma", 0.0), persistence=0.0)
        paths: ShiftPaths = model.paths(
            self.period, periods, self._sectors[1], self._economy(scenario)
        )
        return paths

    def _few_paths(self, scenario: str, periods: int) -> tuple[IntArray, list[FloatArray]]:
        """Each loan's group, and each group's paths. Those drawn for more periods serve fewer."""
        if scenario not in self._few or self._few[scenario][1][0].shape[1] < periods:
            groups = np.empty(len(self.covariates), dtype=np.int64)
            few: list[FloatArray] = []
            rows = self.covariates[[]]
            for members, paths in shift_paths(
                self.hazards.model,
                self.period,
                periods,
                rows,
                self.sectors,
                self._economy(scenario),
            ):
                groups[members] = len(few)
                few.append(paths.few())
            self._few[scenario] = groups, few
        return self._few[scenario]


def _normals(dimension: int) -> FloatArray:
    if not dimension:
        return np.zeros((1, 0))
    rng = np.random.default_rng(1)
    normals = rng.standard_normal((_CHECKING_DRAWS, dimension))
    even = qmc.Sobol(min(dimension, _SOBOL_DIMENSIONS), rng=rng).random(_CHECKING_DRAWS)
    normals[:, : even.shape[1]] = ndtri(np.clip(even, 1e-12, 1))
    return normals
