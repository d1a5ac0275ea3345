"""The backtest as Snakemake runs it, from a copy of the project whose source can be edited."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

ROOT = Path(__file__).parents[2]
SCORES = "results/distress/tables/scores.csv"
MODELS = ["glm", "gam", "boost", "glmm"]

pytestmark = pytest.mark.xdist_group("distress_workflow")


def config(**changes):
    study = {
        "data": "firms.csv",
        "columns": {"id": "firm", "period": "year", "event": "failed"},
        "models": MODELS,
        "boost": {"max_trees": 20},
        "lasso": {"penalties": 10},
        "forecast_periods": [2006],
    }
    return {"distress": {**study, **changes}}


def simulated_firms():
    rng = np.random.default_rng(5)
    firms = pd.DataFrame(
        {"firm": np.tile(range(600), 6), "year": np.repeat(range(2001, 2007), 600)}
    )
    firms[["profit", "debt"]] = rng.normal(size=(len(firms), 2))
    firms["region"] = rng.choice(["east", "west"], len(firms))
    logits = -3 - firms.profit + 0.5 * firms.debt**2 + 0.5 * np.cos(2 * firms.year)
    return firms.assign(failed=(rng.random(len(firms)) < expit(logits)).astype(int))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = tmp_path_factory.mktemp("a project")
    for name in ("src", "workflow", "report", "profiles"):
        shutil.copytree(ROOT / name, root / name)
    for name in ("Snakefile", "config.yaml", "environment.yml"):
        shutil.copy(ROOT / name, root)
    simulated_firms().to_csv(root / "firms.csv", index=False)
    return root


@pytest.fixture(scope="module")
def run(project, run_workflow):
    def in_project(settings, *arguments, folder=project):
        env = {"PYTHONPATH": str(project / "src")}
        return run_workflow(folder, settings, *arguments, root=project, env=env).stdout

    in_project(config(), SCORES)
    return in_project


def planned_rules(run, settings):
    return set(re.findall(r"^ *(?:local)?rule (\w+):", run(settings, SCORES, "--dry-run"), re.M))


def test_scores_cover_every_model_and_a_second_run_does_nothing(run, project):
    scores = pd.read_csv(project / SCORES)
    assert list(scores.model) == MODELS
    assert (scores.n == 600).all() and (scores.auc > 0.65).all()
    assert ((scores.lower < scores.predicted_rate) & (scores.predicted_rate < scores.upper)).all()
    widths = (scores.upper - scores.lower).set_axis(scores.model)
    assert widths["glmm"] > 1.5 * widths["gam"]
    assert "Nothing to be done" in run(config(), SCORES)


def test_a_models_settings_rerun_that_model_and_what_follows(run):
    rules = planned_rules(run, config(gam={"smooths": ["s(debt)"]}))
    assert rules == {"distress_fit_gam", "distress_forecast", "distress_scores"}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("models/firm/glm.py", {"distress_fit_glm", "distress_forecast", "distress_scores"}),
        ("models/firm/laplace.py", {"distress_fit_glmm", "distress_forecast", "distress_scores"}),
        ("exhibits/forecasting.py", {"distress_scores"}),
    ],
)
def test_editing_source_reruns_only_what_uses_it(run, project, file, expected):
    source = project / "src" / "codefault" / file
    original = source.read_text()
    source.write_text(original + "\n# An edit.\n")
    try:
        assert planned_rules(run, config()) == expected
    finally:
        source.write_text(original)


def test_nothing_is_learned_from_the_future(run, project, tmp_path):
    firms = simulated_firms()
    future = firms.year > 2004
    firms.loc[future, ["profit", "debt"]] *= -50
    firms.loc[future, "region"] = "abroad"
    firms.loc[future, "failed"] = (firms.firm + firms.year)[future] % 2
    firms.loc[future, "firm"] = -1 - firms.firm[future]
    firms.to_csv(tmp_path / "firms.csv", index=False)
    files = [f"results/distress/models/2004/{name}.json" for name in ("selection", *MODELS)]
    run(config(), *files, folder=tmp_path)
    for file in files:
        assert (tmp_path / file).read_text() == (project / file).read_text(), file


def test_the_cause_of_a_failed_job_ends_the_terminals_output(run_workflow, tmp_path):
    simulated_firms().to_csv(tmp_path / "firms.csv", index=False)
    done = run_workflow(tmp_path, config(covariates=["proffit"]), SCORES, check=False)
    assert done.returncode != 0
    assert "Did you mean 'profit'?" in done.stdout[-1200:]
    assert "Traceback" not in done.stdout
