"""Grids of small plots."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from codefault.exhibits.style import new_figure


def panels(count: int, most_columns: int = 3, **options: Any) -> tuple[Figure, list[Axes]]:
    columns = min(count, most_columns)
    rows = -(-count // columns)
    height = max(3.4, 0.7 + 2.1 * rows)
    figure, grid = new_figure(rows, columns, height=height, squeeze=False, **options)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def time_axis(panel: Axes) -> None:
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    panel.ticklabel_format(axis="x", useOffset=False)
    panel.tick_params(labelbottom=True)
    panel.set_xlabel("Year")
