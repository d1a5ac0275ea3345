"""The checks of the paper's §7, and its separate GLM for large firms."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from codefault.data.panel import PanelInfo
from codefault.exhibits.cards import Exhibit, format_cell
from codefault.exhibits.distress.coverage import QUANTITY_LABELS
from codefault.exhibits.distress.sample import future_book
from codefault.exhibits.names import MODEL_LABELS
from codefault.models.firm.glmm import GLMM
from codefault.models.firm.regression import Regression
from codefault.models.firm.uncertainty import uncertain_intervals
from codefault.risk.forecasts import Forecasts
from codefault.risk.scores import auc, log_score

_UNCERTAINTY_LABELS = {
    "none": "none",
    "coefficients": "coefficients",
    "sigma low": "σ at its lower bound",
    "sigma high": "σ at its upper bound",
}


def parameter_uncertainty(
    models: Sequence[Regression], future: pd.DataFrame, info: PanelInfo, seed: int
) -> Exhibit:
    table = pd.concat(uncertain_intervals(model, future, seed) for model in models)
    book, simulated = future_book(future, info), info.simulated
    scale = np.where(table["quantity"] == "rate", 100, 1)
    quantities = {**QUANTITY_LABELS, "rate": "Distress rate (%)"}
    display = pd.DataFrame(
        {
            "Model": table["model"].map(MODEL_LABELS),
            "Quantity": table["quantity"].map(quantities),
            "Uncertainty": table["uncertainty"].map(_UNCERTAINTY_LABELS),
            "Mean": scale * table["predicted"],
            "5%": scale * table["lower"],
            "95%": scale * table["upper"],
        }
    )
    first = table[(table["model"] == table["model"].iloc[0]) & (table["quantity"] == "rate")]
    plain, uncertain = (first.set_index("uncertainty").loc[key] for key in ("none", "coefficients"))
    return Exhibit(
        title="90% intervals with parameter uncertainty (§7.1)",
        simulated=simulated,
        caption=f"For {book}, from the fits to all periods. Coefficients are drawn from their "
        "large-sample normal distribution, and each draw acts as the common shift of the logit "
        "that changes the expected loss as much. The bounds of σ are those of its 95% profile "
        "interval.",
        data=table,
        display=display,
        findings=[
            f"Uncertain coefficients move the {MODEL_LABELS[plain['model']]}'s 90% interval of the "
            f"distress rate from [{plain['lower']:.2%}, {plain['upper']:.2%}] to "
            f"[{uncertain['lower']:.2%}, {uncertain['upper']:.2%}]."
        ],
    )


def macro_aic(choice: Mapping[str, Any], simulated: bool) -> Exhibit:
    windows = choice["windows"]
    winners = [window["winner"] for name, window in windows.items() if name != "all"]
    table = pd.DataFrame(list(windows["all"]["aic"].items()), columns=["series", "aic"])
    table = table.sort_values("aic", kind="stable", ignore_index=True)
    table["aic_above_best"] = table["aic"] - table["aic"].min()
    table["windows_won"] = [winners.count(series) for series in table["series"]]
    header = ["Series", "AIC", "Above the best", "Windows that chose it"]
    return Exhibit(
        title="The choice of a macro series (§7.2)",
        simulated=simulated,
        caption="The AIC of the GLM on all periods with one series added, at its value in the "
        "first month of the period before. Each forecast window chooses again from its own rows. "
        "The AIC takes firms as independent, so it overstates the evidence of a few periods.",
        data=table,
        display=table.set_axis(header, axis="columns"),
    )


def macro_frailty(before: GLMM, after: GLMM, choice: Mapping[str, Any], simulated: bool) -> Exhibit:
    series = choice["windows"]["all"]["winner"]
    slope = after.summary().set_index("term").reindex(["_macro"]).iloc[0]
    table = pd.DataFrame(
        {
            "macro": macro,
            "sigma": model.sigma,
            "sigma_lower": model.sigma_interval[0],
            "sigma_upper": model.sigma_interval[1],
            "likelihood_ratio": model.lr_statistic,
            "p_value": model.lr_p_value,
            "slope": slope["estimate"] if model is after else np.nan,
            "slope_std_error": slope["std_error"] if model is after else np.nan,
            "sound": model.record.sound,
        }
        for macro, model in (("none", before), (series, after))
    )
    header = ["Macro series", "σ", "2.5%", "97.5%", "Likelihood ratio", "p", "Slope"]
    verdict = "significant" if after.lr_p_value < 0.05 else "not significant"
    return Exhibit(
        title="The frailty without and with the macro series (§7.2)",
        simulated=simulated,
        caption="The frailty GLMM on all periods: σ with its profile interval, the likelihood "
        "ratio test of σ = 0 against χ² with one degree of freedom, and the series' slope.",
        data=table,
        display=table.set_axis([*header, "Its st. error", "Sound fit"], axis="columns"),
        findings=[
            f"With lagged {series} as a covariate, the frailty's σ goes from {before.sigma:.3f} to "
            f"{after.sigma:.3f}. The frailty that remains is {verdict} at 5% (likelihood ratio "
            f"{format_cell(after.lr_statistic)})."
        ],
        warnings=[f"Frailty GLMM with {series}: {warning}" for warning in after.record.warnings],
    )


def large_firms(separate: Forecasts, pooled: Mapping[str, Forecasts], simulated: bool) -> Exhibit:
    """Score every model on the rows that the separate GLM forecasts."""
    keys = ["_id", "_period"]
    books = {("glm", "large firms"): separate.frame} | {
        (model, "all firms"): each.frame.merge(separate.frame[keys], on=keys)
        for model, each in pooled.items()
    }
    records = []
    for (model, fitted_to), book in books.items():
        scores = pd.DataFrame(
            (auc(rows["_event"], rows["pd"]), log_score(rows["_event"], rows["pd"]))
            for _, rows in book.groupby("_period")
        )
        records.append((model, fitted_to, len(book), int(book["_event"].sum()), *scores.mean()))
    table = pd.DataFrame(records, columns=["model", "fitted_to", "n", "events", "auc", "log_score"])
    header = ["Model", "Fitted to", "Rows", "Distresses", "Mean AUC", "Mean log score"]
    return Exhibit(
        title="A separate GLM for large firms",
        simulated=simulated,
        caption="Out-of-sample scores on the largest firms alone, averaged over the periods. A "
        "higher AUC and a lower log score are better. A period without a distress has no AUC.",
        data=table,
        display=table.assign(model=table["model"].map(MODEL_LABELS)).set_axis(header, axis=1),
    )
