"""Default rates, the factor and the chains, drawn over time."""

from typing import Any

import numpy as np
import pandas as pd

from codefault.data.counts import Counts
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.cycle.labels import COLOURS, model_label, subset_note, symbol
from codefault.exhibits.cycle.panels import panels, time_axis
from codefault.exhibits.names import PALETTE
from codefault.exhibits.style import new_figure
from codefault.models.cycle.model import CycleModel
from codefault.reading.periods import PERIOD_NAMES

_TRACE_DRAWS = 1000


def default_rates(counts: Counts) -> Exhibit:
    obligors, defaults = counts.obligors.sum(axis=1), counts.defaults.sum(axis=1)
    rates = np.where(obligors > 0, defaults / np.maximum(obligors, 1), np.nan)
    figure, axes = panels(len(counts.ratings), sharex=True)
    for rating, (panel, name) in enumerate(zip(axes, counts.ratings, strict=True)):
        panel.plot(counts.years, 100 * rates[:, rating], ".-", color=PALETTE[0], linewidth=1)
        panel.set_title(f"{name}: {defaults[:, rating].sum():,} defaults")
        time_axis(panel)
    figure.supylabel(f"Default rate, % per {PERIOD_NAMES[counts.per_year]}", fontsize=9)
    index = pd.MultiIndex.from_product([counts.periods, counts.ratings], names=["period", "rating"])
    columns = {"obligors": obligors, "defaults": defaults, "default_rate": rates}
    return Exhibit(
        title="Figure 1. Default rates by rating over time",
        caption="Each panel has its own scale. Runs of high and of low rates mark a cycle.",
        simulated=counts.simulated,
        data=pd.DataFrame({k: v.ravel() for k, v in columns.items()}, index).reset_index(),
        figure=figure,
    )


def traces(fits: list[CycleModel]) -> Exhibit:
    (fitted,) = fits
    parameters, ratings = fitted.parameters(), fitted.counts.ratings
    rating = ratings[min(1, len(ratings) - 1)]
    wanted = (f"mu[{rating}]", "phi", f"phi[{rating}]", "alpha")
    names = [name for name in wanted if name in parameters]
    figure, axes = panels(len(names) + 1, most_columns=2)
    for panel, name in zip(axes, names, strict=False):
        panel.plot(parameters[name][:, :_TRACE_DRAWS].T, linewidth=0.4, alpha=0.7)
        panel.set(xlabel="Draw after the warm-up", ylabel=symbol(name))
    axes[-1].hist(parameters[names[-1]].ravel(), 50, density=True, color=COLOURS[fitted.model])
    axes[-1].set(xlabel=symbol(names[-1]), ylabel="Posterior density")
    kept = {name: parameters[name][:, :_TRACE_DRAWS] for name in names}
    chain, draw = np.indices(kept[names[0]].shape) + 1
    columns: dict[str, Any] = {"chain": chain, "draw": draw, **kept}
    return Exhibit(
        title=f"Figure 4. The chains of Model {fitted.model}",
        caption="One colour a chain. Converged chains overlap and show no trend.",
        simulated=fitted.counts.simulated,
        data=pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}),
        figure=figure,
    )


def macro_and_factor(fits: list[CycleModel]) -> Exhibit:
    plain, with_macro = fits
    counts = plain.counts
    macro = np.where(counts.observed, counts.filled_macro - counts.filled_macro.mean(), np.nan)
    lines = {
        "factor_model1": plain.factor_path()["median"].to_numpy(),
        "factor_model2": with_macro.factor_path()["median"].to_numpy(),
        "macro_term_model2": macro * np.median(with_macro.posterior.beta),
    }
    figure, axes = new_figure(2, height=5.2, sharex=True, sharey=True)
    shown = (
        ("macro_term_model2", f"Model 2: β × {counts.macro_name}", "What the series explains"),
        ("factor_model2", "Model 2: factor", "What it leaves to the factor"),
    )
    for panel, (line, label, title) in zip(axes, shown, strict=True):
        dashed = {"linestyle": "--", "color": COLOURS[1], "label": "Model 1: factor"}
        panel.plot(counts.years, lines["factor_model1"], **dashed)
        panel.plot(counts.years, lines[line], color=COLOURS[2], label=label)
        panel.set(title=title, ylabel=f"Effect on the {plain.link.name}, good times up")
        panel.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    time_axis(axes[1])
    return Exhibit(
        title="Figure 5. The macro series beside the unobserved factor",
        caption="Posterior medians. The series is measured from its mean over the periods.",
        simulated=counts.simulated,
        data=pd.DataFrame({"period": counts.periods, **lines}),
        figure=figure,
    )


def factors(fits: list[CycleModel]) -> Exhibit:
    figure, axes = panels(len(fits), most_columns=2, sharex=True)
    frames = []
    for panel, fitted in zip(axes, fits, strict=True):
        path, years, colour = fitted.factor_path(), fitted.counts.years, COLOURS[fitted.model]
        panel.fill_between(years, path["q05"], path["q95"], color=colour, alpha=0.25, linewidth=0)
        panel.plot(years, path["median"], color=colour)
        panel.axhline(0, color="black", linewidth=0.6)
        unit = "in units of φ" if fitted.terms.by_rating else fitted.link.name
        panel.set(title=model_label(fitted.model), ylabel=f"Factor, {unit}")
        time_axis(panel)
        frames.append(path.assign(model=fitted.model))
    return Exhibit(
        title="The credit cycle: above zero, defaults are fewer than usual",
        caption=f"The factor's posterior median and 90% interval.{subset_note(fits)}",
        simulated=fits[0].counts.simulated,
        data=pd.concat(frames, ignore_index=True),
        figure=figure,
    )
