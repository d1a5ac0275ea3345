"""The estimator of the cycle study."""

import logging
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.data.counts import FEWEST_PERIODS, Counts
from codefault.data.draws import Draws
from codefault.errors import InputError
from codefault.links import Link
from codefault.models.cycle.convergence import summarise
from codefault.models.cycle.netcdf import read_draws, write_draws
from codefault.models.cycle.predictive import describe, next_defaults, next_macro
from codefault.models.cycle.quantities import (
    intervals,
    named_parameters,
    rating_risk,
    scalar_parameters,
)
from codefault.models.cycle.terms import Terms, model_terms
from codefault.models.inputs import require_counts

MOST_RHAT = 1.01
LEAST_ESS = 400

_THINNINGS = (1, 4, 16)
# About five minutes of sampling, counted in iterations over one cell.
_MOST_WORK = 6e8


class CycleModel:
    """One of McNeil and Wendin's Models 0 to 4. A positive factor means good times.

    `draws` is the number kept per chain. Chains that have not converged are run again, up to
    16 times as long; `converged` and `warnings` say how that ended.
    """

    counts: Counts
    posterior: Draws

    def __init__(
        self,
        model: int = 1,
        link: str = "logit",
        priors: str = "weak",
        chains: int = 4,
        draws: int = 2000,
        seed: int = 1,
    ) -> None:
        if model not in range(5) or link not in ("logit", "probit"):
            raise InputError("Choose a model from 0 to 4, and the link 'logit' or 'probit'.")
        require_counts(chains=(chains, 0), draws=(draws, 0), seed=(seed, 0))
        if priors not in ("weak", "paper") or chains < 2 or draws < 100:
            raise InputError("Choose priors 'weak' or 'paper', and 2+ chains of 100+ draws.")
        self.model, self.link, self.priors = model, Link(link), priors
        self.chains, self.draws, self.seed = chains, draws, seed
        self.thin = 1

    @property
    def terms(self) -> Terms:
        return model_terms(self.model, self.counts.macro is not None)

    def fit(self, counts: Counts) -> Self:
        if not isinstance(counts, Counts):
            raise InputError(
                "`fit` takes counts. Make them of a file or a frame with `read_counts`."
            )
        self.counts = counts
        self._check()
        work = np.count_nonzero(counts.obligors) * self.chains * self.draws
        for thin in _THINNINGS:
            if thin > 1 and work * thin > _MOST_WORK:
                break
            logging.getLogger(__name__).info("sampling %d iterations a chain", thin * self.draws)
            self.thin = thin
            self.posterior = self.sample(counts, self.chains, self.draws, thin)
            self._summary = summarise(self.parameters())
            # Longer chains cannot cure an improper posterior.
            if self.converged or self._collapsed_scales():
                break
        return self

    def _require_fit(self) -> None:
        if not hasattr(self, "posterior"):
            raise InputError("This cycle model is not fitted. Call `fit` first.")

    def _check(self) -> None:
        if self.counts.observed.sum() < FEWEST_PERIODS:
            raise InputError(f"The models need counts for at least {FEWEST_PERIODS} periods.")
        if self.model == 2 and self.counts.macro is None:
            raise InputError("Model 2 needs a macro series. Give one, or fit Model 1.")
        if self.model == 4 and len(self.counts.sectors) < 2:
            raise InputError("Model 4 needs at least two sectors. Fit Models 0 to 3 instead.")

    def sample(
        self, counts: Counts, chains: int, draws: int, thin: int = 1, stream: int = 0
    ) -> Draws:
        """Unchecked draws of this model on any counts; each `stream` has its own random numbers."""
        # Imported here, since reading a stored fit does not need the compiler.
        from codefault.models.cycle.posterior import choose_priors, draw_posterior

        terms = model_terms(self.model, counts.macro is not None)
        priors = choose_priors(self.priors, counts, terms, self.link)
        seed = np.random.SeedSequence([self.seed, self.model, stream])
        return draw_posterior(counts, terms, self.link, priors, seed, chains, draws, thin)

    def parameters(self) -> dict[str, FloatArray]:
        """Each parameter's draws, as chain × draw."""
        self._require_fit()
        named = named_parameters(self.posterior, self.terms, self.link)
        return scalar_parameters(named, self.counts.ratings)

    def summary(self) -> pd.DataFrame:
        """Parameters and asset correlations, with R-hat and effective sample sizes."""
        self._require_fit()
        return self._summary.copy()

    def rating_risk(self) -> pd.DataFrame:
        """Long-run and current default probabilities, and default correlations."""
        self._require_fit()
        return rating_risk(self.posterior, self.counts, self.terms, self.link)

    def factor_path(self) -> pd.DataFrame:
        self._require_fit()
        path = intervals(self.posterior.pooled().factor)
        return pd.DataFrame({"period": self.counts.periods, **path})

    @property
    def converged(self) -> bool:
        self._require_fit()
        table = self._summary
        return bool(((table["rhat"] < MOST_RHAT) & (table["ess_bulk"] >= LEAST_ESS)).all())

    def _collapsed_scales(self) -> list[str]:
        low = self._summary.loc[self._summary["q05"] < 1e-3, "parameter"]
        return [name for name in low if name in ("phi", "omega") and self.priors == "paper"]

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt this fit."""
        self._require_fit()
        table, found = self._summary, []
        if not self.converged:
            found.append(
                f"Model {self.model} has not converged: R-hat reaches {table['rhat'].max():.3f} "
                f"and {table['parameter'][table['ess_bulk'].idxmin()]} has "
                f"{table['ess_bulk'].min():.0f} effective draws. Raise `draws`, or fit a simpler "
                "model."
            )
        if scales := self._collapsed_scales():
            found.append(
                f"In Model {self.model}, {' and '.join(scales)} drifted to zero, "
                "where the paper's 1/x prior makes the posterior improper. Use `priors: weak`."
            )
        for rating, total in zip(
            self.counts.ratings, self.counts.defaults.sum((0, 1)), strict=True
        ):
            if total == 0:
                found.append(
                    f"Rating {rating} has no default in {self.counts.observed.sum()} periods. The "
                    "counts only bound its intercept from above; the rest is the prior's."
                )
        return found

    def simulate_next(
        self, obligors: ArrayLike | None = None, macro: float | None = None, size: int = 100_000
    ) -> IntArray:
        """Draws of next period's defaults: a column for each rating, then their total.

        The obligors default to the counts' own for next period, or else to the last period's.
        Unless it is given, the macro value is that of `next_macro`.
        """
        self._require_fit()
        rng = np.random.default_rng([self.seed, self.model])
        values = self.next_macro(size, rng) if macro is None else np.full(size, float(macro))
        return next_defaults(self.posterior, self.link, self._book(obligors), values, rng)

    def next_macro(self, size: int, rng: np.random.Generator) -> FloatArray:
        """Draws of next period's macro value, all the same if it is published by now."""
        return next_macro(self.counts, size, rng) if self.terms.macro else np.zeros(size)

    def predict(
        self, obligors: ArrayLike | None = None, macro: float | None = None
    ) -> pd.DataFrame:
        """Mean and quantiles of next period's defaults. `obligors` is by rating, or by sector
        and rating.
        """
        simulated = self.simulate_next(obligors, macro)
        return describe(simulated, self._book(obligors), self.counts.ratings)

    def _book(self, obligors: ArrayLike | None) -> IntArray:
        book = self.counts.next_book if obligors is None else np.atleast_2d(np.asarray(obligors))
        fits = book.dtype.kind in "iuf" and book.shape[1:] == (len(self.counts.ratings),)
        if not fits or (book < 0).any() or (book % 1).any():
            raise InputError(f"Give a whole number of obligors for each of {self.counts.ratings}.")
        return book.astype(np.int64)

    def save(self, path: Path | str) -> None:
        """Write NetCDF, which `arviz.from_netcdf` and `xarray.open_datatree` also open."""
        self._require_fit()
        named = named_parameters(self.posterior, self.terms, self.link)
        if self.terms.factor:
            named["factor"] = self.posterior.factor
        keys = ("model", "priors", "chains", "draws", "seed")
        record: dict[str, Any] = {
            "settings": {"link": self.link.name, **{key: getattr(self, key) for key in keys}},
            "thin": self.thin,
            "counts": self.counts.to_dict(),
            "summary": self._summary.to_dict("list"),
        }
        write_draws(named, self.counts, record, path)

    @classmethod
    def load(cls, path: Path | str) -> Self:
        posterior, record = read_draws(path)
        fitted = cls(**record["settings"])
        fitted.posterior, fitted.thin = posterior, record["thin"]
        fitted.counts = Counts.from_dict(record["counts"])
        fitted._summary = pd.DataFrame(record["summary"])
        return fitted
