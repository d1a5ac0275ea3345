"""A claim holds where it was planted, and not where its opposite was."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from codefault.config.network import NetworkModelSettings
from codefault.data.panel import PanelInfo
from codefault.exhibits.cards import save_table
from codefault.exhibits.claims import cycle, distress, network
from codefault.exhibits.claims.catalogue import CLAIMS
from codefault.exhibits.claims.counts import graded_counts
from codefault.exhibits.claims.table import Result, claims_table
from codefault.links import Link
from codefault.models.cycle.crossvalidation import cross_validate
from codefault.models.cycle.model import CycleModel
from codefault.models.firm.glmm import GLMM
from codefault.models.network.graphical import GraphicalProbit
from codefault.risk.evidence.units import Interval
from codefault.risk.forecasts import Forecasts
from codefault.risk.frailty import Frailty
from codefault.risk.intervals import period_intervals
from codefault.simulate.counts import Truth, draw_defaults, simulate_counts
from codefault.simulate.smes import simulate_smes
from codefault.steps.findings import join
from codefault.steps.network import fit


def verdicts(exhibit):
    return dict(zip(exhibit.data["key"], exhibit.data["verdict"], strict=True))


def panel(sigma, periods=30, firms=2000):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"_period": np.repeat(range(2000, 2000 + periods), firms)})
    rows["x"], rows["noise"] = rng.normal(size=(2, len(rows)))
    shifts = np.repeat(rng.normal(0, sigma, periods), firms)
    return rows.assign(_event=(rng.random(len(rows)) < expit(rows["x"] - 1 + shifts)).astype(int))


def distress_claims(rows, noise, cross_section=False):
    """Each model's score is the true one with some noise; the GLMM assumes a σ of 0.5."""
    forecasts = {}
    for model, weight in {**noise, "glmm": 0}.items():
        frailty = Frailty.normal(0.5) if model == "glmm" else Frailty.none()
        frame = rows.assign(logit=rows["x"] - 1 + weight * rows["noise"])
        periods = rows["_period"].unique()
        states = dict.fromkeys(periods, frailty), dict.fromkeys(periods, True)
        forecasts[model] = Forecasts(model, frame, 1, cross_section, *states)
    if cross_section:
        return distress.claims(forecasts, None, None, None, "data/firms.csv")
    intervals = pd.concat(period_intervals(each, False) for each in forecasts.values())
    glmm = GLMM().fit(rows[["x"]], rows["_event"], periods=rows["_period"])
    return distress.claims(forecasts, intervals, glmm, glmm, "data/firms.csv")


def test_distress_claims():
    planted = distress_claims(panel(0.5), {"boost": 0, "glm": 0.5, "gam": 0.3})
    assert verdicts(planted) == dict.fromkeys(CLAIMS["distress"], "holds")
    opposite = verdicts(distress_claims(panel(0), {"boost": 0.3, "glm": 0, "gam": 0.3}))
    assert opposite.pop("too_narrow") == "undecided"
    assert set(opposite.values()) == {"fails"}


def test_one_period_decides_nothing_but_a_cross_section_s_rows_do():
    rows, noise = panel(0, periods=1), {"boost": 0, "glm": 2}
    table = distress_claims(rows, noise, cross_section=True)
    assert verdicts(table) == {"trees_beat_glm": "holds"}
    assert "“Firms share a frailty” needs periods" in table.caption
    two = distress_claims(panel(0, periods=2), noise).data.set_index("key").loc["trees_beat_glm"]
    assert (two.verdict, two.note) == ("undecided", "2 periods; too few for an interval")


def cycle_claims(truth):
    rng, design = np.random.default_rng(0), simulate_counts("sectors", 4, 1, periods=30)
    design = replace(
        design,
        obligors=np.full((30, 6, 1), 20_000),
        ratings=["B"],
        defaults=np.zeros((30, 6, 1), int),
    )
    counts = draw_defaults(design, truth.draw(30, rng), Link("logit"), rng)
    fits = [CycleModel(model, chains=2, draws=1000).fit(counts) for model in (0, 1, 2, 4)]
    left_out = pd.concat(
        cross_validate(each, 0).assign(sample="main", model=each.model) for each in fits[::2]
    )
    return verdicts(cycle.claims(fits, left_out, None))


def test_cycle_claims():
    planted = cycle_claims(Truth((-3,), phi=0.2, alpha=0.9, beta=-0.2, omega=0.1))
    assert planted == dict.fromkeys(CLAIMS["cycle"], "holds")
    alternating = cycle_claims(Truth((-3,), phi=0.02, alpha=-0.8))
    del alternating["factor_predicts"]
    assert set(alternating.values()) == {"fails"}


def network_claims(sigma, folder):
    firms = simulate_smes(24_000, 100, sigma, np.random.default_rng(0))
    roles = {"failed": "_event", "region": "_region", "sector": "_sector"}
    sample = firms[[*roles, "size", "age"]].rename(columns=roles)
    sample.assign(_holdout=sample.index % 3 > 0).to_parquet(folder / "sample.parquet")
    models, held = [folder / f"{name}.json" for name in "abc"], folder / "held.parquet"
    fit.training(folder / "sample.parquet", NetworkModelSettings(path_length=4), 1, models, held)
    return verdicts(network.claims(GraphicalProbit.load(models[0]), pd.read_parquet(held), None))


def test_network_claims(tmp_path):
    assert network_claims(1.0, tmp_path) == dict.fromkeys(CLAIMS["network"], "holds")
    without_effects = network_claims(0.0, tmp_path)
    # Needless dummies cost accuracy, so any model that shrinks beats them.
    del without_effects["beats_dummies"]
    assert "holds" not in without_effects.values()


def test_findings_join_the_studies_and_label_simulated_data(tmp_path):
    clear = Result(Interval(0.5, 0.4, 0.6), "9 periods")
    tables = {
        "distress": claims_table("distress", {"frailty": clear}, "data/007.csv.gz"),
        "cycle": claims_table("cycle", {"persists": clear._replace(doubt="stuck")}, None),
        "network": claims_table("network", {}, None),
    }
    for study, table in tables.items():
        save_table(table, tmp_path / study / "cards" / "claims.json")
    join([tmp_path / study / "tables" / "claims.csv" for study in tables], tmp_path / "all.csv")
    found = pd.read_csv(tmp_path / "all.csv", dtype={"data": str})
    assert " ".join(found.columns[:8]) == "study claim data statistic estimate lower upper verdict"
    assert found[["data", "verdict"]].to_numpy().tolist() == [
        ["007", "holds"],
        ["simulated", "undecided"],
    ]
    assert "only what was planted" in tables["cycle"].caption
    assert not tables["cycle"].findings


def test_graded_counts_lose_no_row_and_share_the_defaults():
    rows = panel(0.3, periods=5).assign(_sector=lambda rows: rows["noise"] > 0)
    glmm = GLMM().fit(rows[["x"]], rows["_event"], periods=rows["_period"])
    counts = graded_counts(rows, glmm, PanelInfo(["x"])).data
    assert len(counts) == 5 * 5 * 2
    assert (counts.obligors.sum(), counts.defaults.sum()) == (len(rows), rows["_event"].sum())
    grades = counts.groupby("rating")[["obligors", "defaults"]].sum()
    assert (grades.defaults / grades.obligors).is_monotonic_increasing
    assert grades.defaults.to_numpy() == pytest.approx(grades.defaults.mean(), rel=0.1)


def test_the_manual_states_every_claim_with_its_threshold():
    page = (Path(__file__).parents[2] / "docs" / "claims.md").read_text(encoding="utf-8")
    for claim in (claim for study in CLAIMS.values() for claim in study.values()):
        assert (
            f"| {claim.words} | {claim.section} | {claim.statistic} | {claim.threshold:g} |" in page
        )
