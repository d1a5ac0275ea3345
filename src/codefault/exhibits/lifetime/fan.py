"""The fan of losses under each scenario, beside the paths that drive it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from codefault.config.lifetime import NO_SCENARIO
from codefault.data.book import BookInfo
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.names import PALETTE
from codefault.exhibits.portfolio.wording import percent, shortened
from codefault.exhibits.style import amount_axis, new_figure

_MOST_SCENARIOS = 4
_MOST_SERIES = 2
_GREY = "#555555"


def fan_figure(losses: pd.DataFrame, economy: pd.DataFrame | None, info: BookInfo) -> Exhibit:
    largest = losses.loc[losses["expected_loss"].idxmax(), "portfolio"]
    rows = losses[losses["portfolio"] == largest]
    names = list(rows["scenario"].unique())[:_MOST_SCENARIOS]
    series = [] if economy is None else list(economy["series"].unique())[:_MOST_SERIES]
    figure, grid = new_figure(
        1 + len(series),
        len(names),
        height=3.6 + 1.4 * len(series),
        sharex=True,
        sharey="row",
        squeeze=False,
        height_ratios=[2.6, *[1] * len(series)],
    )
    for column, name, colour in zip(grid.T, names, PALETTE, strict=False):
        _fan(column[0], rows[rows["scenario"] == name], colour)
        column[0].set_title("Without a scenario" if name == NO_SCENARIO else shortened(name))
        for axes, each in zip(column[1:], series, strict=True):
            assert economy is not None
            chosen = (economy["scenario"] == name) & (economy["series"] == each)
            _path(axes, economy[chosen & (economy["ahead"] <= rows["ahead"].max())], colour)
        column[-1].set_xlabel("Periods ahead")
        column[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    grid[0, 0].set_ylabel("Loss up to the period's end")
    grid[0, 0].set_ylim(bottom=0)
    grid[0, 0].legend(loc="upper left")
    amount_axis(grid[0, 0].yaxis)
    for axes, each in zip(grid[1:, 0], series, strict=True):
        axes.set_ylabel(shortened(each, 20))

    caption = "Each band reaches up to the VaR at its level, and the darkest starts at 5%."
    if series:
        caption += (
            " Below are the series as they reach the model, after any lag; grey is the range that "
            "the model has seen."
        )
    if losses["portfolio"].nunique() > 1:
        caption += f" This is the portfolio with the largest expected loss, {largest}."
    return Exhibit(
        title="How losses may build up" + " under each scenario" * bool(series),
        caption=caption,
        simulated=info.simulated,
        data=rows,
        figure=figure,
    )


def _fan(axes: Any, rows: pd.DataFrame, colour: str) -> None:
    def from_zero(part: pd.DataFrame, column: str) -> Any:
        return np.append(0, part[column])

    levels = [part for _, part in rows.groupby("level")]
    first = levels[0]
    ahead, below = from_zero(first, "ahead"), from_zero(first, "lower_5")
    for part, alpha in zip(levels, np.linspace(0.5, 0.12, len(levels)), strict=True):
        label, above = f"to the {percent(part['level'].iloc[0])} VaR", from_zero(part, "var")
        axes.fill_between(ahead, below, above, color=colour, alpha=alpha, lw=0, label=label)
        below = above
    axes.plot(ahead, from_zero(first, "expected_loss"), color="black", label="expected")
    if first["scenario"].iloc[0] != NO_SCENARIO:
        without = from_zero(first, "loss_without_scenario")
        axes.plot(ahead, without, "--", color=_GREY, lw=1, label="expected without a scenario")


def _path(axes: Any, rows: pd.DataFrame, colour: str) -> None:
    if len(rows):
        axes.axhspan(rows["lowest"].iloc[0], rows["highest"].iloc[0], color=_GREY, alpha=0.13, lw=0)
        axes.plot(rows["ahead"], rows["value"], "o-", color=colour, ms=3)
