"""Making and saving figures in one style.

Labels are never parsed as mathematics, so a user's `$` stays a dollar sign. Write Greek letters
as Unicode.
"""

import re
import textwrap
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from codefault.exhibits.cards import Exhibit, amount, sibling, write_card, write_data
from codefault.exhibits.glyphs import make_legible
from codefault.exhibits.names import PALETTE
from codefault.storage import atomic_path

_STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.markersize": 4.5,
}
mpl.rcParams.update(_STYLE)

# Two of these stand side by side on the report's first screen.
OPENING_SIZE: dict[str, Any] = {"width": 5.4, "height": 3.3}


def new_figure(
    rows: int = 1, columns: int = 1, width: float = 8.0, height: float = 4.0, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes. `save_figure` adds the title and the note on simulated data."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def amount_axis(axis: Any) -> None:
    """Label `axes.xaxis` or `axes.yaxis` as money: 500m, 1.5bn."""

    def label(value: float, _: int) -> str:
        return re.sub(r"\.0+(?=\D)|(?<=\.\d)0(?=\D)", "", amount(value))

    axis.set_major_formatter(ticker.FuncFormatter(label))


def save_figure(exhibit: Exhibit, card: Path) -> None:
    """Write the PNG, the PDF, the numbers and the card that `plan.outputs` names."""
    figure = exhibit.figure
    if figure is None:
        raise ValueError(f"'{exhibit.title}' has no figure.")
    title = exhibit.title + (" (simulated data)" if exhibit.simulated else "")
    wrapped = textwrap.fill(title, int(figure.get_figwidth() * 10.5))
    figure.suptitle(wrapped, x=0.01, ha="left", fontsize=10.5, fontweight="bold")
    _plain_log_ticks(figure)
    if make_legible(figure):
        exhibit.caption += (
            " Some names are written in Latin letters, since this machine has no font for their "
            "script. Installing one, such as Noto Sans, would show them as they are."
        )
    with atomic_path(sibling(card, "figures", "png")) as scratch:
        figure.savefig(scratch, dpi=130)
    # The layout is settled, and working it out again would double the time.
    figure.set_layout_engine(None)
    with atomic_path(sibling(card, "figures", "pdf")) as scratch:
        figure.savefig(scratch, metadata={"CreationDate": None})
    write_data(exhibit, sibling(card, "figures", "csv"))
    write_card(exhibit, card, "figure")


def _plain_log_ticks(figure: Figure) -> None:
    # Matplotlib's own labels for log axes are mathematics.
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), ticker.LogFormatterMathtext):
                axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
            if isinstance(axis.get_minor_formatter(), ticker.LogFormatterMathtext):
                axis.set_minor_formatter(ticker.NullFormatter())
