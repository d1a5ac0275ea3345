"""The calibration plot."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import ticker

from codefault.exhibits.cards import Exhibit
from codefault.exhibits.names import MODEL_COLOURS, MODEL_LABELS, MODEL_MARKERS
from codefault.exhibits.style import new_figure
from codefault.risk.calibration import assign_grades, jeffreys_interval
from codefault.risk.forecasts import Forecasts

_SMALLEST_RATE = 1e-5


def _by_grade(model: Forecasts, bounds: Sequence[float]) -> pd.DataFrame:
    frame = model.frame.assign(model=model.model, grade=assign_grades(model.frame["pd"], bounds))
    grades = frame.groupby(["model", "grade"], as_index=False).agg(
        n=("pd", "size"), events=("_event", "sum"), predicted_rate=("pd", "mean")
    )
    lower, upper = jeffreys_interval(grades["events"], grades["n"])
    return grades.assign(realised_rate=grades["events"] / grades["n"], lower=lower, upper=upper)


def calibration_figure(
    models: Sequence[Forecasts], bounds: Sequence[float], simulated: bool
) -> Exhibit:
    grades = pd.concat([_by_grade(model, bounds) for model in models], ignore_index=True)
    columns = len(models) if len(models) <= 3 else (len(models) + 1) // 2
    rows = -(-len(models) // columns)
    figure, panels = new_figure(
        rows, columns, height=1.0 + 2.7 * rows, squeeze=False, sharex=True, sharey=True
    )
    rates = grades[["predicted_rate", "realised_rate"]].to_numpy()
    least = 100 * max(rates[rates > 0].min(initial=1) / 2, _SMALLEST_RATE)
    most = min(100, max(200 * rates.max(), 10 * least))
    for axes, (name, points) in zip(panels.flat, grades.groupby("model", sort=False), strict=False):
        colour, some = MODEL_COLOURS[str(name)], points["events"].to_numpy() > 0
        predicted, realised, lower, upper = (
            np.maximum(100 * points[column].to_numpy(), least)
            for column in ("predicted_rate", "realised_rate", "lower", "upper")
        )
        axes.plot([least, most], [least, most], color="black", linewidth=0.8, linestyle=":")
        axes.vlines(predicted, lower, upper, color=colour, linewidth=1.2)
        marker = MODEL_MARKERS[str(name)]
        axes.plot(predicted[some], realised[some], marker, color=colour)
        axes.plot(
            predicted[~some],
            realised[~some],
            marker,
            color=colour,
            mfc="white",
            clip_on=False,
            in_layout=False,
        )
        axes.set(xscale="log", yscale="log", xlim=(least, most), ylim=(least, most))
        axes.set_title(MODEL_LABELS[str(name)])
        axes.tick_params(labelbottom=True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_minor_locator(ticker.NullLocator())
    for axes in panels.flat[len(models) :]:
        axes.set_visible(False)
    figure.supxlabel("Mean forecast PD of the grade (%)", fontsize=9)
    figure.supylabel("Realised rate (%)", fontsize=9)
    pooled = (
        "of the hold-out firms" if models[0].cross_section else "pooled over the forecast periods"
    )
    return Exhibit(
        title="Calibration: a grade above the dotted line failed more often than forecast",
        caption=(
            f"One point per rating grade, {pooled}, on log scales. Bars are 95% Jeffreys "
            "intervals; they take defaults as independent and are too short if there is frailty. "
            "A hollow point on the lower edge is a grade without an event."
        ),
        simulated=simulated,
        data=grades,
        figure=figure,
    )
