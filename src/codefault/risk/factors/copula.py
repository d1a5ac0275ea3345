"""The Gaussian and t copulas, with one factor or with a factor for each sector."""

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy.special import gammainccinv, gammaincinv, logit, ndtr, ndtri, stdtrit

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError
from codefault.risk.factors.correlations import sector_loadings
from codefault.risk.sectors import sector_codes

_MOST_CORRELATIONS = 2000
_CORRELATION_STEP = 0.004


class Copula:
    """Loan i fails if (sqrt(r) Y + sqrt(1 - r) e) / S falls below the quantile of its PD.

    r is its `asset_correlation`, Y its sector's factor and e its own normal. S is 1, or under the t
    copula the root of a shared chi-squared over its `degrees_of_freedom`. `sector_correlation` is
    that of the factors: a frame with the sectors' names as index and columns, an array in the order
    of their sorted names, or one number for all pairs. Without it there is one factor.
    """

    def __init__(
        self,
        pd: ArrayLike,
        asset_correlation: ArrayLike,
        sectors: ArrayLike | None = None,
        sector_correlation: pandas.DataFrame | ArrayLike | None = None,
        degrees_of_freedom: float | None = None,
    ) -> None:
        self.pd = _numbers(pd, "pd")
        given = _numbers(asset_correlation, "asset_correlation")
        if len(given) not in (1, len(self.pd)):
            raise InputError(
                f"{len(self.pd)} PDs came with {len(given)} asset correlations. Give one for the "
                "book, or one per loan."
            )
        self.asset_correlation: FloatArray = np.broadcast_to(given, self.pd.shape)
        for bad, cause in (
            (~((self.pd >= 0) & (self.pd <= 1)), "a PD from 0 to 1"),
            (~((given >= 0) & (given < 1)), "an asset correlation from 0 to below 1"),
        ):
            if bad.any():
                raise InputError(
                    f"The loan at position {np.argmax(bad)} needs {cause}. Write 12% as 0.12."
                )
        if degrees_of_freedom is not None and not 1 <= degrees_of_freedom < np.inf:
            raise InputError(
                f"`degrees_of_freedom` is {degrees_of_freedom}. Give a finite number of 1 or more, "
                "or leave it out for the Gaussian copula."
            )
        self.degrees_of_freedom = degrees_of_freedom
        self._sectors: IntArray = np.zeros(len(self.pd), dtype=np.int64)
        self._loadings: FloatArray = np.ones((1, 1))
        if sector_correlation is not None:
            if sectors is None:
                raise InputError("`sector_correlation` needs each loan's sector. Give `sectors`.")
            self._sectors, names = sector_codes(sectors, len(self.pd))
            self._loadings = sector_loadings(sector_correlation, names)
        if not given.any() and degrees_of_freedom is None:
            self._loadings = self._loadings[:, :0]
        self.dimension = self._loadings.shape[1] + (degrees_of_freedom is not None)
        self._thresholds = np.full(len(self.pd), np.nan)

    @property
    def families(self) -> IntArray:
        """Loans of one sector and correlation; among very many, correlations within 0.4%."""
        codes, distinct = pandas.factorize(self.asset_correlation)
        if len(distinct) > _MOST_CORRELATIONS:
            if self._follows_pd():
                return self._sectors
            odds = (self.asset_correlation + 1e-4) / (1 - self.asset_correlation)
            codes = pandas.factorize(np.floor(np.log(odds) / _CORRELATION_STEP))[0]
        return codes * len(self._loadings) + self._sectors

    def _follows_pd(self) -> bool:
        """Whether the correlation is a smooth function of the PD, as Basel's is."""
        order = np.argsort(self.pd)
        steps = np.diff(logit(self.pd[order].clip(1e-300, 1 - 1e-16)))
        return bool(np.all(np.abs(np.diff(self.asset_correlation[order])) <= 0.1 * steps + 1e-9))

    def conditional_pd(self, normals: FloatArray, legs: IntArray) -> FloatArray:
        freedom, correlation = self.degrees_of_freedom, self.asset_correlation[legs]
        new = legs[np.isnan(self._thresholds[legs])]
        self._thresholds[new] = stdtrit(freedom, self.pd[new]) if freedom else ndtri(self.pd[new])
        own = np.sqrt(1 - correlation)
        factors = normals[:, : self._loadings.shape[1]] @ self._loadings.T
        scales = _scale(normals[:, -1], freedom) if freedom else np.ones(len(normals))
        # Imported here, since only a copula needs the compiler.
        from codefault.risk.factors.probit_table import probits

        slopes, thresholds = np.sqrt(correlation) / own, self._thresholds[legs] / own
        return probits(scales, thresholds, factors, self._sectors[legs], slopes)


def _scale(normals: FloatArray, freedom: float) -> FloatArray:
    """The t copula's S, small where the normal is high."""
    smaller = ndtr(-np.abs(normals))
    low, high = gammaincinv(freedom / 2, smaller), gammainccinv(freedom / 2, smaller)
    return np.sqrt(2 * np.where(normals > 0, low, high) / freedom)


def _numbers(values: ArrayLike, name: str) -> FloatArray:
    try:
        return np.array(values, dtype=np.float64).ravel()
    except (TypeError, ValueError):
        raise InputError(f"`{name}` holds something other than numbers. Convert it.") from None
