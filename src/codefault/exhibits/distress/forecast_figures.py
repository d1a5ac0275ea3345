"""Figures 1, 2, 3 and 6: out-of-sample forecasts, period by period."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from codefault.arrays import FloatArray
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.distress.coverage import no_bank
from codefault.exhibits.names import MODEL_COLOURS, MODEL_LABELS, MODEL_MARKERS, REALISED
from codefault.exhibits.style import new_figure

_MOST_TICKS = 14
# A forecast this many times the highest outcome would flatten the rest of a linear axis.
_WILD = 4
_UNITS = ((1e12, "trillions"), (1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))


def period_axis(axes: Any, periods: Sequence[str], most: int = _MOST_TICKS) -> dict[str, int]:
    """Label the x axis, and return each period's position on it."""
    step = -(-len(periods) // most)
    axes.set_xticks(range(0, len(periods), step), periods[::step])
    if sum(map(len, periods[::step])) > 60:
        axes.tick_params(axis="x", labelrotation=45)
    axes.set_xlim(-0.6, len(periods) - 0.4)
    axes.grid(axis="x", visible=False)
    return {period: place for place, period in enumerate(periods)}


def _offsets(count: int) -> FloatArray:
    return (np.arange(count) - (count - 1) / 2) * min(0.7 / count, 0.18)


def _look(model: str) -> dict[str, str]:
    return {
        "color": MODEL_COLOURS[model],
        "marker": MODEL_MARKERS[model],
        "label": MODEL_LABELS[model],
    }


def _legend(figure: Any, *panels: Any) -> None:
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = len(entries) if len(entries) < 6 else -(-len(entries) // 2)
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def _show_baseline(axes: Any, model: str, log_scores: pd.Series) -> None:
    axes.set(
        title=f"(b) Log score less the {MODEL_LABELS[model]}'s, which is written along the top: "
        "lower is better",
        ylabel="Difference in log score",
    )
    axes.axhline(0, color=MODEL_COLOURS[model], lw=0.8)
    axes.margins(y=0.18)
    where = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top"}
    for position in axes.get_xticks():
        axes.text(position, 0.99, f"{log_scores.iloc[int(position)]:.4f}", fontsize=7.5, **where)


def figure1(scores: pd.DataFrame, simulated: bool) -> Exhibit:
    models = list(scores["model"].unique())
    base = "glm" if "glm" in models else models[0]
    own = scores[scores["model"] == base].set_index("period")["log_score"]
    table = scores[["period", "model", "auc", "log_score"]].assign(
        log_score_difference=scores["log_score"] - scores["period"].map(own)
    )
    figure, (top, bottom) = new_figure(2, height=6)
    compared = "log_score_difference" if len(models) > 1 else "log_score"
    for axes, column in ((top, "auc"), (bottom, compared)):
        place = period_axis(axes, list(own.index))
        for model, offset in zip(models, _offsets(len(models)), strict=True):
            rows = table[table["model"] == model]
            axes.plot(rows["period"].map(place) + offset, rows[column], ls="", **_look(model))
    top.set(title="(a) AUC: higher is better", ylabel="AUC")
    bottom.set(title="(b) Log score: lower is better", ylabel="Log score", xlabel="Period forecast")
    if compared == "log_score_difference":
        _show_baseline(bottom, base, own)
    _legend(figure, top)
    means = table.groupby("model", sort=False)["auc"].mean().sort_values(ascending=False)
    ranking = ", ".join(f"{MODEL_LABELS[str(model)]} {value:.3f}" for model, value in means.items())
    return Exhibit(
        title="Figure 1. Ranking firms out of sample; best by mean AUC: "
        + MODEL_LABELS[means.index[0]],
        simulated=simulated,
        caption=f"Each forecast comes from a fit that never saw its rows. Mean AUC: {ranking}.",
        data=table,
        figure=figure,
    )


def _draw_intervals(
    axes: Any, rows: pd.DataFrame, scale: float, looks: dict[str, dict[str, str]] | None = None
) -> None:
    """A bar for each period and model, across a black line at the realised value."""
    outcomes = rows.drop_duplicates("period").sort_values("index")
    place = period_axis(axes, list(outcomes["period"]))
    middle = np.arange(len(outcomes))
    realised = scale * outcomes["realised"]
    axes.hlines(realised, middle - 0.42, middle + 0.42, color=REALISED, label="Realised", zorder=3)
    looks = looks or {model: _look(model) for model in rows["model"].unique()}
    for (model, look), offset in zip(looks.items(), _offsets(len(looks)), strict=True):
        own = rows[rows["model"] == model]
        x = own["period"].map(place) + offset
        axes.vlines(x, scale * own["lower"], scale * own["upper"], color=look["color"], lw=1.4)
        # On a large panel a full-sized marker would hide the interval, so its ends are marked too.
        for end in ("lower", "upper"):
            axes.plot(x, scale * own[end], "_", color=look["color"], ms=6, mew=1)
        axes.plot(x, scale * own["predicted"], ls="", ms=3, **look)


def _doubtful_fits(rows: pd.DataFrame) -> str:
    doubtful = rows[~rows["sound"]].groupby("model", sort=False)["period"].unique()
    listed = [f"{MODEL_LABELS[str(name)]} in {', '.join(when)}" for name, when in doubtful.items()]
    return f" From a fit with a warning, such as σ = 0: {'; '.join(listed)}." if listed else ""


def figure2(intervals: pd.DataFrame, simulated: bool) -> Exhibit:
    own = intervals[intervals["own"]]
    rates, debts = (own[own["quantity"] == quantity] for quantity in ("rate", "debt"))
    panels = 1 if debts.empty else 2
    figure, axes = new_figure(panels, height=1.2 + 2.6 * panels, squeeze=False)
    _draw_intervals(axes[0, 0], rates, 100)
    axes[0, 0].set(title="(a) Distress rate", ylabel="Firms entering distress (%)")
    if not debts.empty:
        largest = debts[["upper", "realised"]].to_numpy().max()
        size, word = next((unit for unit in _UNITS if largest >= 2 * unit[0]), (1, "units"))
        _draw_intervals(axes[1, 0], debts, 1 / size)
        axes[1, 0].set(title="(b) Debt in distress", ylabel=f"Exposure ({word} of the data's unit)")
        axes[1, 0].set_ylim(bottom=0)
    axes[-1, 0].set_xlabel("Period forecast")
    _legend(figure, axes[0, 0])
    return Exhibit(
        title="Figure 2. Forecasts of total distress: does the 90% interval reach the black line?",
        simulated=simulated,
        caption="Markers are out-of-sample means and bars 90% intervals, computed from the exact "
        "distribution. Only a model with a frailty lets firms fail together. Where a few firms "
        "hold most of the debt, they set the width of its interval, frailty or not."
        + _doubtful_fits(rates),
        data=intervals.drop(columns="index"),
        figure=figure,
    )


def figure3(banks: pd.DataFrame, min_connections: int, simulated: bool) -> Exhibit:
    models = list(banks["model"].unique())
    panels = max(len(models), 1)
    figure, grid = new_figure(panels, height=1.3 + 1.6 * panels, squeeze=False, sharey=True)
    names = sorted(banks["bank"].unique())
    for axes, model, letter in zip(grid[:, 0], models, "abcdefgh", strict=False):
        rows = banks[banks["model"] == model]
        place = period_axis(axes, list(rows.sort_values("index")["period"].unique()))
        offset = dict(zip(names, _offsets(len(names)), strict=True))
        x = rows["period"].map(place) + rows["bank"].map(offset)
        colours = np.where(rows["breach"], REALISED, MODEL_COLOURS[model]).tolist()
        axes.vlines(x, 0, 100 * rows["var"], colors=colours, lw=2.5, alpha=0.45)
        axes.scatter(x, 100 * rows["realised"], c=colours, s=14, zorder=3)
        count = f"{rows['breach'].sum()} of {len(rows)} breached"
        axes.set(title=f"({letter}) {MODEL_LABELS[model]}: {count}", ylabel="Distress rate (%)")
    caption = no_bank(min_connections)
    if models:
        grid[0, 0].set_ylim(bottom=0)
        grid[-1, 0].set_xlabel("Period forecast, with a bar for each bank")
        keys = [
            Line2D([], [], color="grey", lw=2.5, alpha=0.45, label="95% VaR (top of the bar)"),
            Line2D([], [], color="grey", marker="o", ls="", label="Realised"),
            Line2D([], [], color=REALISED, marker="o", ls="", label="Breach"),
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=3)
        shown = ", ".join(names[:10]) + (", ..." if len(names) > 10 else "")
        caption = f"The portfolios of Table 1. Within a period, from the left: {shown}."
    else:
        grid[0, 0].set_axis_off()
        grid[0, 0].text(0.5, 0.5, caption, ha="center", wrap=True)
    return Exhibit(
        title="Figure 3. The banks' 95% VaRs: one in twenty should be breached",
        simulated=simulated,
        caption=caption,
        data=banks.drop(columns="index"),
        figure=figure,
    )


def figure6(
    forecast: pd.DataFrame, fitted: pd.DataFrame, choice: Mapping[str, Any], simulated: bool
) -> Exhibit:
    """`fitted` has the GLMM's in-sample intervals, under the models "glmm" and "glmm_macro"."""
    series = choice["windows"]["all"]["winner"]
    panels = 1 if fitted.empty else 2
    figure, grid = new_figure(panels, height=1.4 + 2.6 * panels, squeeze=False)
    forecast = forecast[forecast["own"]].drop(columns="own")
    _draw_intervals(grid[0, 0], forecast, 100)
    grid[0, 0].set_title("(a) Out of sample, each model with the macro series")
    wild = forecast[forecast["predicted"] > _WILD * forecast["realised"].max()]
    doubt = ""
    if not wild.empty:
        grid[0, 0].set_yscale("log")
        grid[0, 0].set_title("(a) Out of sample, each model with the macro series (log scale)")
        doubt = (
            f" The forecasts for {', '.join(wild['period'].unique())} are far above any outcome, "
            "as when a slope learned from few periods meets a new extreme of the series."
        )
    if not fitted.empty:
        looks = {
            "glmm": {"color": "#7F7F7F", "marker": "x", "label": "Frailty GLMM, no macro series"},
            "glmm_macro": _look("glmm"),
        }
        _draw_intervals(grid[1, 0], fitted, 100, looks)
        grid[1, 0].set_title(f"(b) In sample, the frailty GLMM without and with {series}")
    for axes in grid[:, 0]:
        axes.set_ylabel("Firms entering distress (%)")
    grid[-1, 0].set_xlabel("Period")
    _legend(figure, *grid[:, 0])
    covered = forecast.groupby("model", sort=False)["covered"].sum()
    counts = ", ".join(f"{MODEL_LABELS[str(model)]} {count}" for model, count in covered.items())
    table = pd.concat([forecast.assign(panel="a"), fitted.assign(panel="b")])
    return Exhibit(
        title="Figure 6. Does a lagged macro series bring the 90% intervals to the black line?",
        simulated=simulated,
        caption="Each window uses the series with the lowest AIC in its own rows. The trees take "
        "it in a second step, a logistic regression on their score and the series. Of "
        f"{forecast['period'].nunique()} forecasts, the interval covers this many: {counts}."
        + doubt
        + _doubtful_fits(forecast),
        data=table.drop(columns="index"),
        figure=figure,
    )
