"""An exhibit, and its card: all that the report needs to show it."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from codefault.exhibits.latex import latex_table
from codefault.storage import write_csv, write_json, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHOWN_ROWS = 80

_UNITS = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))


class Headline(NamedTuple):
    """A number for the first screen, such as ("99.9% VaR", "2.56bn", "5.5% of exposure")."""

    label: str
    value: str
    note: str = ""


@dataclass(kw_only=True)
class Exhibit:
    """A table, a figure with the numbers behind it, or sentences alone.

    `data` is written in full; `display`, if given, is the form for the report and LaTeX.
    `headlines` and `findings` open the report, `checks` describe the data, and `warnings`
    doubt a fit.
    """

    title: str
    simulated: bool
    caption: str = ""
    data: pd.DataFrame | None = None
    display: pd.DataFrame | None = None
    figure: Figure | None = None
    headlines: list[Headline] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    checks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def save_notes(exhibit: Exhibit, card: Path) -> None:
    write_card(exhibit, card, "notes")


def save_table(exhibit: Exhibit, card: Path) -> None:
    """Write the CSV, the LaTeX table and the card that `plan.outputs` names."""
    write_data(exhibit, sibling(card, "tables", "csv"))
    shown = exhibit.display if exhibit.display is not None else pd.DataFrame(exhibit.data)
    header = [str(name) for name in shown.columns]
    rows = [[format_cell(cell) for cell in row] for row in shown.head(500).itertuples(index=False)]
    caption = f"{exhibit.title.rstrip('.')}. {exhibit.caption}"
    if exhibit.simulated:
        caption += " Simulated data."
    if len(rows) < len(shown):
        caption += f" The first {len(rows)} of {len(shown):,} rows."
    write_text(latex_table(header, rows, caption), sibling(card, "tables", "tex"))
    write_card(exhibit, card, "table", header=header, rows=rows[:SHOWN_ROWS], all_rows=len(shown))


def sibling(card: Path, folder: str, ending: str) -> Path:
    """The file of an exhibit that belongs to its card."""
    return card.parents[1] / folder / f"{card.stem}.{ending}"


def write_data(exhibit: Exhibit, path: Path) -> None:
    source = "simulated" if exhibit.simulated else "not simulated"
    write_csv(pd.DataFrame(exhibit.data).assign(data_source=source), path)


def write_card(exhibit: Exhibit, card: Path, kind: str, **extra: Any) -> None:
    words = ("title", "caption", "simulated", "headlines", "findings", "checks", "warnings")
    place = {"study": card.parents[1].name, "name": card.stem, "kind": kind}
    write_json({**place, **{key: getattr(exhibit, key) for key in words}, **extra}, card, "card")


def format_cell(value: Any) -> str:
    """A value as a reader wants it: about four significant digits, and blank if missing."""
    if pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if not isinstance(value, numbers.Real) or math.isinf(value):
        return str(value)
    number = float(value)
    if abs(number) >= 10_000:
        return f"{number:,.0f}"
    return f"{number:.4g}"


def amount(value: float) -> str:
    """Money as it is said: 5.85bn, 46.9m, 40,500, 12.5."""
    rounded = float(f"{value:.3g}")
    if not math.isfinite(rounded):
        return format_cell(value)
    for size, unit in _UNITS:
        if abs(rounded) >= size:
            scaled = rounded / size
            return f"{scaled:,.{(abs(scaled) < 100) + (abs(scaled) < 10)}f}{unit}"
    return f"{value:,.0f}" if abs(rounded) >= 100 else f"{rounded:g}"
