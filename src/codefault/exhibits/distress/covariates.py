"""Tables 2 and 3: the covariates, and how they enter the models."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codefault.data.panel import PanelInfo, read_panel
from codefault.exhibits.cards import Exhibit, format_cell
from codefault.exhibits.names import MODEL_LABELS
from codefault.models.encoding import Encoder
from codefault.models.firm.regression import Regression
from codefault.reading.labels import MISSING_LEVEL

_STATISTICS = ["mean", "median", "sd", "min", "max"]
_KINDS = {"spline": "Spline", "tensor": "Tensor product", "varying": "Varying coefficient"}


def describe(columns: Iterable[pd.Series], winsorize: tuple[float, float] | None) -> pd.DataFrame:
    """Each covariate as the regressions see it. A categorical one has a row for each level."""
    records: list[dict[str, Any]] = []
    for column in columns:
        name = str(column.name)
        if not pd.api.types.is_numeric_dtype(column):
            shares = column.value_counts(normalize=True, dropna=False)
            for value, share in shares[shares > 0].items():
                level = MISSING_LEVEL if pd.isna(value) else value
                row = {"term": f"{name}[{level}]", "level": level, "mean": share}
                records.append({"covariate": name, "kind": "category", **row})
            continue
        learned = Encoder.learn(column.to_frame(), winsorize).numeric.get(name)
        values = (
            learned.clean(learned.read(name, column)) if learned else column.dropna().to_numpy()
        )
        low, high = values.min(), values.max()
        is_dummy = low < high and ((values == 0) | (values == 1)).all()
        numbers = (values.mean(), np.median(values), values.std(ddof=1), low, high)
        records.append(
            {"covariate": name, "kind": "dummy" if is_dummy else "number", "term": name}
            | dict(zip(_STATISTICS, numbers, strict=True))
        )
    return pd.DataFrame(records, columns=["term", "covariate", "level", "kind", *_STATISTICS])


def _stars(p_value: float) -> str:
    return "*" * sum(p_value < level for level in (0.1, 0.05, 0.01))


def table2(
    panel: Path,
    glm: Regression | None,
    selection: Mapping[str, Any] | None,
    winsorize: tuple[float, float] | None,
    info: PanelInfo,
) -> Exhibit:
    described = describe((read_panel(panel, [name])[name] for name in info.covariates), winsorize)
    excluded = selection["excluded"] if selection else []
    inference = ["term", "estimate", "std_error", "p_value"]
    if glm is None:
        table = described.reindex(columns=[*described, *inference[1:]])
    else:
        table = described.merge(glm.summary()[inference], on="term", how="left")
    is_out = table["covariate"].isin(list(excluded)) & table["estimate"].isna()
    table.insert(0, "panel", np.select([is_out, table["kind"] == "number"], ["B", "A"], "C"))
    table = table.sort_values("panel", kind="stable", ignore_index=True)
    names = [
        info.label(row.covariate) + (f": {row.level}" if row.kind == "category" else "")
        for row in table.itertuples()
    ]
    display = pd.DataFrame({"Covariate": names, "Panel": table["panel"]})
    display[["Mean", "Median", "St. dev.", "Min", "Max"]] = table[_STATISTICS]
    caption = (
        "Panel A: numbers in the regressions. Panel B: covariates that the Thresholded Lasso "
        "excludes. Panel C: dummies and categories, whose mean is their share. "
    )
    if winsorize:
        caption += (
            f"Numbers are winsorised at {100 * winsorize[0]:g}% and {100 * winsorize[1]:g}%. "
        )
    if glm is not None:
        display["GLM coefficient"] = [
            format_cell(row.estimate) + _stars(row.p_value) for row in table.itertuples()
        ]
        caption += (
            "Stars mark Wald tests at 10%, 5% and 1%; they ignore the selection. A reference "
            "level, or a term without a finite estimate, has no coefficient."
        )
        if not glm.record.sound:
            caption += " The fit is doubtful: " + " ".join(glm.record.warnings)
    return Exhibit(
        title="Table 2. The covariates over all periods",
        simulated=info.simulated,
        caption=caption.strip(),
        data=table,
        display=display,
    )


def table3(models: Sequence[Regression], info: PanelInfo) -> Exhibit:
    table = pd.concat([model.smooth_summary().assign(model=model.name) for model in models])
    table = table[["model", *table.columns[:-1]]].reset_index(drop=True)
    display = pd.DataFrame(
        {
            "Model": table["model"].map(MODEL_LABELS),
            "First covariate": table["first"].map(info.label),
            "Second covariate": table["second"].map(info.label, na_action="ignore"),
            "Type of term": table["kind"].map(_KINDS),
            "Coefficients": table["coefficients"],
            "Effective df": table["edf"],
        }
    )
    caption = (
        "Fitted to all periods. A tensor product is the pure interaction of two splines. In a "
        "varying coefficient, the second covariate's slope is a spline of the first. The GAM's "
        "terms are penalised, so their effective degrees of freedom show how much they bend."
    )
    for model in models:
        if not model.design.terms:
            caption += f" The {MODEL_LABELS[model.name]} has no non-linear term."
    return Exhibit(
        title="Table 3. Non-linear effects",
        simulated=info.simulated,
        caption=caption,
        data=table,
        display=display,
    )
