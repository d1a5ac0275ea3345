"""The VaR of a book under other choices of its asset correlation."""

from pathlib import Path

import pandas as pd

from codefault.arrays import FloatArray
from codefault.config.lifetime import RunOff
from codefault.data.book import BookInfo
from codefault.exhibits.portfolio.wording import largest_portfolios
from codefault.risk.loss import loss_distribution
from codefault.risk.portfolio import SIDE_DRAWS, measures
from codefault.steps.portfolio.dependence import book_copula, borrowers_basel_correlation
from codefault.storage import write_parquet

CORRELATIONS = (0.01, 0.04, 0.08, 0.12, 0.18, 0.24, 0.36)


def vary(
    book: Path,
    info: Path,
    level: float,
    seed: int,
    correlations: Path,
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
    rows = []
    for name in largest_portfolios(whole):
        loans = whole[whole["portfolio"] == name]
        basel = borrowers_basel_correlation(loans, described.per_year)
        if horizon > 1:
            legs = book_ahead.legs(places := loans.index.to_numpy(), horizon)
            loans = book_ahead.leg_rows(places, legs, book_ahead.failing(places, legs.periods))
            basel = basel[legs.loan]
        losses = (loans["exposure"] * loans["lgd"]).to_numpy()
        choices: list[tuple[str, FloatArray | float]] = [("one for all", r) for r in CORRELATIONS]
        for choice, correlation in [*choices, ("basel", basel)]:
            copula = book_copula(loans, described, correlation)
            loss = loss_distribution(
                copula,
                losses,
                borrowers=loans.get("borrower"),
                levels=[level],
                seed=seed,
                draws=SIDE_DRAWS // 2,
            )
            mean = copula.asset_correlation @ losses / (losses.sum() or 1)
            place = {"portfolio": name, "choice": choice, "asset_correlation": round(mean, 10)}
            rows.append({**place, **measures(loss, level)})
    write_parquet(pd.DataFrame(rows), correlations)
