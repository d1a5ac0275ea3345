"""The distribution of the loss up to each period ahead, under each scenario."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from codefault.arrays import IntArray
from codefault.config.lifetime import MOST_UNASKED_YEARS, NO_SCENARIO, Terms
from codefault.risk.portfolio import measures
from codefault.steps.lifetime.outlook import Outlook
from codefault.storage import write_parquet


def measure(
    book: Path,
    info: Path,
    fitted: Path | None,
    stored: Path | None,
    covariates: Path | None,
    economy: Path | None,
    terms: Terms,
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
    outlook = Outlook.load(book, info, terms, fitted or stored, covariates, economy)
    if periods is None:
        assert economy
        periods = min(
            pd.read_parquet(economy)["ahead"].max(), MOST_UNASKED_YEARS * outlook.per_year
        )
    rows = []
    for name, members in outlook.loans.groupby("portfolio", observed=True).indices.items():
        loans = np.asarray(members)
        without = _expected(outlook, loans, periods)
        for scenario in outlook.scenarios or [NO_SCENARIO]:
            before, failing = 0.0, outlook.failing(loans, periods, scenario)
            for ahead in range(1, periods + 1):
                logging.getLogger(__name__).info("%s, %s, %d ahead", name, scenario, ahead)
                risk = outlook.risk(
                    loans, outlook.legs(loans, ahead), levels, seed, scenario, failing
                )
                if ahead != horizon or horizon == 1:
                    loss = risk.drawn(draws)
                else:
                    loss = risk.drawn(4 * draws) if outlook.scenarios else risk.dependent
                place = {"portfolio": name, "scenario": scenario, "ahead": ahead}
                beside = {
                    "period_loss": loss.mean - before,
                    "lower_5": loss.quantile(0.05),
                    "loss_without_scenario": without[ahead - 1],
                }
                rows += [{**place, **measures(loss, level), **beside} for level in levels]
                before = loss.mean
    write_parquet(pd.DataFrame(rows), losses)


def _expected(outlook: Outlook, loans: IntArray, periods: int) -> list[float]:
    """The expected loss up to each period, without a scenario."""
    failing = outlook.failing(loans, periods)
    owed = outlook.schedule(periods)[loans].owed(periods)
    return list(np.cumsum(outlook.losses[loans] @ (failing * owed)))
