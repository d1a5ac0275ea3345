"""How many borrowers have failed, and how many have left, by each age."""

from pathlib import Path

import pandas as pd

from codefault.data.panel import PanelInfo, read_panel
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.horizon.axes import label_axes, spaced, spell_out, unit
from codefault.exhibits.names import PALETTE, REALISED
from codefault.exhibits.style import new_figure
from codefault.models.horizon.incidence import ALL, aged_rows, cumulative_incidence

# Among fewer borrowers at risk, one failure makes a visible step.
_FEWEST_DRAWN = 30


def _incidence(panel: Path, outcomes: Path, info: PanelInfo) -> pd.DataFrame:
    rows = read_panel(panel, [*info.roles, *["_age"] * info.spells])
    if not info.spells:
        rows = aged_rows(rows, read_panel(outcomes, ["_id", "_period"]))
    return cumulative_incidence(rows, info.exits_until)


def _method(info: PanelInfo) -> str:
    age = "the loan's start" if info.spells else "a borrower's first row in the data"
    return (
        "Aalen and Johansen's estimate, in which leaving competes with failing and borrowers who "
        f"are still at risk count as far as they are seen. Age is in {unit(info)}s since {age}."
    )


def incidence_table(panel: Path, outcomes: Path, info: PanelInfo) -> Exhibit:
    table = _incidence(panel, outcomes, info)
    rows = table[table["age"].isin(spaced(table["age"], 8)) & (table["sector"] == ALL)]
    shown = pd.DataFrame(
        {
            "Age": rows["age"],
            "At risk": rows["at_risk"],
            "Failed by then": rows["cumulative_pd"].map("{:.2%}".format),
            "Left by then": rows["cumulative_exit"].map("{:.2%}".format),
        }
    )
    return Exhibit(
        title="Cumulative incidence by age",
        caption=f"{_method(info)} The file has every age and sector.",
        data=table,
        display=shown,
        simulated=info.simulated,
    )


def incidence_figure(panel: Path, outcomes: Path, info: PanelInfo) -> Exhibit:
    table = _incidence(panel, outcomes, info)
    sizes = table.groupby("sector")["at_risk"].sum().drop(ALL)
    sectors = sorted(sizes.nlargest(len(PALETTE) - 1).index)
    fewest = min(_FEWEST_DRAWN, table["at_risk"].max())
    table = table[table["sector"].isin([ALL, *sectors]) & (table["at_risk"] >= fewest)]
    has_exits = bool(table["exits"].any())
    figure, (panels,) = new_figure(1, 1 + has_exits, width=9, squeeze=False)
    looks = {
        name: {"color": colour, "lw": 1.1} for name, colour in zip(sectors, PALETTE, strict=False)
    }
    looks[ALL] = {"color": REALISED, "lw": 2.2}
    parts = (("cumulative_pd", "(a) Failed"), ("cumulative_exit", "(b) Left without failing"))
    for axes, (column, title) in zip(panels, parts, strict=False):
        for name, rows in table.groupby("sector", sort=False):
            axes.plot(rows["age"], rows[column], label=name, **looks[name])
        label_axes(axes, title * has_exits, f"Age, in {unit(info)}s", "Share of those who started")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    last = table[table["sector"] == ALL].iloc[-1]
    some = f" The {len(sectors)} largest of {len(sizes)} sectors are drawn." * (
        len(sizes) > len(sectors)
    )
    return Exhibit(
        title=f"By an age of {spell_out(int(last['age']), info)}, {last['cumulative_pd']:.1%} of "
        "borrowers have failed" + f" and {last['cumulative_exit']:.1%} have left" * has_exits,
        caption=f"{_method(info)} A line ends where fewer than {fewest} are at risk.{some}",
        data=table,
        figure=figure,
        simulated=info.simulated,
    )
