"""The book's curves, and the hazards behind them."""

from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
import pandas as pd

from codefault.data.panel import PanelInfo
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.horizon.axes import label_axes, spaced, spell_out, unit
from codefault.exhibits.names import MODEL_COLOURS, MODEL_LABELS, PALETTE
from codefault.exhibits.style import new_figure
from codefault.exhibits.validation.scale import grade_ranges
from codefault.models.horizon.hazards import ForwardHazards
from codefault.reading.periods import period_label

_NO_BOOK = "No borrower is still at risk when the data end, so there is no book to draw curves for."
_SHOWN_TERMS = 12


def _book(means: pd.DataFrame, info: PanelInfo) -> str:
    first = means[means["by"] == "book"].iloc[0]
    when = period_label(int(first["index"]), info.per_year)
    return f"the {first['n']:,} borrowers at risk in {when}"


def term_structure(
    means: pd.DataFrame, hazards: Sequence[ForwardHazards], info: PanelInfo
) -> Exhibit:
    table = means.loc[
        means["by"] == "book", ["model", "ahead", "pd", "cumulative_pd", "cumulative_exit"]
    ]
    reach = {fitted.model.name: fitted.reach["event"] for fitted in hazards}
    table = table.assign(extrapolated=table["ahead"] > [reach[name] for name in table["model"]])
    rows = table[table["ahead"].isin(spaced(table["ahead"], 6))]
    shown = pd.DataFrame(
        {
            "Model": rows["model"].map(MODEL_LABELS),
            "Ahead": rows["ahead"],
            f"Fails in that {unit(info)}": rows["pd"].map("{:.2%}".format),
            "Has failed": rows["cumulative_pd"].map("{:.2%}".format),
            "Has left": rows["cumulative_exit"].map("{:.2%}".format),
            "Beyond the data": rows["extrapolated"],
        }
    )
    caption, findings = _NO_BOOK, []
    if len(table):
        last = table.iloc[-1]
        caption = f"Means over {_book(means, info)}, which is period 1 ahead."
        findings = [
            f"Of {_book(means, info)}, {last['cumulative_pd']:.1%} are expected to fail within "
            f"{spell_out(int(last['ahead']), info)} ({MODEL_LABELS[last['model']]})."
        ]
    return Exhibit(
        title="The term structure of default probabilities",
        caption=" ".join([caption, *dict.fromkeys(n for fitted in hazards for n in fitted.notes)]),
        data=table,
        display=shown,
        simulated=info.simulated,
        findings=findings,
        warnings=[
            f"{MODEL_LABELS[fitted.model.name]}, curves: {text}"
            for fitted in hazards
            for text in fitted.warnings
        ],
    )


def curves_figure(means: pd.DataFrame, info: PanelInfo, grades: list[float]) -> Exhibit:
    """The last model's curves by grade and by sector, and each model's for the whole book."""
    by_sector = bool((means["by"] == "sector").any())
    figure, panels = new_figure(1, 2 + by_sector, width=10 if by_sector else 8, height=4.6)
    if means.empty:
        return Exhibit(title=_NO_BOOK, data=means, figure=figure, simulated=info.simulated)
    model, across = means["model"].iloc[-1], f"{unit(info).capitalize()}s ahead"
    own, marker = means[means["model"] == model], "o" if means["ahead"].max() < 13 else ""
    ranges = grade_ranges(grades)
    colours = mpl.colormaps["viridis"](np.linspace(0.9, 0, len(ranges)))
    for (grade, text), colour in zip(ranges.items(), colours, strict=True):
        if len(rows := own[(own["by"] == "grade") & (own["group"] == str(grade))]):
            panels[0].plot(
                rows["ahead"], rows["cumulative_pd"], marker=marker, color=colour, label=text
            )
    label_axes(panels[0], f"(a) By the first {unit(info)}'s PD", across, "Cumulative PD")
    if by_sector:
        sectors = own[own["by"] == "sector"]
        largest = sorted(sectors.groupby("group")["n"].first().nlargest(len(PALETTE) - 1).index)
        for name in largest:
            rows = sectors[sectors["group"] == name]
            panels[1].plot(rows["ahead"], rows["cumulative_pd"], marker=marker, label=name[:24])
        which = "By sector" if len(largest) == sectors["group"].nunique() else "The largest sectors"
        label_axes(panels[1], f"(b) {which}", across, "Cumulative PD")
    for name, rows in means[means["by"] == "book"].groupby("model", sort=False):
        look = {"marker": marker, "color": MODEL_COLOURS[name], "label": MODEL_LABELS[name]}
        panels[-1].plot(rows["ahead"], rows["pd"], **look)
    label_axes(
        panels[-1], f"({'bc'[by_sector]}) The whole book", across, f"PD in that {unit(info)}"
    )
    for axes in panels:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, fontsize=7.5)
    last = own[own["by"] == "book"].iloc[-1]
    return Exhibit(
        title=f"PD curves: {last['cumulative_pd']:.1%} of the book is expected to fail within "
        + spell_out(int(last["ahead"]), info),
        caption=f"Means over {_book(means, info)}, seen from then, with exits and any common "
        f"shift allowed for. The title and the cumulative curves are by one model: "
        f"{MODEL_LABELS[model]}.",
        data=means.drop(columns="index"),
        figure=figure,
        simulated=info.simulated,
    )


def coefficients(hazards: Sequence[ForwardHazards], simulated: bool) -> Exhibit:
    table = pd.concat([fitted.summary().assign(model=fitted.model.name) for fitted in hazards])
    table = table[["model", *table.columns.drop("model")]]
    first = table[table["model"] == hazards[0].model.name]
    first = first[first["ahead"].isin(spaced(first["ahead"], 5))]
    strength = (first["estimate"] / first["std_error"]).abs().groupby(first["term"]).max()
    rows = first[first["term"].isin(strength.nlargest(_SHOWN_TERMS).index)].dropna()
    cells = [f"{row.estimate:.3g} ({row.std_error:.2g})" for row in rows.itertuples()]
    shown = rows.assign(cell=cells).pivot(index=["outcome", "term"], columns="ahead", values="cell")
    shown = shown.rename(columns="Ahead {}".format).reset_index()
    errors = ", which take each borrower's rows together" * hazards[0].smooth
    return Exhibit(
        title="Forward hazards' coefficients",
        caption=f"The clearest terms of one model ({MODEL_LABELS[hazards[0].model.name]}), on the "
        f"log-odds scale, with standard errors{errors}. The file has every model, term and period "
        "ahead. For trees they are those of the regression from which the trees start.",
        data=table,
        display=shown.rename(columns={"outcome": "Outcome", "term": "Term"}),
        simulated=simulated,
    )
