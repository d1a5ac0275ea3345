"""A book's own PDs as a constant hazard, under a shift of the logit that persists."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from codefault.arrays import FloatArray, IntArray
from codefault.risk.frailty import Frailty
from codefault.risk.lifetime.credit_loss import constant_hazard
from codefault.risk.lifetime.horizon import Hazards, Legs, PathDependence
from codefault.risk.lifetime.paths import AutoregressivePaths
from codefault.risk.sectors import sector_codes


@dataclass(frozen=True)
class OwnPDs:
    """The PDs are marginal, and stay so in every period. No scenario can move them."""

    pd: FloatArray
    frailty: Frailty
    persistence: float
    sectors: Any = None

    def failing(self, loans: IntArray, periods: int, scenarios: list[str]) -> FloatArray:
        """The chance of failing in each very period: (1, loans, periods)."""
        return constant_hazard(self.pd[loans], periods)[None]

    def dependence(
        self, loans: IntArray, legs: Legs, failing: FloatArray, scenario: str
    ) -> PathDependence:
        """How the `legs` of these loans fail together."""
        periods, frailty, own = legs.periods, self.frailty, self.pd[loans]
        sector: IntArray = np.zeros(len(loans), dtype=np.int64)
        if frailty.sector_sd and self.sectors is not None:
            sector = sector_codes(np.asarray(self.sectors)[loans], len(loans))[0]
        if not sector.any():
            frailty = frailty.for_one_sector()
        paths = AutoregressivePaths(
            periods, frailty.sd, self.persistence, frailty.sector_sd, int(sector.max()) + 1
        )
        hazards = Hazards(paths.conditional_logits(own), None, sector)
        families: IntArray | None = sector[legs.loan] * periods + legs.last
        if legs.weights is not None:
            families = legs.families(failing, sector)
        return PathDependence(legs, hazards, paths, legs.cumulative(failing), families)
