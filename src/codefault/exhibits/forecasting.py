"""The distress study's basic tables: forecasts' scores, fits, coefficients and selection."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from codefault.data.preparation.leaks import doubt_of_auc
from codefault.exhibits.cards import Exhibit, format_cell
from codefault.exhibits.names import MODEL_LABELS
from codefault.models.base import Model
from codefault.risk.forecasts import Forecasts
from codefault.risk.intervals import score_rows

_LISTED_PERIODS = 5


def scores(all_forecasts: Iterable[Forecasts], simulated: bool) -> Exhibit:
    rows, warnings = [], []
    unseen: Counter[str] = Counter()
    for forecasts in all_forecasts:
        rows += score_rows(forecasts)
        warnings += _window_warnings(forecasts)
        unseen |= sum(map(Counter, forecasts.unseen.values()), Counter())
    table = pd.DataFrame(rows)
    table["covered"] = table["realised_rate"].between(
        table["lower"] - 1e-12, table["upper"] + 1e-12
    )
    ranked = table.dropna(subset="auc")
    # A period with one event can reach 1 by luck, so periods count by their events.
    aucs = (ranked["auc"] * ranked["events"]).groupby(ranked["model"], sort=False).sum()
    aucs /= ranked.groupby("model", sort=False)["events"].sum()
    warnings = doubt_of_auc(aucs.rename(MODEL_LABELS).to_dict()) + warnings
    shown = pd.DataFrame(
        {
            "Model": table["model"].map(MODEL_LABELS),
            "Period": table["period"],
            "Firms": table["n"],
            "Events": table["events"],
            "AUC": table["auc"].map(lambda value: "" if math.isnan(value) else f"{value:.3f}"),
            "Log score": table["log_score"].map("{:.4f}".format),
            "Realised": table["realised_rate"].map("{:.2%}".format),
            "Predicted": table["predicted_rate"].map("{:.2%}".format),
            "90% interval": [f"{row.lower:.2%} to {row.upper:.2%}" for row in table.itertuples()],
            "99% VaR": table["upper_99"].map("{:.2%}".format),
            "99.9% VaR": table["upper_999"].map("{:.2%}".format),
            "Tail probability": table["tail_probability"].map(_probability),
            "Interval score": table["interval_score"].map("{:.4f}".format),
            "Covered": table["covered"],
            "Sound fit": table["sound"],
        }
    )
    return Exhibit(
        title="Out-of-sample forecasts",
        caption="Each row is forecast by a model that saw none of it. A higher AUC and a lower log "
        "score are better. The interval and the VaRs are for the share of firms that enter "
        "distress. The tail probability is the chance that the model gave to an outcome at least "
        "this bad. The interval score is the width plus 20 times any miss, so lower is better.",
        data=table,
        display=shown,
        simulated=simulated,
        findings=_score_findings(table),
        checks=[
            f"{count:,} forecast rows have a level of '{name}' that their training window lacks. "
            "They are treated as its most common level."
            for name, count in unseen.items()
        ],
        warnings=warnings,
    )


def _probability(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else f"{value:.2g}"


def _window_warnings(forecasts: Forecasts) -> list[str]:
    periods = defaultdict(list)
    for period, warnings in forecasts.warnings.items():
        for warning in warnings:
            periods[warning].append(forecasts.label(period))
    name = MODEL_LABELS[forecasts.model]
    return [f"{name}, forecast for {_listed(when)}: {text}" for text, when in periods.items()]


def _listed(periods: list[str]) -> str:
    if len(periods) <= _LISTED_PERIODS:
        return ", ".join(periods)
    return f"{len(periods)} periods from {periods[0]} to {periods[-1]}"


def _score_findings(table: pd.DataFrame) -> list[str]:
    by_model = table.groupby("model", sort=False)
    ranked = by_model["auc"].mean().dropna().sort_values(ascending=False, kind="stable")
    listed = ", ".join(f"{MODEL_LABELS[model]} {value:.3f}" for model, value in ranked.items())
    periods = table["period"].nunique()
    if periods == 1:
        return [f"AUC on the {table['n'].iloc[0]:,} firms forecast, best first: {listed}."]
    return [f"Mean out-of-sample AUC over {periods} periods, best first: {listed}."]


def fits(models: Sequence[Model], simulated: bool) -> Exhibit:
    rows, findings = [], []
    for model in models:
        record = model.record
        lower, upper = getattr(model, "sigma_interval", (math.nan, math.nan))
        frailty = {n: getattr(model, n, math.nan) for n in ("sigma", "lr_statistic", "lr_p_value")}
        sizes = {n: getattr(record, n) for n in ("n", "events", "loglik", "edf", "aic")}
        state = {"converged": record.converged, "sound": record.sound}
        note = " ".join(record.warnings + record.notes)
        interval = {"sigma_lower": lower, "sigma_upper": upper}
        rows.append({"model": model.name, **sizes, **frailty, **interval, **state, "note": note})
        if series := ", ".join(getattr(model, "lags", ())):
            findings.append(
                "The joint model learns the effect of these economy-wide series from periods, not "
                f"from rows, and carries that uncertainty into its VaR: {series}."
            )
        if model.name == "glmm" and record.sound:
            findings.append(
                f"The frailty has σ = {frailty['sigma']:.3f} (95% interval {lower:.3f} to "
                f"{upper:.3f}): a period one standard deviation worse than usual raises every "
                f"firm's odds of distress by {math.expm1(frailty['sigma']):.0%}."
            )
    table = pd.DataFrame(rows)
    headings = {"n": "Rows", "events": "Events", "loglik": "Log-likelihood", "edf": "EDF"}
    headings |= {"aic": "AIC", "sigma": "σ", "lr_statistic": "LR for σ = 0", "sound": "Sound fit"}
    shown = table[list(headings)].rename(columns=headings)
    shown.insert(0, "Model", table["model"].map(MODEL_LABELS))
    return Exhibit(
        title="Fits on all the data",
        caption="EDF is the effective degrees of freedom. A fit is sound if it converged, without "
        "separation and without a variance at zero.",
        data=table,
        display=shown,
        simulated=simulated,
        findings=findings,
        checks=[f"{MODEL_LABELS[m.name]}: {note}" for m in models for note in m.record.notes],
        warnings=[f"{MODEL_LABELS[m.name]}: {text}" for m in models for text in m.record.warnings],
    )


def coefficients(models: Sequence[Model], simulated: bool) -> Exhibit:
    columns = ["model", "term", "estimate", "std_error", "z", "p_value", "sound"]
    parts = [model.summary().assign(model=model.name, sound=model.record.sound) for model in models]
    rows = [row for part in parts for row in part.to_dict("records")]
    table = pd.DataFrame(rows, columns=columns)
    cells: dict[str, dict[str, str]] = defaultdict(dict)
    for row in table.itertuples():
        heading = MODEL_LABELS[row.model] + ("" if row.sound else " (not sound)")
        text = f"{format_cell(row.estimate)} ({format_cell(row.std_error)})"
        cells[row.term][heading] = "no finite estimate" if math.isnan(row.estimate) else text
    return Exhibit(
        title="Coefficients",
        caption="Estimates on all the data with standard errors, in log-odds per unit of the "
        "covariate. A level is compared with its covariate's most common level. A covariate that "
        "a model smooths or leaves out is blank.",
        data=table,
        display=pd.DataFrame([{"Term": term, **row} for term, row in cells.items()]),
        simulated=simulated,
    )


def selection(lasso: Mapping[str, Any], simulated: bool) -> Exhibit:
    fates = dict.fromkeys(lasso["kept"], "kept") | dict.fromkeys(lasso["excluded"], "excluded")
    fates |= dict.fromkeys(lasso["dropped"], "constant or collinear")
    rows = [(name, lasso["sizes"].get(name, 0.0), fate) for name, fate in fates.items()]
    table = pd.DataFrame(rows, columns=["covariate", "size", "outcome"])
    dropped = ", ".join(lasso["dropped"])
    return Exhibit(
        title=f"The Thresholded Lasso keeps {len(lasso['kept'])} of {len(table)} covariates",
        caption="Selection on all the data; each training window makes its own. Size is the "
        f"largest absolute standardised coefficient at the penalty {lasso['penalty']:.3g}, and the "
        f"threshold is {lasso['threshold']:.3g}.",
        data=table.sort_values("size", ascending=False, kind="stable"),
        simulated=simulated,
        checks=[f"Dropped as constant or collinear before selection: {dropped}."] * bool(dropped)
        + lasso.get("notes", []),
    )


def timings(costs: Sequence[Mapping[str, Any]], simulated: bool) -> Exhibit:
    return Exhibit(
        title="Time and memory of each fit",
        caption="The fit on all periods alone, with its tuning. Memory is the job's peak.",
        data=pd.DataFrame(costs),
        simulated=simulated,
    )
