"""Set our results beside the planted truth and beside the paper's."""

from pathlib import Path

import pandas as pd

from codefault.exhibits.distress.replication import Ledger
from codefault.exhibits.ledger import write_ledger
from codefault.models.firm.glmm import GLMM
from codefault.models.registry import load_model
from codefault.simulate.register.truth import Truth


def ledger(
    scores: Path,
    intervals: Path,
    banks: Path | None,
    uncertainty: Path | None,
    models: list[Path],
    macro_glmm: Path | None,
    macro: Path | None,
    planted_form: Path | None,
    truth: Path | None,
    simulated: bool,
    own_macro: bool,
    replication: Path,
) -> None:
    fits = {path.stem: load_model(path) for path in models}
    planted = Truth.load(truth) if truth else None
    rows = Ledger(simulated)
    rows.add_exact()
    rows.add_ranking(pd.read_csv(scores))
    rows.add_coverage(pd.read_parquet(intervals))
    if banks:
        rows.add_breaches(pd.read_parquet(banks))
    if isinstance(glmm := fits.get("glmm"), GLMM):
        years = glmm.period_effects["period"]
        sigmas = (planted.sigma, planted.drawn_sigma(years)) if planted else (None, None)
        rows.add_frailty("Section 6", glmm, *sigmas)
    if uncertainty:
        rows.add_parameter_uncertainty(pd.read_csv(uncertainty))
    if macro_glmm and macro:
        refitted = GLMM.load(macro_glmm)
        years, sigmas = refitted.period_effects["period"], (None, None)
        if planted and not own_macro:
            series = pd.read_parquet(macro).set_index("_period")["unemployment"]
            sigmas = planted.residual_sigma, planted.drawn_sigma(years, series.loc[years])
        rows.add_frailty("Section 7.2", refitted, *sigmas)
    rows.add_fits(fits)
    if planted and planted_form:
        rows.add_coefficients(GLMM.load(planted_form), planted)
    write_ledger(rows.entries, replication)
