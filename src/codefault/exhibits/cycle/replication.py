"""McNeil and Wendin's published numbers beside ours."""

import math

import pandas as pd

from codefault.exhibits.cycle.cpo import compare_cpo
from codefault.exhibits.ledger import Entry, Published, published

Paper = dict[tuple[str, str], Published]

_FITS = {
    ("main", 1): ("Table 1", "Model 1"),
    ("main", 2): ("Table 1", "Model 2"),
    ("main", 3): ("Table 2", "Model 3"),
    ("sectors", 2): ("Table 4", "Model 2"),
    ("sectors", 4): ("Table 4", "Model 4"),
}
_LOGISTIC_VARIANCE = math.pi**2 / 3


def entries(medians: pd.DataFrame, held_out: pd.DataFrame) -> list[Entry]:
    paper = published("cycle")
    return [*_arithmetic(paper), *_recovery(paper, medians), *_comparison(paper, held_out)]


def _arithmetic(paper: Paper) -> list[Entry]:
    """The figures in the text that follow from the printed estimates."""

    def variance(exhibit: str, model: str) -> float:
        phi, alpha = (paper[exhibit, f"{model} {name}"].value for name in ("phi", "alpha"))
        return phi**2 / (1 - alpha**2)

    def percent(shared: float, unshared: float = 0.0) -> float:
        return 100 * shared / (shared + unshared + _LOGISTIC_VARIANCE)

    plain, with_macro = variance("Table 1", "Model 1"), variance("Table 1", "Model 2")
    common, sector = variance("Table 4", "Model 4"), paper["Table 4", "Model 4 omega"].value ** 2
    ours = {
        "Model 1 asset correlation, %": (percent(plain), ""),
        "fall of the factor's variance in Model 2, %": (
            100 * (1 - with_macro / plain),
            "The rounding of the printed φ and α can explain this difference.",
        ),
        "asset correlation without sector effects, %": (
            percent(variance("Table 4", "Model 2")),
            "",
        ),
        "asset correlation within a sector, %": (percent(common + sector), ""),
        "asset correlation across sectors by the paper's formula, %": (percent(common), ""),
        "asset correlation across sectors by equation 3, %": (
            percent(common, sector),
            "The paper's formula leaves ω² out of the denominator; its equation 3 has it.",
        ),
        "sector variance below the factor's, %": (100 * (1 - sector / common), ""),
    }
    return [
        paper["Section 3.4", quantity].compare(value, "exact", note=note)
        for quantity, (value, note) in ours.items()
    ]


def _recovery(paper: Paper, medians: pd.DataFrame) -> list[Entry]:
    """The tolerance is one published sd, for the bias of 40 periods, plus two standard errors."""
    found = []
    for (sample, model, name), values in medians.groupby(
        ["sample", "model", "parameter"], sort=False
    )["median"]:
        exhibit, label = _FITS[sample, model]
        if (value := paper.get((exhibit, f"{label} {name}"))) is None:
            continue
        if sample == "sectors" and name == "mu[A]":
            note = "No A obligor defaults at the planted value, so the estimate is the prior's."
            found.append(value.compare(values.mean(), "context", note=note))
        else:
            sd = paper[exhibit, f"{label} {name} sd"].value
            tolerance = sd * (1 + 2 / math.sqrt(len(values)))
            note = f"Mean posterior median over {len(values)} simulated samples."
            if name == "mu[A]":
                note += " A sample has about three A defaults, and sometimes none."
            found.append(value.compare(values.mean(), "recovery", tolerance, note))
    return found


def _comparison(paper: Paper, held_out: pd.DataFrame) -> list[Entry]:
    ours = {}
    for row in compare_cpo(held_out).itertuples():
        where = "subset" if row.sample == "sectors" else "all obligors"
        ours[f"Model {row.model} mean log CPO ({where})"] = row.mean_log_cpo
        ours[f"periods where Model {row.model} beats {row.rival} ({where})"] = row.periods_better
    return [
        paper["Table 5", quantity].compare(float(value), "context", note="On simulated counts.")
        for quantity, value in ours.items()
        if ("Table 5", quantity) in paper
    ]
