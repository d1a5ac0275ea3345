"""Computing the risk figures of each portfolio in a book."""

import logging
from collections import defaultdict
from pathlib import Path

import pandas as pd

from codefault.config.lifetime import RunOff
from codefault.data.book import BookInfo
from codefault.risk.capital import capital_gap, irb_capital
from codefault.steps.portfolio.dependence import portfolio_risk, yearly_pd
from codefault.storage import write_parquet

_LABELS = ["portfolio", "id", "borrower", "sector", "rating"]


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
    capital: Path | None = None,
    gap: Path | None = None,
    seed: int = 1,
    horizon: int = 1,
    run_off: RunOff | None = None,
    fitted: Path | None = None,
    stored: Path | None = None,
    covariates: Path | None = None,
) -> None:
    described, whole = BookInfo.load(info), pd.read_parquet(book)
    if horizon > 1:
        # Imported here, since one period does without its libraries.
        from codefault.steps.lifetime.ahead import BookAhead

        book_ahead = BookAhead.load(book, info, run_off or RunOff(), fitted or stored, covariates)
    labels = [name for name in _LABELS if name in whole]
    required = irb_capital(whole, yearly_pd(whole, described.per_year))
    tables: dict[Path, dict[str, pd.DataFrame]] = defaultdict(dict)
    parts = []
    for label, loans in whole.groupby("portfolio", observed=True):
        name = str(label)
        logging.getLogger(__name__).info("portfolio %s, %d loans", name, len(loans))
        if horizon == 1:
            portfolio = portfolio_risk(loans, described, levels, seed)
        else:
            places = loans.index.to_numpy()
            legs = book_ahead.legs(places, horizon)
            portfolio = book_ahead.risk(places, legs, levels, seed)
        totals = {
            "borrowers": loans["borrower"].nunique() if "borrower" in loans else len(loans),
            "exposure": loans["exposure"].sum(),
            "horizon": horizon,
        }
        tables[risk][name] = portfolio.summary(levels).assign(**totals)
        tables[curves][name] = portfolio.curves(beyond=(1 - max(levels)) / 10)
        tables[stress][name] = portfolio.stress(quantiles, levels)
        tables[vasicek][name] = portfolio.large_portfolio(levels)
        if gap:
            # Capital is for a year, and cannot be set beside the loss of another span.
            row = capital_gap(
                required.loc[loans.index], portfolio if described.per_year == horizon else None
            )
            tables[gap][name] = pd.DataFrame([{**row, "exposure": totals["exposure"]}])
        parts.append(portfolio.contributions(contribution_level).set_index(loans.index))
    write_parquet(whole[[*labels, "exposure", "lgd"]].join(pd.concat(parts)), contributions)
    if capital:
        given = whole[[*labels, "asset_class", "exposure", "lgd"]]
        write_parquet(given.join(required.drop(columns="plain_capital")), capital)
    for path, frames in tables.items():
        write_parquet(pd.concat(frames, names=["portfolio"]).reset_index(level="portfolio"), path)
