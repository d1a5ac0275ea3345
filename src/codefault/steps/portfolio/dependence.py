"""From a stored book to how its loans fail together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.data.book import BookInfo
from codefault.risk.capital import basel_correlation
from codefault.risk.factors.copula import Copula
from codefault.risk.factors.ratings import RatedBook, RatingForecast
from codefault.risk.factors.shifts import ShiftedLogits
from codefault.risk.frailty import Frailty
from codefault.risk.mixture.dependence import Dependence
from codefault.risk.portfolio import PortfolioRisk


def yearly_pd(loans: pd.DataFrame, per_year: int) -> FloatArray:
    """A period's PD, held for a year."""
    chances = loans["pd"].to_numpy()
    return chances if per_year == 1 else 1 - (1 - chances) ** per_year


def borrowers_basel_correlation(loans: pd.DataFrame, per_year: int) -> FloatArray:
    """Basel's, averaged by exposure over each borrower's loans, since it can have only one."""
    own = basel_correlation(loans, yearly_pd(loans, per_year))
    if "borrower" not in loans:
        return own
    codes = loans.groupby(["portfolio", "borrower"], observed=True).ngroup().to_numpy()
    weights = loans["exposure"].to_numpy() + 1e-100
    return (np.bincount(codes, own * weights) / np.bincount(codes, weights))[codes]


def factor_sectors(loans: pd.DataFrame, info: BookInfo) -> Any:
    """The loans' sectors, if these have factors of their own."""
    own = info.frailty.get("sectors") or info.frailty["sector_sd"] or "matrix" in info.factors
    return loans.get("sector") if own or any(info.factors.get("sector_sds", ())) else None


def book_dependence(loans: pd.DataFrame, info: BookInfo) -> Dependence:
    """A copula reads only the columns pd, asset_correlation and sector."""
    sectors, factors = factor_sectors(loans, info), info.factors
    if info.kind == "frailty":
        return ShiftedLogits(loans["logit"].to_numpy(), Frailty.from_dict(info.frailty), sectors)
    if info.kind == "cycle":
        forecast = RatingForecast.from_dict(factors)
        return RatedBook(forecast, forecast.positions(loans["rating"], len(loans)), sectors)
    return book_copula(loans, info, loans["asset_correlation"].to_numpy())


def book_copula(loans: pd.DataFrame, info: BookInfo, correlation: FloatArray | float) -> Copula:
    """The copula with the book's sector factors and degrees of freedom, if it has any."""
    factors, matrix = info.factors, None
    if "matrix" in factors:
        matrix = pd.DataFrame(factors["matrix"], factors["sectors"], factors["sectors"])
    freedom = factors.get("degrees_of_freedom")
    return Copula(loans["pd"], correlation, loans.get("sector"), matrix, freedom)


def portfolio_risk(
    loans: pd.DataFrame, info: BookInfo, levels: Sequence[float] = (0.999,), seed: int = 1
) -> PortfolioRisk:
    """The risk of one portfolio's rows over one period."""
    losses, sectors = loans["exposure"] * loans["lgd"], factor_sectors(loans, info)
    if "remaining" in loans:
        losses *= loans["remaining"] > 0
    options: dict[str, Any] = {"borrowers": loans.get("borrower"), "levels": levels, "seed": seed}
    if info.kind == "frailty":
        frailty = Frailty.from_dict(info.frailty)
        batches = [Frailty(*batch) for batch in info.factors.get("batches", [])]
        return PortfolioRisk(loans["logit"], losses, frailty, sectors, batches=batches, **options)
    return PortfolioRisk(book_dependence(loans, info), losses, None, sectors, **options)
