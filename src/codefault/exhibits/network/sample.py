"""The covariates: what they are (the paper's Table 1), and how they differ by outcome (Table 2)."""

import pandas as pd

from codefault.data.network_sample import SampleInfo
from codefault.exhibits.cards import Exhibit


def definitions(firms: pd.DataFrame, info: SampleInfo) -> Exhibit:
    rows = [
        {
            "covariate": name,
            "definition": info.definitions.get(name, "A column of the file"),
            "category": info.categories.get(name, ""),
            "kind": "number" if _is_number(firms[name]) else f"{firms[name].nunique()} levels",
        }
        for name in info.covariates
    ]
    data = pd.DataFrame(rows, columns=["covariate", "definition", "category", "kind"])
    shown = data if info.categories else data.drop(columns="category")
    return Exhibit(
        title="Table 1. Covariates of the sector network's models",
        caption="Every model also has an intercept.",
        simulated=info.simulated,
        data=data,
        display=shown.rename(columns=str.capitalize),
        checks=info.checks,
    )


def statistics_by_outcome(firms: pd.DataFrame, covariates: list[str]) -> pd.DataFrame:
    """Means and standard deviations on the training rows; a category gives each level's share."""
    training = firms[~firms["_holdout"]]
    failed, rows = training["_event"] == 1, []
    for name in covariates:
        column = training[name]
        levels = [None] if _is_number(column) else sorted(column.dropna().unique())
        for level in levels:
            values = column if level is None else column == level
            moments = [(part.mean(), part.std()) for part in (values[~failed], values[failed])]
            rows.append((name if level is None else f"{name}[{level}]", *moments[0], *moments[1]))
    columns = ["term", "non_failed_mean", "non_failed_sd", "failed_mean", "failed_sd"]
    return pd.DataFrame(rows, columns=columns)


def statistics(firms: pd.DataFrame, info: SampleInfo) -> Exhibit:
    data = statistics_by_outcome(firms, info.covariates)
    events = firms.loc[~firms["_holdout"], "_event"]
    header = ["Covariate", "Non-failed: mean", "Non-failed: sd", "Failed: mean", "Failed: sd"]
    return Exhibit(
        title="Table 2. Covariates of failed and non-failed firms",
        caption=f"The {len(events):,} training rows, {int(events.sum()):,} of them failed, before "
        "any winsorising.",
        simulated=info.simulated,
        data=data,
        display=data.set_axis(header, axis="columns"),
    )


def _is_number(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column)
