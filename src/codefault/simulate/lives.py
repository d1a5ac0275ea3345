"""Borrowers who fail or leave under a persistent factor, and the futures of those still there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from codefault.arrays import FloatArray

_EXIT_RATE = 0.06


@dataclass
class Lives:
    """`firms` places, each refilled when its borrower fails or leaves.

    The logit is `level` + a lasting covariate + an AR(1) factor + `slope` times an AR(1) series.
    After `history`, `book` has the borrowers at risk in the next period.
    """

    firms: int
    sigma: float
    persistence: float
    rng: np.random.Generator
    level: float = -3.8
    slope: float = 0.0

    def history(self, periods: int) -> pd.DataFrame:
        """A row per borrower and period, with `event`, `exit`, `risk` and the `series`."""
        rng, ids, rows = self.rng, np.arange(self.firms), []
        risk = rng.standard_normal(self.firms)
        self._state: FloatArray = rng.standard_normal(2)
        for period in range(periods):
            self._state = self._advanced(self._state)
            fails = rng.random(self.firms) < expit(self._logit(risk, self._state))
            leaves = ~fails & (rng.random(self.firms) < _EXIT_RATE)
            columns = {"id": ids, "period": period, "risk": risk, "series": self._state[1]}
            rows.append(pd.DataFrame({**columns, "event": fails, "exit": leaves}))
            ids = np.where(fails | leaves, ids + self.firms, ids)
            risk = np.where(fails | leaves, rng.standard_normal(self.firms), risk)
        self.book = pd.DataFrame({"id": ids, "risk": risk})
        return pd.concat(rows, ignore_index=True).astype({"event": int, "exit": int})

    def futures(self, losses: FloatArray, periods: int, count: int) -> FloatArray:
        """The book's total loss in each of `count` futures, drawn loan by loan."""
        state, risk = np.repeat(self._state[:, None, None], count, 1), self.book["risk"].to_numpy()
        present, total = np.ones((count, self.firms), dtype=bool), np.zeros(count)
        for _ in range(periods):
            state = self._advanced(state)
            fails = present & (self.rng.random(present.shape) < expit(self._logit(risk, state)))
            total += fails @ losses
            present &= ~fails & (self.rng.random(present.shape) >= _EXIT_RATE)
        return total

    def _advanced(self, state: FloatArray) -> FloatArray:
        news = np.sqrt(1 - self.persistence**2) * self.rng.standard_normal(state.shape)
        return np.asarray(self.persistence * state + news)

    def _logit(self, risk: FloatArray, state: FloatArray) -> FloatArray:
        return np.asarray(self.level + risk + self.sigma * state[0] + self.slope * state[1])
