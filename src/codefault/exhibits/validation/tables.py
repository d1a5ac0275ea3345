"""Calibration tests by grade, discrimination, and the stability of the population."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from codefault.config.validation import ValidationSettings
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.names import MODEL_LABELS
from codefault.exhibits.validation.scale import grade_ranges
from codefault.risk.calibration import assign_grades, grade_tests, population_stability
from codefault.risk.forecasts import Forecasts
from codefault.risk.frailty import Frailty
from codefault.risk.scores import auc_interval, brier_score

ASSUMED_SIGMA = 0.2
_NOTABLE_SHIFT = 0.25


def _reference_frailty(
    models: Sequence[Forecasts], sigma: float | None
) -> tuple[dict[int, Frailty], str]:
    """The frailty that the correlated test grants every model in each period, and its source."""
    periods = {period for model in models for period in model.frailty}
    glmm = next((model for model in models if model.model == "glmm"), None)
    if sigma is not None:
        source = f"a frailty of σ = {sigma:g}"
    elif models[0].cross_section:
        sigma = 0.0
        source = "no frailty, since the hold-out shares its period with the training rows"
    elif glmm and periods <= set(glmm.frailty):
        return glmm.frailty, "the frailty that the GLMM estimated before that period"
    else:
        sigma = ASSUMED_SIGMA
        source = f"an assumed frailty of σ = {sigma:g} (set distress.validation.sigma, or fit glmm)"
    return dict.fromkeys(periods, Frailty.normal(sigma)), source


def _p_value(p: float, significance: float) -> str:
    return ("<0.01" if p < 0.01 else f"{p:.2f}") + ("*" if p < significance else "")


def grade_test_table(
    models: Sequence[Forecasts], settings: ValidationSettings, simulated: bool
) -> Exhibit:
    frailties, source = _reference_frailty(models, settings.sigma)
    ranges, significance = grade_ranges(settings.grades), settings.significance
    by_period = {
        (model.model, model.label(period)): grade_tests(
            rows["_event"], rows["pd"], settings.grades, frailties[period]
        ).assign(sigma=frailties[period].sd)
        for model in models
        for period, rows in model.by_period()
    }
    tests = pd.concat(by_period, names=["model", "period"]).reset_index(level=["model", "period"])
    tests.insert(3, "pd_range", tests["grade"].map(ranges))

    used = sorted(tests["grade"].unique())
    shown = []
    for (name, period), rows in by_period.items():
        cells = {
            grade: f"{_p_value(alone, significance)} / {_p_value(joint, significance)}"
            for grade, alone, joint in rows[["grade", "jeffreys_p", "correlated_p"]].itertuples(
                index=False
            )
        }
        by_grade = {f"PD {ranges[grade]}": cells.get(grade, "") for grade in used}
        shown.append({"Model": MODEL_LABELS[name], "Period": period, **by_grade})

    rejected = tests[["jeffreys_p", "correlated_p"]] < significance
    counts = "; ".join(
        f"{MODEL_LABELS[str(name)]} {rows['jeffreys_p'].sum()} and "
        f"{rows['correlated_p'].sum()} of {len(rows)}"
        for name, rows in rejected.groupby(tests["model"].to_numpy(), sort=False)
    )
    correlated = "the one that allows for correlation" if tests["sigma"].any() else "the exact one"
    return Exhibit(
        title="Is any grade's PD too low? Two tests per grade and period",
        caption=(
            "Each cell gives two one-sided p-values: the Jeffreys test, which takes defaults as "
            f"independent, and the exact chance of at least as many defaults under {source}. "
            f"A star marks a value below {significance:g}; with right PDs at most about "
            f"{100 * significance:g}% of second values have one, often in the same period."
        ),
        simulated=simulated,
        data=tests,
        display=pd.DataFrame(shown),
        findings=[
            f"Grade-periods whose PD is too low at the {100 * significance:g}% level, by the "
            f"Jeffreys test and by {correlated}: {counts}."
        ],
    )


def discrimination_table(models: Sequence[Forecasts], simulated: bool) -> Exhibit:
    records = []
    for model in models:
        for period, rows in model.by_period():
            events = rows["_event"].to_numpy()
            area, brier = auc_interval(events, rows["pd"]), brier_score(events, rows["pd"])
            unskilled = events.mean() * (1 - events.mean())
            records.append(
                {
                    "model": model.model,
                    "period": model.label(period),
                    "n": len(events),
                    "events": int(events.sum()),
                    "auc": area.auc,
                    "auc_std_error": area.std_error,
                    "auc_lower": area.lower,
                    "auc_upper": area.upper,
                    "brier": brier,
                    "brier_skill": 1 - brier / unskilled if unskilled else np.nan,
                }
            )
    scores = pd.DataFrame(records)
    limits = zip(scores["auc_lower"], scores["auc_upper"], strict=True)
    display = {
        "Model": scores["model"].map(MODEL_LABELS),
        "Period": scores["period"],
        "Firms": scores["n"].map("{:,}".format),
        "Events": scores["events"].map("{:,}".format),
        "AUC": scores["auc"].map("{:.3f}".format, na_action="ignore"),
        "95% interval": [
            "" if np.isnan(low) else f"{low:.3f} to {high:.3f}" for low, high in limits
        ],
        "Brier score": scores["brier"].map("{:.5f}".format),
        "Brier skill": scores["brier_skill"].map("{:.1%}".format, na_action="ignore"),
    }
    return Exhibit(
        title="Out-of-sample AUC with its confidence interval, and the Brier score",
        caption=(
            "The interval is DeLong's, and needs two events. A lower Brier score is better. Skill "
            "is its gain over giving every firm the period's realised rate."
        ),
        simulated=simulated,
        data=scores,
        display=pd.DataFrame(display),
    )


def stability_table(
    models: Sequence[Forecasts], bounds: Sequence[float], simulated: bool
) -> Exhibit:
    records = []
    for model in models:
        history: list[np.ndarray] = []
        for period, rows in model.by_period():
            counts = np.bincount(assign_grades(rows["pd"], bounds), minlength=len(bounds) + 2)[1:]
            records.append(
                {
                    "model": model.model,
                    "period": model.label(period),
                    "n": len(rows),
                    "psi_previous": population_stability(history[-1], counts)
                    if history
                    else np.nan,
                    "psi_first": population_stability(history[0], counts) if history else np.nan,
                    **{f"share_grade_{g}": n / len(rows) for g, n in enumerate(counts, start=1)},
                }
            )
            history.append(counts)
    stability = pd.DataFrame(records)
    compared = stability.dropna(subset="psi_previous")
    display: dict[str, dict[str, str]] = {
        period: {"Period": period} for period in stability["period"]
    }
    for row in compared.to_dict("records"):
        cell = f"{row['psi_previous']:.3f} / {row['psi_first']:.3f}"
        display[row["period"]][MODEL_LABELS[row["model"]]] = cell
    jumps = compared[compared["psi_previous"] > _NOTABLE_SHIFT].groupby("model", sort=False)[
        "period"
    ]
    warnings = [
        f"{MODEL_LABELS[str(name)]}: firms moved markedly between grades in {', '.join(periods)} "
        f"(stability index above {_NOTABLE_SHIFT})."
        for name, periods in jumps
    ]
    return Exhibit(
        title="Population stability of the grades",
        caption=(
            "The population stability index against the previous forecast period, and against the "
            "first forecast period. By convention below 0.1 is stable and "
            f"above {_NOTABLE_SHIFT} a marked shift. Models are refitted each period, so a shift "
            "can come from the firms or from the model."
        ),
        simulated=simulated,
        data=stability,
        display=pd.DataFrame(display.values()),
        warnings=warnings,
    )
