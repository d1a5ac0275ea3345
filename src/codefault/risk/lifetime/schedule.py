"""What a loan still owes in each period ahead."""

from dataclasses import dataclass

import numpy as np

from codefault.arrays import FloatArray, IntArray
from codefault.config.lifetime import Repayment


@dataclass(frozen=True)
class Schedule:
    """Loans with `remaining` periods left and a yearly effective `rate`, paid in arrears."""

    remaining: IntArray
    rate: FloatArray
    repayment: Repayment = "bullet"
    per_year: int = 1

    def __getitem__(self, loans: slice | IntArray) -> "Schedule":
        return Schedule(self.remaining[loans], self.rate[loans], self.repayment, self.per_year)

    def owed(self, periods: int) -> FloatArray:
        """The balance at the start of each period, as a share of today's: (loans, periods)."""
        left = np.maximum(self.remaining[:, None] - np.arange(periods, dtype=np.float64), 0)
        if self.repayment == "bullet":
            return np.minimum(left, 1)
        term = np.maximum(self.remaining, 1)[:, None]
        if self.repayment == "linear":
            return left / term
        # An annuity's balance is the present value of the instalments left. Without interest
        # that is linear, which the formula gives for any tiny rate.
        force = np.where(self._force == 0, 1e-100, self._force)
        return np.expm1(-force * left) / np.expm1(-force * term)

    def discount(self, periods: int) -> FloatArray:
        """Today's value of a unit lost at the end of each period: (loans, periods)."""
        return np.exp(-self._force * np.arange(1, periods + 1))

    @property
    def _force(self) -> FloatArray:
        """Interest per period, compounded continuously."""
        return np.log1p(self.rate)[:, None] / self.per_year
