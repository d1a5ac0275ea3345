"""The words and axes that the curves' exhibits share."""

from typing import Any

import numpy as np
from matplotlib import ticker

from codefault.data.panel import PanelInfo

_UNITS = {1: "year", 2: "half-year", 4: "quarter", 12: "month"}


def unit(info: PanelInfo) -> str:
    return _UNITS.get(info.per_year, "period")


def spell_out(count: int, info: PanelInfo) -> str:
    """Such as "5 years"."""
    return f"{count} {unit(info)}{'s' * (count != 1)}"


def label_axes(axes: Any, title: str, across: str, up: str) -> None:
    """Whole periods across, and a share from zero upwards."""
    axes.set(title=title, xlabel=across, ylabel=up)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(lambda share, _: f"{100 * share:.3g}%"))
    axes.set_ylim(bottom=0)


def spaced(values: Any, most: int) -> list[Any]:
    """At most so many of the distinct values, in order, with the first and the last."""
    distinct = np.unique(values)
    places = np.linspace(0, len(distinct) - 1, min(most, len(distinct))).round().astype(int)
    return list(distinct[places].tolist())
