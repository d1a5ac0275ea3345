"""McNeil and Wendin's published numbers beside ours."""

import math

import numpy as np
import pandas as pd

from codefault.data.draws import Draws
from codefault.exhibits.cycle.cpo import compare_cpo
from codefault.exhibits.ledger import Entry, Published, judged_together, published
from codefault.links import Link
from codefault.models.cycle.quantities import named_parameters
from codefault.models.cycle.terms import model_terms

Paper = dict[tuple[str, str], Published]

PAPER_PERIODS = 40

_FITS = {
    ("main", 1): ("Table 1", "Model 1"),
    ("main", 2): ("Table 1", "Model 2"),
    ("main", 3): ("Table 2", "Model 3"),
    ("sectors", 2): ("Table 4", "Model 2"),
    ("sectors", 4): ("Table 4", "Model 4"),
}


def entries(medians: pd.DataFrame, held_out: pd.DataFrame) -> list[Entry]:
    paper = published("cycle")
    planted = recovery_entries(paper, medians, held_out["period"].nunique())
    return [*exact_entries(paper), *planted, *_comparison(paper, held_out)]


def _implied(paper: Paper, exhibit: str, fitted: int, read_as: int) -> dict[str, float]:
    """What a user's posterior table would hold, were a model's printed estimates its one draw."""

    def printed(name: str) -> np.ndarray:
        number = paper.get((exhibit, f"Model {fitted} {name}"))
        return np.full((1, 1), number.value if number else 0.0)

    unused = np.zeros((1, 1, 1))
    scales = {name: printed(name) for name in ("phi", "alpha", "omega")}
    draw = Draws(mu=unused, beta=unused, loading=unused + 1, factor=unused, **scales)
    named = named_parameters(draw, model_terms(read_as, has_macro=True), Link("logit"))
    return {name: values.item() for name, values in named.items()}


def exact_entries(paper: Paper) -> list[Entry]:
    """The figures in the text that follow from the printed estimates."""
    plain, with_macro = _implied(paper, "Table 1", 1, 1), _implied(paper, "Table 1", 2, 2)
    sectors = _implied(paper, "Table 4", 4, 4)
    ours = {
        "Model 1 asset correlation, %": (plain["asset_correlation"], ""),
        "fall of the factor's variance in Model 2, %": (
            1 - (with_macro["sigma"] / plain["sigma"]) ** 2,
            "The rounding of the printed φ and α can explain this difference.",
        ),
        "asset correlation without sector effects, %": (
            _implied(paper, "Table 4", 2, 2)["asset_correlation"],
            "",
        ),
        "asset correlation within a sector, %": (sectors["asset_correlation_within"], ""),
        "asset correlation across sectors by the paper's formula, %": (
            _implied(paper, "Table 4", 4, 2)["asset_correlation"],
            "This is Model 2's formula, with Model 4's estimates.",
        ),
        "asset correlation across sectors by equation 3, %": (
            sectors["asset_correlation_across"],
            "The paper's formula leaves ω² out of the denominator; its equation 3 has it.",
        ),
        "sector variance below the factor's, %": (
            1 - (sectors["omega"] / sectors["sigma"]) ** 2,
            "",
        ),
    }
    return [
        paper["Section 3.4", quantity].compare(100 * share, "exact", note=note)
        for quantity, (share, note) in ours.items()
    ]


def recovery_entries(paper: Paper, medians: pd.DataFrame, periods: int) -> list[Entry]:
    """The tolerance is one published sd, for the bias of a short series, plus two standard errors.

    That sd is scaled to the number of periods. Where rows are judged together, the bias counts as
    a further error with half of it.
    """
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
            sd = paper[exhibit, f"{label} {name} sd"].value * math.sqrt(PAPER_PERIODS / periods)
            tolerance = sd * (1 + 2 / math.sqrt(len(values)))
            error = sd * math.sqrt(1 / 4 + 1 / len(values))
            note = f"Mean posterior median over {len(values)} simulated samples."
            if name == "mu[A]":
                note += " A sample has about three A defaults, and sometimes none."
            found.append(value.compare(values.mean(), "recovery", tolerance, note, error))
    return found + judged_together(found, "small estimates")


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
