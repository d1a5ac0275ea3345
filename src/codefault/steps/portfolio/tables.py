"""The portfolio study's tables."""

from pathlib import Path

import pandas as pd

from codefault.data.book import BookInfo
from codefault.exhibits.cards import save_table
from codefault.exhibits.portfolio.tables import (
    contributions_table,
    risk_table,
    sector_table,
    stress_table,
    vasicek_table,
)


def tables(
    risk: Path,
    contributions: Path,
    stress: Path,
    vasicek: Path,
    info: Path,
    risk_card: Path,
    contributions_card: Path,
    stress_card: Path,
    vasicek_card: Path,
) -> None:
    book = BookInfo.load(info)
    save_table(risk_table(pd.read_parquet(risk), book), risk_card)
    save_table(contributions_table(pd.read_parquet(contributions), book), contributions_card)
    save_table(stress_table(pd.read_parquet(stress), book), stress_card)
    save_table(vasicek_table(pd.read_parquet(vasicek), book), vasicek_card)


def sectors(contributions: Path, info: Path, card: Path) -> None:
    save_table(sector_table(pd.read_parquet(contributions), BookInfo.load(info)), card)
