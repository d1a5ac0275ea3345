"""The distribution of the loss up to each period ahead, under each scenario."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from codefault.arrays import IntArray
from codefault.config.lifetime import MOST_UNASKED_YEARS, NO_SCENARIO, RunOff
from codefault.risk.portfolio import measures
from codefault.steps.lifetime.ahead import BookAhead
from codefault.storage import write_parquet


def measure(
    book: Path,
    info: Path,
    fitted: Path | None,
    stored: Path | None,
    covariates: Path | None,
    economy: Path | None,
    run_off: RunOff,
    periods: int | None,
    horizon: int,
    levels: list[float],
    seed: int,
    losses: Path,
    draws: int,
) -> None:
    """Without `periods`, the table goes as far as the scenarios do.

    The horizon's own period gets more than `draws`; without a scenario, as many as the book's VaR.
    """
    book_ahead = BookAhead.load(book, info, run_off, fitted or stored, covariates, economy)
    if periods is None:
        assert economy
        periods = min(
            pd.read_parquet(economy)["ahead"].max(), MOST_UNASKED_YEARS * book_ahead.per_year
        )
    rows = []
    for name, members in book_ahead.loans.groupby("portfolio", observed=True).indices.items():
        loans = np.asarray(members)
        without = _expected(book_ahead, loans, periods)
        for scenario in book_ahead.scenarios or [NO_SCENARIO]:
            before, failing = 0.0, book_ahead.failing(loans, periods, scenario)
            for ahead in range(1, periods + 1):
                logging.getLogger(__name__).info("%s, %s, %d ahead", name, scenario, ahead)
                risk = book_ahead.risk(
                    loans, book_ahead.legs(loans, ahead), levels, seed, scenario, failing
                )
                if ahead != horizon or horizon == 1:
                    loss = risk.drawn(draws)
                else:
                    loss = risk.drawn(4 * draws) if book_ahead.scenarios else risk.dependent
                place = {"portfolio": name, "scenario": scenario, "ahead": ahead}
                beside = {
                    "period_loss": loss.mean - before,
                    "lower_5": loss.quantile(0.05),
                    "loss_without_scenario": without[ahead - 1],
                }
                rows += [{**place, **measures(loss, level), **beside} for level in levels]
                before = loss.mean
    write_parquet(pd.DataFrame(rows), losses)


def _expected(book_ahead: BookAhead, loans: IntArray, periods: int) -> list[float]:
    """The expected loss up to each period, without a scenario."""
    failing = book_ahead.failing(loans, periods)
    owed = book_ahead.schedule(periods)[loans].owed(periods)
    return list(np.cumsum(book_ahead.losses[loans] @ (failing * owed)))
