"""Tables of the three fitted models: the paper's Tables 4 and 5, and the fits on all rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from codefault.data.preparation.leaks import doubt_of_auc
from codefault.exhibits.cards import Exhibit, Headline, format_cell
from codefault.exhibits.network.names import COMPARED, ESTIMATORS, MODELS, RULES
from codefault.models.network.graphical import GraphicalProbit
from codefault.models.network.probits import Probit, SectorProbit
from codefault.risk.scores import auc_interval, log_score

Models = tuple[GraphicalProbit, SectorProbit, Probit]


def coefficients(models: Models, title: str, simulated: bool) -> Exhibit:
    data = pd.concat([model.summary().assign(model=model.name) for model in models])
    data = data[["model", *data.columns.drop("model")]].reset_index(drop=True)
    cells = [
        f"{format_cell(estimate)} ({error:.2g}){' †' if p_value < 0.05 else ''}"
        for estimate, error, p_value in data[["estimate", "std_error", "p_value"]].to_numpy()
    ]
    shown = pd.DataFrame(np.reshape(cells, (len(models), -1)).T, columns=list(MODELS.values()))
    shown.insert(0, "Term", data["term"][: len(shown)])
    return Exhibit(
        title=title,
        caption=f"{models[0].record.n:,} rows. Estimates on each covariate's own scale, with "
        "standard errors in brackets; † marks significance at 5%. The graphical model's standard "
        "errors allow for estimating the sector covariance, given its links.",
        simulated=simulated,
        data=data,
        display=shown,
    )


def accuracies(predictions: pd.DataFrame, threshold: float) -> pd.DataFrame:
    failed = predictions["_event"].to_numpy() == 1
    rows = []
    for model in COMPARED:
        chance = predictions[model].to_numpy()
        area = auc_interval(failed, chance)
        rows.append(
            {
                "model": model,
                "threshold": threshold,
                "non_failed_correct": (chance[~failed] <= threshold).mean(),
                "failed_correct": (chance[failed] > threshold).mean(),
                "auc": area.auc,
                "auc_lower": area.lower,
                "auc_upper": area.upper,
                "log_score": log_score(failed, chance),
            }
        )
    return pd.DataFrame(rows)


def classification(model: GraphicalProbit, predictions: pd.DataFrame, simulated: bool) -> Exhibit:
    threshold = model.record.events / model.record.n
    data = accuracies(predictions, threshold)
    shown = {
        "Model": data["model"].map(COMPARED),
        "Non-failed correct": data["non_failed_correct"].map("{:.2%}".format),
        "Failed correct": data["failed_correct"].map("{:.2%}".format),
        "AUC": data["auc"].map("{:.4f}".format),
        "95% interval": [
            "" if np.isnan(lower) else f"{lower:.3f} to {upper:.3f}"
            for lower, upper in data[["auc_lower", "auc_upper"]].to_numpy()
        ],
        "Log score": data["log_score"],
    }
    graphical, sector, probit, dummies = data["auc"]
    finding = (
        f"On {len(predictions):,} held-out rows the network's AUC is {graphical:.3f}. A probit "
        f"with region and sector dummies scores {dummies:.3f}, one with sector effects "
        f"{sector:.3f}, and one with neither {probit:.3f}."
    )
    flattered = (
        "The penalty was chosen on the hold-out rows, as in the paper, so the graphical model's "
        "hold-out figures are optimistic. `penalty: auc` keeps those rows untouched."
    )
    return Exhibit(
        title="Table 5. Classification of the hold-out rows",
        caption=f"A firm is classed as failing if its probability exceeds {threshold:.2%}, the "
        "training rows' event rate. AUC and log score need no threshold; a lower log score is "
        "better.",
        simulated=simulated,
        data=data,
        display=pd.DataFrame(shown),
        headlines=[
            Headline("Network's hold-out AUC", f"{graphical:.3f}", f"dummies: {dummies:.3f}")
        ],
        findings=[finding],
        warnings=[flattered] * (model.penalty == "holdout_auc")
        + doubt_of_auc({COMPARED["graphical"]: graphical}),
    )


def fit_records(models: Models, trained: Models, simulated: bool) -> Exhibit:
    graphical, sector, _ = models
    sigmas = [float(np.sqrt(graphical.covariance.diagonal().mean())), sector.sigma, np.nan]
    data = pd.DataFrame(
        {
            "model": model.name,
            "n": model.record.n,
            "events": model.record.events,
            "loglik": model.record.loglik,
            "sigma": sigma,
            "penalty": graphical.chosen_penalty if model is graphical else np.nan,
            "converged": model.record.converged,
        }
        for model, sigma in zip(models, sigmas, strict=True)
    )
    shown = data.assign(
        model=data["model"].map(MODELS), loglik=data["loglik"].map("{:,.1f}".format)
    )
    header = ["Model", "Rows", "Events", "Log-likelihood", "Sd of effects", "Penalty", "Converged"]
    rule = RULES.get(str(trained[0].penalty))
    return Exhibit(
        title="The three probit models on all rows",
        caption=f"The graphical model's estimator is “{ESTIMATORS[graphical.estimator]}”, with a "
        f"{graphical.regulariser} penalty {f'chosen by {rule}' if rule else 'set in the config'}. "
        "Its sd is the root of the mean sector variance. Likelihoods integrate the effects out.",
        simulated=simulated,
        data=data,
        display=shown.set_axis(header, axis="columns"),
        checks=_remarks(models, trained, "notes"),
        warnings=_remarks(models, trained, "warnings"),
    )


def covariance(model: GraphicalProbit, simulated: bool) -> Exhibit:
    data = model.network()
    links = strongest_links(data)
    header = ["Sector", "Sector ", "Covariance", "Correlation", "Partial correlation"]
    variances = data[data["sector_a"] == data["sector_b"]]
    return Exhibit(
        title="Covariance of the sectors' effects",
        caption="Linked pairs, strongest first, then each sector's variance. A partial correlation "
        "holds all other sectors fixed. The CSV file has every pair, both ways.",
        simulated=simulated,
        data=data,
        display=pd.concat([links, variances]).set_axis(header, axis="columns"),
    )


def strongest_links(network: pd.DataFrame) -> pd.DataFrame:
    """Each linked pair once, by falling strength."""
    once = network["sector_a"] < network["sector_b"]
    links = network[once & (network["partial_correlation"] != 0)]
    return links.sort_values("partial_correlation", key=lambda each: -each.abs(), kind="stable")


def effects(model: GraphicalProbit, firms: pd.DataFrame, simulated: bool) -> Exhibit:
    keys = [firms[f"_{role}"].astype(str).rename(role) for role in ("region", "sector")]
    counts = firms["_event"].groupby(keys).agg(n="size", events="sum")
    data = model.effects().join(counts, on=["region", "sector"])
    data[["n", "events"]] = data[["n", "events"]].fillna(0).astype(int)
    shown = data[data["n"] > 0].nlargest(10, "effect")
    header = ["Region", "Sector", "Effect", "Sd", "Rows", "Events"]
    return Exhibit(
        title="The cells that are riskiest beyond what their covariates explain",
        caption="Effects on the probit scale, from the graphical model on all rows. The CSV file "
        "has every cell, the empty ones too.",
        simulated=simulated,
        data=data,
        display=shown.set_axis(header, axis="columns"),
    )


def timings(costs: pd.DataFrame, slopes: pd.DataFrame | None, simulated: bool) -> Exhibit:
    data = costs.assign(fit="all rows")
    caption = "Seconds for each fit on all rows, with any path of penalties, and peak memory."
    if slopes is not None:
        means = slopes.groupby(["firms", "sectors", "estimator"])["seconds"].mean().reset_index()
        means["fit"] = "N = " + means["firms"].astype(str) + ", G = " + means["sectors"].astype(str)
        means["model"] = "table3_" + means["estimator"]
        data = pd.concat([data, means[["model", "seconds", "fit"]]], ignore_index=True)
        caption += " Then processor seconds a fit in the simulation study, its start included."
    labels = MODELS | {f"table3_{name}": label for name, label in ESTIMATORS.items()}
    shown = data.assign(model=data["model"].map(labels))[["model", "fit", "seconds", "peak_mb"]]
    return Exhibit(
        title="Time taken by the probit models",
        caption=caption,
        simulated=simulated,
        data=data,
        display=shown.set_axis(["Model", "Data", "Seconds", "Peak MB"], axis="columns"),
    )


def _remarks(models: Sequence[Probit], trained: Sequence[Probit], kind: str) -> list[str]:
    """Each sentence once, with the fits that it concerns."""
    concerned: dict[str, list[str]] = {}
    for model, on_training in zip(models, trained, strict=True):
        own = getattr(model.record, kind)
        for sentence in dict.fromkeys([*own, *getattr(on_training.record, kind)]):
            rows = "" if sentence in own else " on the training rows"
            concerned.setdefault(sentence, []).append(MODELS[model.name] + rows)
    return [f"{', '.join(fits)}: {sentence}" for sentence, fits in concerned.items()]
