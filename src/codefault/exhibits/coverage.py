"""How often each model's VaR is breached in simulated histories."""

import pandas as pd

from codefault.config.coverage import HistoryDesign
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.names import MODEL_LABELS


def coverage_table(rows: pd.DataFrame, design: HistoryDesign) -> Exhibit:
    """A history's futures share one VaR, so the standard error is taken across histories."""
    rates = rows.assign(
        rate=rows["breaches"] / rows["forecasts"], tail=rows["breaches_999"] / rows["forecasts"]
    )
    table = rates.groupby("model", sort=False, as_index=False).agg(
        histories=("history", "size"),
        forecasts=("forecasts", "sum"),
        breaches=("breaches", "sum"),
        breach_rate=("rate", "mean"),
        std_error=("rate", "sem"),
        mean_var=("var", "mean"),
        quantile_loss=("quantile_loss", "mean"),
        auc=("auc", "mean"),
        breach_rate_999=("tail", "mean"),
        std_error_999=("tail", "sem"),
        mean_pd=("mean_pd", "mean"),
        realised_rate=("realised_rate", "mean"),
    )
    shown = {
        "Model": table["model"].map(MODEL_LABELS),
        "Breach rate": table["breach_rate"].map("{:.1%}".format),
        "Standard error": table["std_error"].map("{:.2%}".format),
        "Breach rate at 99.9%": table["breach_rate_999"].map("{:.2%}".format),
        "Mean PD": table["mean_pd"].map("{:.2%}".format),
        "Mean VaR, defaults": table["mean_var"],
        "Mean quantile loss": table["quantile_loss"],
        "AUC": table["auc"],
    }
    listed = "; ".join(map(" ".join, zip(shown["Model"], shown["Breach rate"], strict=True)))
    level = f"{100 * design.level:g}%"
    return Exhibit(
        title=f"Breaches of the {level} VaR in simulated histories",
        caption=(
            f"{table['histories'].iloc[0]:,} histories of {design.training_periods} periods, with "
            f"a frailty of σ = {design.sigma:g} and persistence {design.persistence:g}. "
            f"{_departures(design)}Each VaR looks {design.gap} periods ahead and meets "
            f"{design.futures:,} simulated futures. A "
            "lower quantile loss is better, and a merely high VaR raises it."
        ),
        simulated=True,
        data=table,
        display=pd.DataFrame(shown),
        findings=[f"In simulated histories the {level} VaR was breached this often: {listed}."],
    )


def _departures(design: HistoryDesign) -> str:
    loadings = ", ".join(f"{loading:g}" for loading in design.loadings or ())
    sentences = {
        "Shocks are lognormal. ": design.shocks == "lognormal",
        f"The log-odds drift by {design.drift:g} a period. ": design.drift,
        f"An economy-wide column has a slope of {design.driver:g}. ": design.driver,
        f"Economy-wide columns of pure noise: {design.noise_columns}. ": design.noise_columns,
        f"The sectors' loadings are {loadings}, and the book lies in the last. ": loadings,
    }
    return "".join(text for text, applies in sentences.items() if applies)
