"""Figures 4 and 5: what the frailty does to a book's risk."""

from typing import Any

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.data.panel import PanelInfo
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.distress.sample import future_book
from codefault.exhibits.names import MODEL_COLOURS
from codefault.exhibits.style import new_figure
from codefault.models.firm.glmm import GLMM
from codefault.risk.diversification import TWO_BANKS, TWO_BANKS_SIGMA, portfolio_sizes, two_banks
from codefault.risk.frailty import Frailty
from codefault.risk.intervals import LOWER, UPPER
from codefault.risk.loss import loss_distribution

_STATES = {"good": (0.05, ":"), "middle": (0.5, "-"), "bad": (0.95, "--")}
_COLOUR = MODEL_COLOURS["glmm"]
_DEPENDENCE = {
    "independent": ("#555555", "Firms independent"),
    "frailty": (_COLOUR, "With frailty"),
}


def _density(logits: FloatArray, frailty: Frailty, state: str) -> pd.DataFrame:
    loss, firms = loss_distribution(logits, frailty=frailty), len(logits)
    shown = (loss.values >= loss.quantile(1e-4)) & (loss.values <= loss.quantile(0.997))
    return pd.DataFrame(
        {
            "frailty": state,
            "rate": loss.values[shown] / firms,
            "density": loss.probabilities[shown] * firms,
            "mean": loss.mean / firms,
            "lower": loss.quantile(LOWER) / firms,
            "upper": loss.quantile(UPPER) / firms,
        }
    )


def figure4(glmm: GLMM, future: pd.DataFrame, info: PanelInfo) -> Exhibit:
    logits, frailty, book = glmm.linear_predictor(future), glmm.frailty(), future_book(future, info)
    figure, (fixed, free) = new_figure(1, 2, height=3.9, sharex=True, sharey=True)
    curves = []
    for state, (quantile, line) in _STATES.items():
        curves.append(curve := _density(logits, frailty.fixed_at(quantile), state))
        label = f"{state.capitalize()} period ({quantile:.0%})"
        fixed.plot(100 * curve["rate"], curve["density"] / 100, line, color=_COLOUR, label=label)
    curves.append(curve := _density(logits, frailty, "integrated out"))
    mean, lower, upper = curve[["mean", "lower", "upper"]].iloc[0]
    free.plot(100 * curve["rate"], curve["density"] / 100, color=_COLOUR)
    free.axvline(100 * mean, color="#555555", lw=1, label="Mean")
    free.axvline(100 * lower, color="#555555", lw=1, ls="--", label="5% and 95%")
    free.axvline(100 * upper, color="#555555", lw=1, ls="--")
    fixed.set(title="(a) The frailty fixed at a quantile", ylabel="Density (per percentage point)")
    free.set_title("(b) The frailty integrated out")
    fixed.set_ylim(0, 1.22 * fixed.get_ylim()[1])
    for axes in (fixed, free):
        axes.set_xlabel("Firms entering distress (%)")
        axes.legend(loc="upper right")
    middle = curves[1].iloc[0]
    return Exhibit(
        title="Figure 4. The forecast distress rate, with the frailty known and unknown",
        simulated=info.simulated,
        caption=f"The exact distribution for {book}, under the frailty GLMM fitted to all periods.",
        data=pd.concat(curves),
        figure=figure,
        findings=[
            f"For {book}, the frailty GLMM expects a distress rate of {mean:.2%}, with the 90% "
            f"interval [{lower:.2%}, {upper:.2%}]. In a period known to be a middling one, the "
            f"interval would be [{middle['lower']:.2%}, {middle['upper']:.2%}]."
        ],
    )


def _draw_pairs(axes: Any, table: pd.DataFrame, labels: list[str]) -> None:
    for (dependence, (colour, label)), offset in zip(_DEPENDENCE.items(), (-1, 1), strict=True):
        rows = table[table["dependence"] == dependence]
        x = np.arange(len(rows)) + 0.15 * offset
        axes.vlines(x, 100 * rows["lower"], 100 * rows["upper"], color=colour, lw=1.8, label=label)
        axes.plot(x, 100 * rows["predicted"], "o", color=colour)
    axes.set_xticks(range(len(labels)), labels)
    axes.set_xlim(-0.6, len(labels) - 0.4)
    axes.grid(axis="x", visible=False)
    axes.set_ylabel("Firms entering distress (%)")


def figure5(glmm: GLMM, future: pd.DataFrame, info: PanelInfo, seed: int) -> Exhibit:
    logits, frailty, book = glmm.linear_predictor(future), glmm.frailty(), future_book(future, info)
    sizes, banks = portfolio_sizes(logits, frailty, seed), two_banks()
    figure, (left, right) = new_figure(1, 2, height=4.1, width_ratios=[5, 3])
    _draw_pairs(left, sizes, [f"{size:,}" for size in sizes["firms"].unique()])
    left.set(title="(a) Random portfolios of these firms", xlabel="Firms in the portfolio")
    _draw_pairs(
        right, banks, [f"Bank {name}\n{bank[0]:,} firms" for name, bank in TWO_BANKS.items()]
    )
    right.set_title("(b) A made-up example, with VaRs")
    right.margins(y=0.1)
    for place, row in enumerate(banks.itertuples()):
        x = place // 2 + (0.17 if place % 2 else -0.17)
        right.text(x, 100 * row.upper + 0.03, f"{100 * row.upper:.2f}", ha="center", fontsize=8)
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    ranges = " and ".join(f"{low:.1%} to {high:.1%}" for _, low, high in TWO_BANKS.values())
    return Exhibit(
        title="Figure 5. Diversification narrows the 90% interval, but not the frailty's part",
        simulated=info.simulated,
        caption=f"Dots are means; both bars of a pair give each firm the same probability. Panel "
        f"(a) draws from {book}, with replacement where that is too few. Panel (b) uses no data: "
        f"it is the example of Christoffersen, Matin & Mølgaard, with probabilities from {ranges} "
        f"and σ = {TWO_BANKS_SIGMA}. The larger bank looks the safer only if frailty is ignored.",
        data=pd.concat([sizes.assign(panel="a"), banks.assign(panel="b")]),
        figure=figure,
    )
