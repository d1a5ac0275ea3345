"""Selecting covariates by the Thresholded Lasso (Christoffersen, Matin & Mølgaard, Appendix A)."""

import logging
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray
from codefault.errors import InputError
from codefault.models.base import whole_file
from codefault.models.chunks import single_blas_thread
from codefault.models.encoding import Encoder
from codefault.models.firm.design import Design
from codefault.models.firm.fold_fits import FoldFits
from codefault.models.firm.newton import logistic
from codefault.models.firm.sampling import sample_size, sample_weights
from codefault.models.firm.starts import starting_point
from codefault.models.folds import firm_folds, row_chances
from codefault.models.inputs import require_counts, training_data, wants_indicators
from codefault.storage import read_json, write_json

log = logging.getLogger(__name__)

_SMALLEST_SHARE = 1e-4
_MOST_THRESHOLDS = 60
# A long panel is thinned to its events and so many other rows for each, but no fewer than so many.
_SAMPLE = 6, 100_000
# Leaving out a column gains a few units of held-out deviance at most.
_HOPELESS = 10
# Standardised, a value this many usual ranges away would leave nothing of the others.
_WILD = 30
_SETTINGS = ("folds", "penalties", "winsorize", "missing", "seed")
_RESULTS = ("kept", "excluded", "dropped", "penalty", "threshold", "sizes", "notes", "warnings")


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
    # What was done to the columns.
    notes: list[str]
    sizes: dict[str, float]
    # Per penalty: the held-out deviance and the standardised coefficients.
    path: pd.DataFrame

    def __init__(
        self,
        *,
        folds: int = 5,
        penalties: int = 50,
        winsorize: tuple[float, float] | None = None,
        missing: str = "impute",
        seed: int = 1,
    ) -> None:
        require_counts(folds=(folds, 2), penalties=(penalties, 1), seed=(seed, 0))
        wants_indicators(missing)
        self.missing = missing
        self.warnings: list[str] = []
        self.folds, self.penalties, self.winsorize, self.seed = folds, penalties, winsorize, seed

    def fit(
        self, covariates: pd.DataFrame, events: ArrayLike, firms: ArrayLike | None = None
    ) -> Self:
        given = training_data(covariates, events, firms=firms)
        covariates, outcomes, self.warnings = given.covariates, given.events, given.warnings
        encoder = Encoder.learn(covariates, self.winsorize)
        encoder = encoder.with_gaps(covariates, outcomes, wants_indicators(self.missing)).tamed(
            _WILD
        )
        self.notes = encoder.notes
        folds = firm_folds(given.labels["firms"], outcomes, self.folds, self.seed, covariates)
        with single_blas_thread():
            design = Design.learn(covariates, encoder)
            rows, weights = design.bind(covariates), None
            if (size := sample_size(outcomes, *_SAMPLE)) < len(outcomes) / 2:
                chances = row_chances(covariates, outcomes, given.labels["firms"], None, self.seed)
                pilot = starting_point(rows, outcomes, chances=chances * 4096 % 1)
                risk = logistic(rows.product(pilot))[0]
                weights = sample_weights(outcomes, size, chances, risk)
                kept = np.flatnonzero(weights)
                rows, outcomes, folds, weights = (
                    rows.take(kept),
                    outcomes[kept],
                    folds[kept],
                    weights[kept],
                )
            fits = FoldFits(rows, outcomes, folds, weights)
            grid, deviances, path = lasso_path(fits, self.penalties)
            best = int(np.argmin(deviances))
            self.penalty = float(grid[best])
            columns = _columns_by_covariate(design)
            self.sizes = {n: float(np.abs(path[best, c]).max()) for n, c in columns.items()}
            self.threshold = self._choose_threshold(fits, columns)
        self.path = pd.DataFrame(
            np.column_stack([grid, deviances, path]),
            columns=["_penalty", "_deviance", *design.names],
        )
        self.kept = [name for name in covariates if self.sizes.get(name, 0) > self.threshold]
        self.excluded = [name for name in covariates if name not in self.kept]
        collinear = [name for name, own in columns.items() if not fits.estimable[own].any()]
        self.dropped = design.encoder.constant + collinear
        return self

    def _choose_threshold(self, fits: FoldFits, columns: dict[str, list[int]]) -> float:
        """Refit without a penalty on ever fewer covariates. The largest is always kept."""
        candidates = np.unique([0, *self.sizes.values()])[:-1]
        if not candidates.size:
            return 0.0
        spaced = np.linspace(0, len(candidates) - 1, _MOST_THRESHOLDS).round().astype(int)
        candidates = candidates[np.unique(spaced)]
        column_sizes = np.full(fits.size, np.inf)
        for name, own in columns.items():
            column_sizes[own] = self.sizes[name]
        deviances = []
        for threshold in candidates:
            deviances.append(fits.fit(0.0, column_sizes > threshold))
            log.info("threshold %d of %d", len(deviances), len(candidates))
            lost = (deviances[-1] - min(deviances)) * fits.rows[-1]
            if lost > _HOPELESS * (5 + np.count_nonzero(column_sizes > threshold)):
                break
        return float(candidates[np.argmin(deviances)])

    def summary(self) -> pd.DataFrame:
        """Each covariate's largest absolute standardised Lasso coefficient, and its fate."""
        self._require_fit()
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
        self._require_fit()
        stored = {name: getattr(self, name) for name in (*_SETTINGS, *_RESULTS)}
        write_json({**stored, "path": self.path.to_dict("split")}, path, "selection")

    @classmethod
    def load(cls, path: Path | str) -> Self:
        stored = read_json(path, "selection")
        stored = {"missing": "impute", "notes": [], "warnings": [], **stored}
        with whole_file(path):
            lasso = cls(**{name: stored[name] for name in _SETTINGS})
            vars(lasso).update({name: stored[name] for name in _RESULTS})
            lasso.path = pd.DataFrame(**stored["path"])
        return lasso

    def _require_fit(self) -> None:
        if not hasattr(self, "kept"):
            raise InputError("This Lasso is not fitted. Call `fit` first.")


def _columns_by_covariate(design: Design) -> dict[str, list[int]]:
    """A covariate's term for being missing counts as its own."""
    columns: dict[str, list[int]] = {}
    for name in design.spans:
        kind = design.encoder.numeric.get(name)
        columns.setdefault((kind and kind.source) or name, []).extend(design.columns_of(name))
    return columns


def lasso_path(fits: FoldFits, count: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Falling penalties, with the held-out deviance and the coefficients on all rows for each."""
    grid = fits.largest_penalty * np.geomspace(1, _SMALLEST_SHARE, count)
    deviances, path = [], []
    for penalty in grid:
        deviances.append(fits.fit(penalty, np.ones(fits.size, bool)))
        path.append(fits.coefficients[-1])
        log.info("penalty %d of %d", len(path), count)
    return grid, np.array(deviances), np.array(path)
