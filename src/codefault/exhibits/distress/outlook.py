"""How many of a panel's borrowers may fail next: the first screen of a run without a book."""

import pandas as pd

from codefault.data.panel import PanelInfo
from codefault.exhibits.cards import Exhibit, Headline
from codefault.exhibits.distress.sample import future_book
from codefault.exhibits.names import MODEL_COLOURS, MODEL_LABELS
from codefault.exhibits.style import OPENING_SIZE, new_figure
from codefault.models.base import Model
from codefault.risk.intervals import failure_counts


def outlook(model: Model, future: pd.DataFrame, info: PanelInfo) -> Exhibit:
    figure, axes = new_figure(**OPENING_SIZE)
    if future.empty:
        axes.set_axis_off()
        title = "No borrower is still at risk, so there is nothing to forecast"
        return Exhibit(title=title, simulated=info.simulated, data=pd.DataFrame(), figure=figure)
    period = int(future["_period"].iloc[0])
    # Copied rows hold the last period's economy, so the next one's is averaged over.
    frailty = model.frailty(period) if info.future_is_copy else model.frailty_given(future, period)
    counts = failure_counts(model.linear_predictor(future), frailty, future.get("_sector"))
    looks = {
        "independent": ("#7F7F7F", "If independent"),
        "frailty": (MODEL_COLOURS[model.name], "Correlated"),
    }
    own, curves = list(counts.values())[-1], []
    high, highest = own.quantile(0.95), own.quantile(0.999)
    for dependence, count in counts.items():
        shown = count.values <= 1.1 * highest + 1
        x, y = count.values[shown], count.probabilities[shown]
        curves.append(pd.DataFrame({"dependence": dependence, "failures": x, "probability": y}))
        colour, label = looks[dependence]
        axes.fill_between(x, y, step="mid", color=colour, alpha=0.55, lw=0, label=label)
    axes.axvline(high, color="black", lw=0.9, ls="--", label="95% VaR")
    axes.axvline(highest, color="black", lw=0.9, label="99.9% VaR")
    axes.set(xlabel="Borrowers that fail", ylabel="Probability", ylim=(0, None))
    axes.legend(loc="best", frameon=True, edgecolor="none")
    book, name = future_book(future, info), MODEL_LABELS[model.name]
    unshared = (
        f"{name} takes failures as independent, so its VaRs are too low. "
        "Add `joint` to `distress.models`."
    )
    return Exhibit(
        title=f"About {own.mean:,.0f} may fail next, and {highest:,.0f} once in 1,000",
        simulated=info.simulated,
        caption=f"{name}, for {book}. The `portfolio` study turns this into money.",
        data=pd.concat(curves),
        figure=figure,
        headlines=[
            Headline("Expected to fail next", f"{own.mean:,.0f}", f"of {len(future):,} at risk"),
            Headline("95% VaR", f"{high:,.0f}", f"failures, {high / len(future):.1%}"),
            Headline("99.9% VaR", f"{highest:,.0f}", f"failures, {highest / len(future):.1%}"),
        ],
        warnings=[] if "frailty" in counts else [unshared],
    )
