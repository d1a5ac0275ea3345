"""The backtest of one model at a glance, for the report's first screen."""

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from codefault.exhibits.cards import Exhibit, Headline
from codefault.exhibits.distress.forecast_figures import period_axis
from codefault.exhibits.names import MODEL_COLOURS, MODEL_LABELS, REALISED
from codefault.exhibits.style import OPENING_SIZE, new_figure


def backtest(scores: pd.DataFrame, model: str, simulated: bool) -> Exhibit:
    rows = scores[scores["model"] == model].drop(columns="data_source")
    above = (rows["realised_rate"] > rows["upper"] + 1e-12).to_numpy()
    figure, axes = new_figure(**OPENING_SIZE)
    period_axis(axes, list(rows["period"]), most=6)
    x, colour, size = np.arange(len(rows)), MODEL_COLOURS[model], min(4.5, 130 / len(rows))
    heights = rows["upper"] - rows["lower"]
    axes.bar(x, heights, 0.7, rows["lower"], color=colour, alpha=0.35, label="90% interval")
    axes.hlines(rows["predicted_rate"], x - 0.35, x + 0.35, color=colour, label="Forecast")
    realised = rows["realised_rate"].to_numpy()
    axes.plot(x[~above], realised[~above], "o", ms=size, color=REALISED, label="Realised")
    if above.any():
        axes.plot(x[above], realised[above], "X", ms=7, color="#B00020", label="Breach")
    axes.set(xlabel="Period forecast", ylabel="Share that fails")
    axes.set_ylim(0, 1.25 * max(rows["upper"].max(), realised.max(), 1e-6))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper left", ncols=4, columnspacing=1, handletextpad=0.4, borderaxespad=0)
    name, breaches = MODEL_LABELS[model], f"{above.sum()} of {len(rows)}"
    headlines = [Headline("95% VaR breached", breaches, f"periods; {len(rows) / 20:g} expected")]
    if rows["auc"].notna().any():
        headlines.append(Headline("Out-of-sample AUC", f"{rows['auc'].mean():.3f}", name))
    return Exhibit(
        title=f"Backtest: {breaches} periods above the 95% VaR",
        simulated=simulated,
        caption=f"{name}. Each period is forecast from earlier ones alone. The top of a bar is the "
        "95% VaR of the share of borrowers that fail.",
        data=rows,
        figure=figure,
        headlines=headlines,
    )
