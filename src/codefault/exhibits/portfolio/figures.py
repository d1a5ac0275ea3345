"""The loss distribution, and where its tail comes from."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codefault.data.book import BookInfo
from codefault.exhibits.cards import Exhibit, amount
from codefault.exhibits.names import PALETTE
from codefault.exhibits.portfolio.wording import (
    by_borrower,
    largest_portfolios,
    percent,
    share,
    shortened,
)
from codefault.exhibits.style import OPENING_SIZE, amount_axis, new_figure

_DEPENDENCE = {
    "independent": ("Independent defaults", PALETTE[6]),
    "frailty": ("Correlated defaults", PALETTE[3]),
}
_MEASURES = {
    "exposure": ("Exposure", PALETTE[6]),
    "expected_loss": ("Expected loss", PALETTE[0]),
    "es_contribution": ("Expected shortfall", PALETTE[3]),
}
_SHOWN_SECTORS = 8
_TOP_BORROWERS = 25


def _selection_note(frame: pd.DataFrame, shown: list[str]) -> str:
    count = frame["portfolio"].nunique()
    return (
        f" Shown are the {len(shown)} largest of {count} portfolios." if count > len(shown) else ""
    )


def _title(axes: Axes, text: str, name: str, shown: list[str]) -> None:
    axes.set_title(
        f"{shortened(name, 20)}: {text[0].lower()}{text[1:]}" if len(shown) > 1 else text
    )


def _one_book(curves: pd.DataFrame, risk: pd.DataFrame) -> Figure:
    """Both distributions in one panel, with the figures of the first screen marked."""
    figure, axes = new_figure(**OPENING_SIZE)
    top = risk[risk["level"] == risk["level"].max()].set_index("dependence").to_dict("index")
    joint, alone = top["frailty"], top["independent"]
    right = max(1.12 * joint["es"], 1.05 * alone["var"]) or 1.0
    heights = {}
    for dependence, (label, colour) in _DEPENDENCE.items():
        curve = curves[curves["dependence"] == dependence]
        edges = np.append(curve["loss_from"], curve["loss_below"].iloc[-1])
        heights[dependence] = density = curve["probability"].to_numpy() / np.diff(edges)
        axes.stairs(density, edges, color=colour, fill=True, alpha=0.6, label=label)
    peak = min(max(map(np.max, heights.values())), 2.5 * heights["frailty"].max())
    # Where one bin holds much of the probability, the rest shows only on a logarithmic scale.
    if curves.loc[curves["dependence"] == "frailty", "probability"].max() > 0.3:
        axes.set(yscale="log", ylim=(1e-5 * peak, 100 * peak), ylabel="Density, log scale")
    else:
        axes.set(ylim=(0, 1.2 * peak), ylabel="Density")
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    axes.set(xlabel="Loss", xlim=(0, right), yticks=[])
    amount_axis(axes.xaxis)
    axes.grid(visible=False)
    level, colour = percent(joint["level"]), _DEPENDENCE["frailty"][1]
    marks = [
        ("Expected loss", joint["expected_loss"], 0.99, "black", "left"),
        (f"{level} VaR", joint["var"], 0.62, colour, "right"),
        ("ES", joint["es"], 0.44, colour, "left"),
    ]
    if abs(joint["var"] - alone["var"]) > 0.01 * joint["var"]:
        near = 0 < joint["var"] - alone["var"] < 0.17 * right
        grey = "#555555"
        marks.append(("VaR if\nindependent", alone["var"], 0.42, grey, "right" if near else "left"))
    for label, loss, height, ink, side in marks:
        axes.axvline(loss, ymax=height, color=ink, linewidth=1)
        axes.annotate(
            f"{label}\n{amount(loss)}",
            (loss, height),
            xycoords=("data", "axes fraction"),
            xytext=(3 if side == "left" else -3, 0),
            textcoords="offset points",
            ha=side,
            va="top",
            color=ink,
            fontsize=8.5,
        )
    axes.legend(loc="upper right" if joint["expected_loss"] < 0.4 * right else "upper left")
    return figure


def _several_books(curves: pd.DataFrame, risk: pd.DataFrame, shown: list[str]) -> Figure:
    """A row for each portfolio: its distribution, and its tail."""
    figure, rows = new_figure(len(shown), 2, height=1.2 + 2.4 * len(shown), squeeze=False)
    for name, (body, tail) in zip(shown, rows, strict=True):
        for dependence, (label, colour) in _DEPENDENCE.items():
            curve = curves[(curves["portfolio"] == name) & (curves["dependence"] == dependence)]
            marks = risk[(risk["portfolio"] == name) & (risk["dependence"] == dependence)]
            scale = 100 / (marks["exposure"].iloc[0] or 1)
            edges = scale * np.append(curve["loss_from"], curve["loss_below"].iloc[-1])
            density = curve["probability"] / np.diff(edges)
            body.stairs(density, edges, color=colour, fill=True, alpha=0.55, label=label)
            # Between two grid losses the chance of exceeding is that of reaching the next.
            exact = marks["grid_error"].iloc[0] == 0
            reach = 100 * curve["probability_at_least"].clip(lower=1e-12)
            width = 3 if dependence == "independent" else 1.5
            style = "steps-pre" if exact else "default"
            tail.plot(edges[:-1], reach, color=colour, linewidth=width, drawstyle=style)
            tail.plot(scale * marks["var"], 100 * (1 - marks["level"]), "o", color=colour)
        mean = scale * marks["expected_loss"].iloc[0]
        body.axvline(mean, color="black", linestyle=":", linewidth=1, label="Expected loss")
        for var, level in zip(marks["var"], marks["level"], strict=True):
            point, text = (scale * var, 100 * (1 - level)), f"{percent(level)} VaR"
            tail.annotate(text, point, xytext=(6, 3), textcoords="offset points", fontsize=8)
        body.set(xlabel="Loss (% of exposure)", ylabel="Density (per percentage point)")
        tail.set(xlabel="Loss (% of exposure)", ylabel="Chance of a larger loss (%)", yscale="log")
        tail.set_ylim(10 * (1 - marks["level"].max()), 130)
        _title(body, "Distribution", name, shown)
        _title(tail, "Tail", name, shown)
    figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def loss_figure(curves: pd.DataFrame, risk: pd.DataFrame, info: BookInfo) -> Exhibit:
    shown = largest_portfolios(risk)
    figure = _one_book(curves, risk) if len(shown) == 1 else _several_books(curves, risk, shown)
    top = risk[risk["level"] == risk["level"].max()].set_index(["dependence", "portfolio"])
    alone, joint = top.loc["independent", "var"], top.loc["frailty", "var"]
    title = "The loss, with independent and correlated defaults"
    if top.loc["independent", "es"].equals(top.loc["frailty", "es"]):
        title = "The loss; this book's defaults are independent"
    elif len(alone) == 1 and joint.iloc[0] > 1.01 * alone.iloc[0] > 0:
        ratio = joint.iloc[0] / alone.iloc[0]
        change = f"by {ratio - 1:.0%}" if ratio < 2 else f"{ratio:.1f}-fold"
        title = f"Correlation raises the {percent(risk['level'].max())} VaR {change}"
    marks = " Dots mark the VaR at each level." * (len(shown) > 1)
    return Exhibit(
        title=title,
        caption=(
            "Both distributions have the same PDs and so the same expected loss."
            f"{marks}{_selection_note(risk, shown)}"
        ),
        simulated=info.simulated,
        data=curves,
        figure=figure,
    )


def _cumulative_shares(loans: pd.DataFrame) -> pd.DataFrame:
    """Shares held by the first borrowers in order of ES contribution, at log-spaced counts."""
    ranked = loans.sort_values("es_contribution", ascending=False, kind="stable")[list(_MEASURES)]
    counts = np.append(np.geomspace(1, len(ranked), 150).round(), min(_TOP_BORROWERS, len(ranked)))
    counts = np.unique(counts).astype(int)
    shares = (ranked.cumsum() / ranked.sum()).iloc[counts - 1]
    return shares.set_axis(pd.Index(counts, name="borrowers"))


def _draw_sectors(axes: Axes, loans: pd.DataFrame) -> None:
    totals = loans.groupby("sector", observed=True)[list(_MEASURES)].sum()
    shares = (100 * totals / totals.sum()).sort_values("es_contribution", ascending=False)
    labels = [shortened(name) for name in shares.index]
    values = shares.to_numpy()
    if len(labels) > _SHOWN_SECTORS + 1:
        labels = [*labels[:_SHOWN_SECTORS], f"{len(labels) - _SHOWN_SECTORS} others"]
        values = np.vstack([values[:_SHOWN_SECTORS], values[_SHOWN_SECTORS:].sum(axis=0)])
    places = np.arange(len(labels))
    for index, (_, colour) in enumerate(_MEASURES.values()):
        axes.barh(places + 0.27 * (index - 1), values[:, index], height=0.27, color=colour)
    axes.set_yticks(places, labels)
    axes.set(xlabel="Share of the total (%)", ylim=(len(labels) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)


def concentration_figure(borrowers: pd.DataFrame, info: BookInfo) -> Exhibit:
    shown, by_sector = largest_portfolios(borrowers), "sector" in borrowers
    figure, rows = new_figure(
        len(shown), 1 + by_sector, height=1.3 + 2.5 * len(shown), squeeze=False
    )
    curves = {}
    for name, row in zip(shown, rows, strict=True):
        loans = borrowers[borrowers["portfolio"] == name]
        curves[name] = curve = _cumulative_shares(by_borrower(loans))
        for column, (label, colour) in _MEASURES.items():
            row[0].plot(curve.index, 100 * curve[column], color=colour, label=label)
        row[0].set(xscale="log", ylim=(0, 102), ylabel="Cumulative share (%)")
        row[0].set_xlabel("Borrowers, largest ES contribution first")
        row[0].xaxis.set_minor_locator(ticker.NullLocator())
        _title(row[0], "By borrower", name, shown)
        if by_sector:
            _draw_sectors(row[1], loans)
            _title(row[1], "By sector", name, shown)
    figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    level, first = percent(borrowers["level"].iloc[0]), curves[shown[0]]
    title = f"Where the {level} expected shortfall comes from"
    if len(shown) == 1 and first.index[-1] > _TOP_BORROWERS and first.notna().all(axis=None):
        top = first.loc[_TOP_BORROWERS].to_dict()
        title = (
            f"{_TOP_BORROWERS} borrowers with {share(top['exposure'])} of the exposure make "
            f"{share(top['es_contribution'])} of the {level} expected shortfall"
        )
    return Exhibit(
        title=title,
        caption=(
            f"Shares of exposure, expected loss and the {level} expected shortfall."
            f"{_selection_note(borrowers, shown)}"
        ),
        simulated=info.simulated,
        data=pd.concat(curves, names=["portfolio"]).add_suffix("_share").reset_index(),
        figure=figure,
    )
