"""Giving a book its copula, or the factors of a cycle or network model."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codefault.config.portfolio import BookSettings
from codefault.data.loans import LoanFile
from codefault.data.sector_matrix import read_sector_matrix
from codefault.errors import InputError, suggestion
from codefault.models.book_factors import cycle_forecast, network_copula
from codefault.models.cycle.model import CycleModel
from codefault.models.network.graphical import GraphicalProbit
from codefault.risk.factors.correlations import among, checked_correlations
from codefault.risk.factors.ratings import RatingForecast
from codefault.risk.sectors import sector_codes, sector_key
from codefault.steps.portfolio.dependence import borrowers_basel_correlation


@dataclass(frozen=True)
class Factors:
    """`BookInfo`'s kind and factors, a sentence that names them, and the loans' new columns."""

    kind: str
    parameters: dict[str, Any]
    sentence: str
    columns: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def copula_factors(
    rows: pd.DataFrame, settings: BookSettings, matrix: Path | None, per_year: int
) -> Factors:
    freedom, columns = settings.degrees_of_freedom, {}
    parameters: dict[str, Any] = {"degrees_of_freedom": freedom}
    copula = f"t copula with {freedom:g} degrees of freedom" if freedom else "Gaussian copula"
    if settings.asset_correlation == "basel":
        columns["asset_correlation"] = borrowers_basel_correlation(rows, per_year)
        correlation = "Basel's asset correlations" + ", averaged by borrower" * ("borrower" in rows)
    elif settings.asset_correlation is None:
        correlation = "the book's asset correlations"
    else:
        columns["asset_correlation"] = np.full(len(rows), settings.asset_correlation)
        correlation = f"an asset correlation of {100 * settings.asset_correlation:g}%"
    factors = "one factor"
    if matrix:
        table = checked_correlations(read_sector_matrix(matrix), matrix.name)
        parameters |= _matrix(table, rows, matrix.name)
        factors = f"a factor for each sector ({matrix.name})"
    sentence = f"Defaults follow the {copula}, with {correlation} and {factors}."
    return Factors("copula", parameters, sentence, columns)


def _matrix(table: pd.DataFrame, rows: pd.DataFrame, place: str) -> dict[str, Any]:
    names = [str(name) for name in sector_codes(_sectors(rows, place), len(rows))[1]]
    return {"sectors": names, "matrix": among(table, names, place)}


def _sectors(rows: pd.DataFrame, place: str) -> pd.Series:
    if "sector" not in rows:
        raise InputError(f"{place} needs the loans' sectors. Name portfolio.columns.sector.")
    return rows["sector"]


def network_factors(
    rows: pd.DataFrame, file: LoanFile, model: GraphicalProbit, path: Path
) -> Factors:
    by_sector, table = network_copula(model)
    codes, names = sector_codes(_sectors(rows, "factor: network"), len(rows))
    known = {sector_key(name): value for name, value in by_sector.items()}
    correlations = np.array([known.get(sector_key(name), np.nan) for name in names])[codes]
    if (unknown := np.isnan(correlations)).any():
        name = str(rows["sector"][unknown].iloc[0])
        file.refuse(
            (rows["sector"] == name).to_numpy(),
            f"the network model in {path.name} lacks the sector '{name}'. Rename it, leave its "
            f"loans out with portfolio.filter, or fit the model with it. "
            f"{suggestion(name, model.sectors)}",
        )
    sentence = (
        f"Sectors move together as in the network model ({path.name}), under its probit link; the "
        "whole book is taken as one new region or period."
    )
    notes = [
        f"The network model's asset correlations run from {correlations.min():.1%} to "
        f"{correlations.max():.1%} over the book's sectors.",
        *(f"Warning: about the network model: {text}" for text in model.record.warnings),
    ]
    if not model.record.converged:
        notes.append("Warning: the network model did not converge.")
    columns = {"asset_correlation": correlations}
    return Factors("network", _matrix(table, rows, path.name), sentence, columns, notes)


def cycle_factors(
    rows: pd.DataFrame, file: LoanFile, model: CycleModel, path: Path, seed: int
) -> Factors:
    parameters = cycle_forecast(model, seed).to_dict()
    forecast = RatingForecast.from_dict(parameters)
    ratings = forecast.positions(rows["rating"], len(rows))
    if (ratings < 0).any():
        name = str(rows["rating"][ratings < 0].iloc[0])
        file.refuse(
            (rows["rating"] == name).to_numpy(),
            f"the rating '{name}' is unknown to the cycle model in {path.name}, which has "
            f"{', '.join(forecast.ratings)}. Map it to one of them.",
        )
    chances = forecast.pd()
    sentence = (
        f"PDs and dependence are those of the cycle's Model {model.model} ({path.name}) for "
        f"{model.counts.next_period}, under its {model.link.name} link, given where the cycle "
        "stands and with the parameters' uncertainty."
    )
    listed = ", ".join(
        f"{r} {100 * p:.3g}%" for r, p in zip(forecast.ratings, chances, strict=True)
    )
    notes = [f"The cycle model's PDs are {listed}."]
    notes += [f"Warning: about the cycle model: {text}" for text in model.warnings]
    if not model.terms.factor:
        notes.append(
            "Warning: Model 0 has no cycle, so the tail is likely to be too thin. Add Model 1 to "
            "cycle.models."
        )
    if model.terms.sectors and "sector" not in rows:
        notes.append(ONE_SECTOR)
    return Factors("cycle", parameters, sentence, {"pd": chances[ratings]}, notes)


ONE_SECTOR = (
    "Warning: the model has sector shifts but the book has no sector column, so all borrowers "
    "count as one sector, which raises the VaR. Name portfolio.columns.sector."
)
