"""Which files leave the results folder. `tests/workflow/test_stale_results.py` has whole runs."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from codefault.config.settings import load_settings
from codefault.plan.freshness.stamps import Stamps
from codefault.plan.freshness.withdrawal import Withdrawal
from codefault.storage import write_text

FILES = ["cycle/tables/a.csv", "cycle/models/a.nc", "cycle/tables/asked.csv", "sweep/a/report.html"]
FILES += ["distress/data/panel.parquet", "portfolio/tables/risk.csv", "report.html"]
FILES += [f"distress/models/{name}.json" for name in ("all/glm", "all/gam", "2015/glm")]


@pytest.fixture
def withdrawal_after(tmp_path, monkeypatch):
    """Stamp every file, then take another config, whose recipe may differ."""
    monkeypatch.chdir(tmp_path)

    def wiring(config, recipe):
        settings = load_settings(config)
        rest = {"points": [], "workflow": SimpleNamespace(rules=[]), "runs": {"results": settings}}
        return SimpleNamespace(settings=settings, recipe=lambda *_: (recipe, "source"), **rest)

    stamps = Stamps(wiring({}, "first"))
    for name in FILES:
        write_text(name, f"results/{name}")
        made = ["results/distress/data/panel.parquet"] * name.startswith("portfolio")
        stamps.record(
            "rule", {"run": "results"}, [], made, [f"results/{name}"], "asked" not in name
        )
    return lambda config, recipe: Withdrawal(then := wiring(config, recipe), Stamps(then))


def moved():
    gone = [name for name in FILES if not Path("results", name).exists()]
    assert all(Path(".snakemake/outdated/results", name).read_text() == name for name in gone)
    return set(gone)


def test_a_whole_run_withdraws_only_the_exhibits_that_an_earlier_one_made_besides(withdrawal_after):
    withdrawal = withdrawal_after({"studies": ["portfolio", "cycle"]}, "first")
    withdrawal.withdraw_outdated([])
    assert not moved()
    withdrawal.withdraw_unwanted(["results/report.html", "results/portfolio/tables/risk.csv"])
    assert moved() == {"cycle/tables/a.csv"}
    assert "1 file that" in withdrawal.remark()


def test_an_input_an_idle_studys_model_and_a_sweep_stay_though_outdated(withdrawal_after):
    panel = {"data": "results/distress/data/panel.parquet", "columns": {"event": "failed"}}
    withdrawal = withdrawal_after({"distress": panel}, "second")
    withdrawal.withdraw_outdated(["results/cycle/tables/a.csv"])
    kept = {"distress/data/panel.parquet", "cycle/models/a.nc", "sweep/a/report.html"}
    assert moved() == {name for name in FILES if name not in kept and "/all/" not in name}
    withdrawal.discard(["results/report.html"])
    assert not Path(".snakemake/outdated/results/report.html").exists()


def test_a_final_model_serves_until_its_job_starts_and_outlives_its_failure(withdrawal_after):
    model = "distress/models/all/glm.json"
    withdrawal_after({}, "second").withdraw_outdated([f"results/{model}"])
    assert {model, "distress/models/all/gam.json"}.isdisjoint(moved())
    Path("results", model).unlink()
    assert model in moved()


@pytest.mark.parametrize("recipe", ["first", "second"])
def test_a_run_of_one_study_leaves_the_others_in_place(withdrawal_after, recipe):
    withdrawal = withdrawal_after({"studies": ["portfolio"]}, recipe)
    withdrawal.withdraw_outdated(
        planned := ["results/report.html", "results/portfolio/tables/risk.csv"]
    )
    withdrawal.withdraw_unwanted(planned)
    assert moved() == (
        {"report.html", "portfolio/tables/risk.csv"} if recipe == "second" else set()
    )
