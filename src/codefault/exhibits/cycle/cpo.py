"""The numbers of Table 5."""

import itertools
import math

import pandas as pd


def compare_cpo(rows: pd.DataFrame) -> pd.DataFrame:
    """Each model's mean log CPO, and how it does against every simpler model on its sample.

    A model with no simpler one has a single row without a `rival`.
    """
    found = []
    for sample, part in rows[rows["rating"].isna()].groupby("sample"):
        scores = part.pivot(index="period", columns="model", values="log_cpo")
        pairs = [(None, scores.columns[0]), *itertools.combinations(scores.columns, 2)]
        for rival, model in sorted(pairs, key=lambda pair: pair[1]):
            row = {"sample": sample, "model": model, "periods": len(scores)}
            row |= {"mean_log_cpo": scores[model].mean(), "rival": rival}
            if rival is not None:
                lead = scores[model] - scores[rival]
                row |= {"periods_better": (lead > 0).sum(), "mean_lead": lead.mean()}
                row["lead_std_error"] = lead.std() / math.sqrt(len(lead))
            found.append(row)
    names = ["sample", "model", "periods", "mean_log_cpo", "rival", "periods_better"]
    table = pd.DataFrame(found, columns=[*names, "mean_lead", "lead_std_error"])
    return table.astype({"rival": "Int64", "periods_better": "Int64"})
