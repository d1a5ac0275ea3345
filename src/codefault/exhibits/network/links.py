"""The path of penalties (the paper's Figure 4) and the network that it leads to (Figure 5)."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from codefault.arrays import FloatArray, IntArray
from codefault.data.network_sample import SampleInfo
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.names import PALETTE, counted
from codefault.exhibits.network.fits import strongest_links
from codefault.exhibits.network.names import COLOURS, RULES
from codefault.exhibits.style import new_figure
from codefault.models.network.graphical import GraphicalProbit

MOST_DRAWN = 30
_TOGETHER, _APART = PALETTE[3], PALETTE[0]


def penalty_path(model: GraphicalProbit, simulated: bool) -> Exhibit:
    path = model.path
    scores = {"holdout_auc": "Hold-out rows", "validation_auc": "Validation split"}
    scores = {column: label for column, label in scores.items() if path[column].notna().any()}
    figure, grid = new_figure(1 + bool(scores), height=3 + 2.2 * bool(scores), sharex=True)
    panels = np.atleast_1d(grid)
    for (column, label), colour in zip(
        scores.items(), (COLOURS["graphical"], PALETTE[2]), strict=False
    ):
        panels[0].plot(path[column], "o-", color=colour, label=label)
        panels[0].set(ylabel="AUC\n(higher is better)")
    panels[-1].plot(path["ebic"] - path["ebic"].min(), "o-", color=COLOURS["graphical"])
    panels[-1].set(ylabel="eBIC above its least\n(lower is better)")
    chosen = path[path["chosen"]].iloc[0]
    for axes in panels:
        axes.axvline(chosen.name, color="black", linestyle="--", linewidth=1, label="Chosen")
    panels[0].legend()
    ticks = path.iloc[:: -max(1, round(len(path) / 10))]
    labels = [
        f"{'∞' if np.isinf(penalty) else f'{penalty:.2g}'}\n{links:.0f}".replace("nan", "failed")
        for penalty, links in ticks[["penalty", "links"]].to_numpy(float)
    ]
    panels[-1].set_xticks(ticks.index, labels)
    panels[-1].set_xlabel("Penalty, and below it the number of links")
    rule = RULES[str(model.penalty)]
    return Exhibit(
        title=f"Figure 4. The path of penalties: the choice by {rule.split(' ')[0]} keeps "
        + counted(int(chosen["links"]), "link"),
        caption=f"Fits to the {model.record.n:,} training rows, from independent sectors (left) to "
        f"maximum likelihood (right). The penalty is chosen by {rule}."
        + (
            " The model is then refitted on the chosen links, so its AUC differs a little."
            if model.refits
            else ""
        ),
        simulated=simulated,
        data=path,
        figure=figure,
    )


def network(model: GraphicalProbit, info: SampleInfo) -> Exhibit:
    pairs, size = model.network(), len(model.sectors)
    links = strongest_links(pairs)
    correlations = pairs["correlation"].to_numpy().reshape(size, size)
    order = _neighbourly_order(correlations)
    names = [model.sectors[sector] for sector in order]
    figure, (ring, grid) = new_figure(1, 2, width=11, height=6, width_ratios=[1.25, 1])
    _draw_ring(ring, names, links.head(MOST_DRAWN), model.thin_sectors)
    ring.set_title(f"The {MOST_DRAWN} strongest links" if len(links) > MOST_DRAWN else "Links")
    _draw_grid(grid, names, correlations[np.ix_(order, order)])
    summary = f"{len(links):,} of the {size * (size - 1) // 2:,} pairs of sectors are linked"
    caption = (
        f"The graphical model on all {model.record.n:,} rows. Linked sectors move together across "
        "regions even with all other sectors held fixed; a wider line is a stronger partial "
        "correlation. The correlations on the right include what passes through other sectors."
    )
    if model.thin_sectors:
        caption += " Hollow sectors have too few events or non-events to be given links."
    return Exhibit(
        title=f"Figure 5. The sector network: {summary}",
        caption=caption,
        simulated=info.simulated,
        data=links,
        figure=figure,
        findings=[_finding(summary, links, info.planted_links)],
    )


def _finding(summary: str, links: pd.DataFrame, planted: list[list[str]]) -> str:
    if links.empty:
        return f"{summary}: at this penalty the sectors' effects are independent."
    top = links.iloc[0]
    sentence = (
        f"{summary}, most strongly {top['sector_a']} and {top['sector_b']} (partial correlation "
        f"{top['partial_correlation']:.2f})."
    )
    if planted:
        found = set(map(frozenset, links[["sector_a", "sector_b"]].to_numpy()))
        hits = len(found & set(map(frozenset, planted)))
        sentence += f" They include {hits} of the {len(planted)} links that were planted."
    return sentence


def _neighbourly_order(correlations: FloatArray) -> IntArray:
    """Sectors in the leaf order of average-linkage clustering, so that links stay short."""
    if len(correlations) < 3:
        return np.arange(len(correlations))
    from scipy.cluster.hierarchy import leaves_list, linkage  # slow to import, and needed only here

    distances = (1 - np.abs(correlations)).clip(0)[np.triu_indices(len(correlations), 1)]
    return np.asarray(leaves_list(linkage(distances, "average", optimal_ordering=True)))


def _short(name: str) -> str:
    return name if len(name) <= 30 else f"{name[:29]}…"


def _draw_ring(axes: Axes, names: list[str], links: pd.DataFrame, thin: list[str]) -> None:
    angles = np.pi / 2 - 2 * np.pi * (np.arange(len(names)) + 0.5) / len(names)
    places = dict(zip(names, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    along = np.linspace(0, 1, 30)[:, np.newaxis]
    strongest = links["partial_correlation"].abs().max()
    for first, second, strength in links[
        ["sector_a", "sector_b", "partial_correlation"]
    ].to_numpy():
        start, end = places[first], places[second]
        # Bowing towards the centre keeps a link clear of the sectors between its ends.
        curve = (1 - along) ** 2 * start + along * (1 - along) * (start + end) / 2 + along**2 * end
        colour, line = (_TOGETHER, "-") if strength > 0 else (_APART, "--")
        width = 0.4 + 4 * abs(strength) / strongest
        axes.plot(*curve.T, line, color=colour, linewidth=width, alpha=0.75)
    for (name, place), angle in zip(places.items(), np.degrees(angles), strict=True):
        face = "white" if name in thin else "#333333"
        axes.plot(
            *place, "o", color="#333333", markerfacecolor=face, markersize=min(9, 300 / len(names))
        )
        axes.text(
            1.07 * place[0],
            1.07 * place[1],
            textwrap.fill(_short(name), 16) if len(names) <= 30 else _short(name),
            fontsize=min(9, 450 / len(names)),
            ha="left" if place[0] >= 0 else "right",
            va="center",
            rotation=(angle if place[0] >= 0 else angle + 180) * (len(name) > 3 or len(names) > 30),
            rotation_mode="anchor",
        )
    reach = 1.15 + 0.04 * min(16, max(map(len, names)))
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()
    if len(links):
        keys = [
            Line2D([], [], color=_TOGETHER, linewidth=2, label="Move together"),
            Line2D([], [], color=_APART, linewidth=2, linestyle="--", label="Move apart"),
        ]
        title = f"Widest line: partial correlation {strongest:.2f}"
        axes.legend(handles=keys, title=title, ncols=2, loc="upper center", bbox_to_anchor=(0.5, 0))


def _draw_grid(axes: Axes, names: list[str], correlations: FloatArray) -> None:
    image = axes.imshow(correlations, cmap="RdBu_r", vmin=-1, vmax=1)
    labels, size = [_short(name) for name in names], min(8.5, 210 / len(names))
    axes.set_xticks(range(len(names)), labels, rotation=90, fontsize=size)
    axes.set_yticks(range(len(names)), labels, fontsize=size)
    axes.set_title("Correlation of the sectors' effects")
    axes.grid(visible=False)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label="Correlation")
