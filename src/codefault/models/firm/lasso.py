"""Selecting covariates by the Thresholded Lasso (Christoffersen, Matin & Mølgaard, Appendix A)."""

import logging
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray
from codefault.models.base import checked_events
from codefault.models.chunks import single_blas_thread
from codefault.models.encoding import Encoder
from codefault.models.firm.design import Design
from codefault.models.firm.fold_fits import FoldFits
from codefault.models.folds import firm_folds
from codefault.storage import read_json, write_json

log = logging.getLogger(__name__)

_SMALLEST_SHARE = 1e-4
_MOST_THRESHOLDS = 60
_SETTINGS = ("folds", "penalties", "winsorize", "seed")
_RESULTS = ("kept", "excluded", "dropped", "penalty", "threshold", "sizes")


class ThresholdedLasso:
    """Cross-validate the Lasso's penalty, then a threshold on its standardised coefficients.

    A fit has the covariates `kept` and `excluded`, the `penalty` and the `threshold`. A categorical
    covariate is judged by its largest coefficient, and is kept or dropped whole.
    """

    kept: list[str]
    excluded: list[str]
    # Constant, or collinear with earlier covariates; these are among the excluded.
    dropped: list[str]
    penalty: float
    threshold: float
    sizes: dict[str, float]
    # Per penalty: the held-out deviance and the standardised coefficients.
    path: pd.DataFrame

    def __init__(
        self,
        *,
        folds: int = 5,
        penalties: int = 50,
        winsorize: tuple[float, float] | None = None,
        seed: int = 1,
    ) -> None:
        self.folds, self.penalties, self.winsorize, self.seed = folds, penalties, winsorize, seed

    def fit(
        self, covariates: pd.DataFrame, events: ArrayLike, firms: ArrayLike | None = None
    ) -> Self:
        outcomes = checked_events(events, len(covariates))
        folds = firm_folds(firms, outcomes, self.folds, self.seed)
        with single_blas_thread():
            design = Design.learn(covariates, Encoder.learn(covariates, self.winsorize))
            fits = FoldFits(design.bind(covariates), outcomes, folds)
            grid, deviances, path = lasso_path(fits, self.penalties)
            best = int(np.argmin(deviances))
            self.penalty = float(grid[best])
            self.sizes = {n: float(np.abs(path[best, s]).max()) for n, s in design.spans.items()}
            self.threshold = self._choose_threshold(fits, design)
        self.path = pd.DataFrame(
            np.column_stack([grid, deviances, path]),
            columns=["_penalty", "_deviance", *design.names],
        )
        self.kept = [name for name in covariates if self.sizes.get(name, 0) > self.threshold]
        self.excluded = [name for name in covariates if name not in self.kept]
        collinear = [name for name, span in design.spans.items() if not fits.estimable[span].any()]
        self.dropped = design.encoder.constant + collinear
        return self

    def _choose_threshold(self, fits: FoldFits, design: Design) -> float:
        """Refit without a penalty on ever fewer covariates. The largest is always kept."""
        candidates = np.unique([0, *self.sizes.values()])[:-1]
        if not candidates.size:
            return 0.0
        spaced = np.linspace(0, len(candidates) - 1, _MOST_THRESHOLDS).round().astype(int)
        candidates = candidates[np.unique(spaced)]
        column_sizes = np.full(design.size, np.inf)
        for name, span in design.spans.items():
            column_sizes[span] = self.sizes[name]
        deviances = []
        for threshold in candidates:
            deviances.append(fits.fit(0.0, column_sizes > threshold))
            log.info("threshold %d of %d", len(deviances), len(candidates))
        return float(candidates[np.argmin(deviances)])

    def summary(self) -> pd.DataFrame:
        """Each covariate's largest absolute standardised Lasso coefficient, and its fate."""
        names = [*self.kept, *self.excluded]
        table = pd.DataFrame(
            {
                "covariate": names,
                "size": [self.sizes.get(name, 0.0) for name in names],
                "kept": [name in self.kept for name in names],
            }
        )
        return table.sort_values("size", ascending=False, kind="stable", ignore_index=True)

    def save(self, path: Path | str) -> None:
        stored = {name: getattr(self, name) for name in (*_SETTINGS, *_RESULTS)}
        write_json({**stored, "path": self.path.to_dict("split")}, path, "selection")

    @classmethod
    def load(cls, path: Path | str) -> Self:
        stored = read_json(path, "selection")
        lasso = cls(**{name: stored[name] for name in _SETTINGS})
        vars(lasso).update({name: stored[name] for name in _RESULTS})
        lasso.path = pd.DataFrame(**stored["path"])
        return lasso


def lasso_path(fits: FoldFits, count: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Falling penalties, with the held-out deviance and the coefficients on all rows for each."""
    grid = fits.largest_penalty * np.geomspace(1, _SMALLEST_SHARE, count)
    deviances, path = [], []
    for penalty in grid:
        deviances.append(fits.fit(penalty, np.ones(fits.size, bool)))
        path.append(fits.coefficients[-1])
        log.info("penalty %d of %d", len(path), count)
    return grid, np.array(deviances), np.array(path)
