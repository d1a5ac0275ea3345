"""The portfolio study's figures."""

from pathlib import Path

import pandas as pd

from codefault.data.book import BookInfo
from codefault.exhibits.portfolio.figures import concentration_figure, loss_figure
from codefault.exhibits.style import save_figure


def figures(
    risk: Path,
    contributions: Path,
    curves: Path,
    info: Path,
    loss_distribution_card: Path,
    concentration_card: Path,
) -> None:
    book = BookInfo.load(info)
    distribution = loss_figure(pd.read_parquet(curves), pd.read_parquet(risk), book)
    save_figure(distribution, loss_distribution_card)
    save_figure(concentration_figure(pd.read_parquet(contributions), book), concentration_card)
