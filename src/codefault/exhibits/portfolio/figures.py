"""The loss distribution, and where its tail comes from."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from codefault.data.book import BookInfo
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.names import PALETTE
from codefault.exhibits.portfolio.wording import largest_portfolios, percent, share, shortened
from codefault.exhibits.style import new_figure

_DEPENDENCE = {
    "independent": ("Independent defaults", PALETTE[6]),
    "frailty": ("With frailty", PALETTE[3]),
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


def loss_figure(curves: pd.DataFrame, risk: pd.DataFrame, info: BookInfo) -> Exhibit:
    shown = largest_portfolios(risk)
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
            exact = marks["numerical_error"].iloc[0] == 0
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
    top = risk[risk["level"] == risk["level"].max()].set_index(["dependence", "portfolio"])["var"]
    alone, joint = top["independent"], top["frailty"]
    title = "The loss distribution, with and without frailty"
    if not (any(info.frailty["sds"]) or info.frailty["sector_sd"]):
        title = "The loss distribution; this book has no frailty, so the two curves are the same"
    elif len(alone) == 1 and joint.iloc[0] > 1.01 * alone.iloc[0] > 0:
        rise = joint.iloc[0] / alone.iloc[0] - 1
        title = f"Frailty raises the {percent(risk['level'].max())} VaR by {rise:.0%}"
    return Exhibit(
        title=title,
        caption=(
            "Both distributions have the same PDs and so the same expected loss. Dots mark the "
            f"VaR at each level.{_selection_note(risk, shown)}"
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
        curves[name] = curve = _cumulative_shares(loans)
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
            f"Shares of exposure, expected loss and the {level} expected shortfall with frailty."
            f"{_selection_note(borrowers, shown)}"
        ),
        simulated=info.simulated,
        data=pd.concat(curves, names=["portfolio"]).add_suffix("_share").reset_index(),
        figure=figure,
    )
