"""Computing the risk figures of each portfolio in a book."""

import logging
from pathlib import Path

import pandas as pd

from codefault.data.book import BookInfo
from codefault.risk.frailty import Frailty
from codefault.risk.portfolio import PortfolioRisk
from codefault.storage import write_parquet


def measure(
    book: Path,
    info: Path,
    levels: list[float],
    quantiles: list[float],
    contribution_level: float,
    risk: Path,
    contributions: Path,
    curves: Path,
    stress: Path,
    vasicek: Path,
) -> None:
    frailty = Frailty.from_dict(BookInfo.load(info).frailty)
    tables: dict[Path, dict[str, pd.DataFrame]] = {risk: {}, curves: {}, stress: {}, vasicek: {}}
    borrowers = []
    for label, loans in pd.read_parquet(book).groupby("portfolio", observed=True):
        name, losses = str(label), loans["exposure"] * loans["lgd"]
        logging.getLogger(__name__).info("portfolio %s, %d borrowers", name, len(loans))
        portfolio = PortfolioRisk(loans["logit"], losses, frailty, loans.get("sector"))
        totals = {"borrowers": len(loans), "exposure": loans["exposure"].sum()}
        tables[risk][name] = portfolio.summary(levels).assign(**totals)
        tables[curves][name] = portfolio.curves(beyond=(1 - max(levels)) / 10)
        tables[stress][name] = portfolio.stress(quantiles, levels)
        tables[vasicek][name] = portfolio.large_portfolio(levels)
        parts = portfolio.contributions(contribution_level).set_index(loans.index)
        borrowers.append(loans.drop(columns="logit").join(parts))
    write_parquet(pd.concat(borrowers).sort_index(), contributions)
    for path, frames in tables.items():
        write_parquet(pd.concat(frames, names=["portfolio"]).reset_index(level="portfolio"), path)
