"""Next period's defaults, and how such forecasts did in the past."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from codefault.data.counts import Counts
from codefault.exhibits.cards import Exhibit, Headline
from codefault.exhibits.cycle.labels import (
    COLOURS,
    SAMPLES,
    SUBSET_NOTE,
    baseline,
    model_label,
    subset_note,
)
from codefault.exhibits.cycle.panels import panels, time_axis
from codefault.models.cycle.model import CycleModel
from codefault.models.cycle.predictive import TOTAL, describe

_MOST_BARS = 150
_HEADINGS = {"mean": "Expected", "q05": "5%", "q95": "95%", "q99": "99%"}


def forecast_table(fits: list[CycleModel]) -> Exhibit:
    simulated = [fitted.simulate_next() for fitted in fits]
    frames = {
        fitted.model: describe(defaults, fitted.counts.next_book, fitted.counts.ratings)
        for fitted, defaults in zip(fits, simulated, strict=True)
    }
    rows = pd.concat(frames, names=["model"]).reset_index(0)
    main = baseline(fits)
    counts, total = main.counts, frames[main.model].iloc[-1]
    finding = (
        f"For {counts.next_period}, Model {main.model} expects {total['mean']:,.0f} defaults "
        f"among {total['obligors']:,} obligors, and more than {total['q99']:,} once in 100."
    )
    if 0 in frames and main.model not in (0, 4):
        finding += f" Without the factor that limit would be {frames[0]['q99'].iloc[-1]:,}."
    return Exhibit(
        title=f"Defaults to expect in {counts.next_period}",
        caption=(
            "The predictive distribution allows for the factor's next step and for the "
            f"uncertainty of every parameter.{subset_note(fits)}"
        ),
        simulated=counts.simulated,
        data=rows.assign(period=counts.next_period),
        display=rows.rename(columns=lambda name: _HEADINGS.get(name, name.capitalize())),
        headlines=[
            Headline(
                f"Defaults in {counts.next_period}",
                f"{total['mean']:,.0f}",
                f"expected, of {total['obligors']:,} rated",
            ),
            Headline("Once in 100", f"over {total['q99']:,}", f"defaults, by Model {main.model}"),
        ],
        findings=[finding],
    )


def forecast_figure(fits: list[CycleModel]) -> Exhibit:
    simulated = [fitted.simulate_next() for fitted in fits]
    counts = baseline(fits).counts
    names = [*counts.ratings, TOTAL]
    figure, axes = panels(len(names))
    frames = []
    for column, (panel, name) in enumerate(zip(axes, names, strict=True)):
        reach = max(2, *(np.quantile(defaults[:, column], 0.995) for defaults in simulated))
        width = 1 + int(reach // _MOST_BARS)
        for fitted, defaults in zip(fits, simulated, strict=True):
            values, tally = np.unique(defaults[:, column], return_counts=True)
            chances = tally / len(defaults)
            columns = {"defaults": values, "probability": chances}
            frames.append(pd.DataFrame({"model": fitted.model, "rating": name, **columns}))
            if fitted.counts.sectors == counts.sectors:
                size = int(reach // width) + 1
                heights = np.bincount(values // width, chances, size)[:size] / width
                edges, label = np.arange(size + 1) * width - 0.5, model_label(fitted.model)
                panel.stairs(heights, edges, color=COLOURS[fitted.model], label=label, lw=1.2)
        panel.set(title=name, xlabel="Defaults")
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.supylabel("Probability", fontsize=9)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    omitted = " Model 4, fitted to another sample, is in the CSV only." * bool(subset_note(fits))
    return Exhibit(
        title=f"The distribution of defaults in {counts.next_period}",
        caption=f"From {len(simulated[0]):,} simulated periods for each model.{omitted}",
        simulated=counts.simulated,
        data=pd.concat(frames, ignore_index=True),
        figure=figure,
    )


def backtest_table(rows: pd.DataFrame, simulated: bool) -> Exhibit:
    marked = rows.assign(
        inside=rows["defaults"].between(rows["q05"], rows["q95"]),
        above=rows["defaults"] > rows["q95"],
    )
    table = marked.groupby(["sample", "model", "rating"], sort=False, as_index=False).agg(
        forecasts=("inside", "size"),
        inside_90=("inside", "sum"),
        above_95=("above", "sum"),
        mean_crps=("crps", "mean"),
    )
    totals = table[table["rating"] == TOTAL]
    shown = {
        "Sample": totals["sample"].map(SAMPLES),
        "Model": totals["model"].map(model_label),
        "Forecasts": totals["forecasts"],
        "Inside the 90% interval": totals["inside_90"],
        "Above the 95% limit": totals["above_95"],
        "Mean ranked probability score": totals["mean_crps"],
    }
    return Exhibit(
        title="Backtest of the one-period forecasts",
        caption=(
            "Each period's total defaults, forecast from a fit to earlier periods alone; the CSV "
            "has each rating too. The ranked probability score is in defaults, and lower is "
            "better. A macro term uses only what was published by the forecast's date."
        ),
        simulated=simulated,
        data=table,
        display=pd.DataFrame(shown),
    )


def backtest_figure(rows: pd.DataFrame, counts: dict[str, Counts]) -> Exhibit:
    totals = rows[rows["rating"] == TOTAL].groupby(["model", "sample"])
    figure, axes = panels(len(totals), sharex=True, sharey=True)
    for panel, ((model, sample), part) in zip(axes, totals, strict=True):
        years = counts[sample].years[pd.Index(counts[sample].periods).get_indexer(part["period"])]
        panel.vlines(years, part["q05"], part["q95"], COLOURS[model], linewidth=4, alpha=0.5)
        panel.plot(years, part["median"], "_", color=COLOURS[model], markersize=7)
        panel.plot(years, part["defaults"], "o", color="black", markersize=3)
        panel.set_title(model_label(model))
        time_axis(panel)
    figure.supylabel("Defaults in all ratings", fontsize=9)
    note = f" {SUBSET_NOTE}" if len(counts) > 1 else ""
    return Exhibit(
        title="Defaults (dots) against the 90% intervals forecast a period earlier",
        caption=f"The dash is the forecast's median.{note}",
        simulated=any(sample.simulated for sample in counts.values()),
        data=rows,
        figure=figure,
    )
