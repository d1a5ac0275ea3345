import os

import pytest

from codefault.config.models import MODELS
from codefault.errors import InputError
from codefault.locations import PACKAGE
from codefault.plan import sources
from codefault.plan.failures import MARK, show_causes
from codefault.plan.locks import claim_folder, enter_results

MODULES = {
    "step.py": (
        "from codefault.config.keys import Keys\n"
        "if TYPE_CHECKING:\n    from codefault.hint import Hint\n\n"
        "def run():\n    from codefault.models import (\n        fit,\n    )\n"
    ),
    "models/fit.py": "from codefault.solver import solve\n",
    "solver.py": "from codefault.models.fit import fit\n",
    "config/keys.py": "",
    "hint.py": "",
    "figure.py": "",
    "published/values.csv": "",
}


@pytest.fixture
def fingerprint(tmp_path, monkeypatch):
    def forget():
        for cached in (sources.source_hash, sources._module_file, sources._imports):
            cached.cache_clear()
        sources._digest.cache_clear()

    def compute():
        forget()
        return sources.source_hash(("step", "published/values.csv"))

    for name, text in MODULES.items():
        (tmp_path / "codefault" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "codefault" / name).write_text(text)
    monkeypatch.setattr(sources, "PACKAGE", tmp_path / "codefault")
    yield compute
    forget()


@pytest.mark.parametrize("name", MODULES)
def test_a_fingerprint_follows_what_a_step_runs(fingerprint, tmp_path, name):
    before = fingerprint()
    (tmp_path / "codefault" / name).write_text(MODULES[name] + "# edited\n")
    assert (fingerprint() == before) == (name in ("config/keys.py", "hint.py", "figure.py"))


def test_fingerprints_can_follow_every_import():
    for file in PACKAGE.rglob("*.py"):
        lines = [line.strip() for line in file.read_text(encoding="utf-8").splitlines()]
        assert not [line for line in lines if line.startswith(("import codefault", "from ."))], file


@pytest.mark.parametrize("step", ["distress.fit", "cycle.fit", "network.fit", "portfolio.measure"])
def test_editing_a_figure_refits_nothing(step):
    files = sources.source_files([f"steps.{step}"])
    assert len(files) > 3
    assert not [file for file in files if "exhibits" in file.relative_to(PACKAGE).parts]


def test_a_step_that_opens_a_stored_model_depends_on_every_models_code():
    modules = {name: PACKAGE / f"{where[0].replace('.', '/')}.py" for name, where in MODELS.items()}
    assert set(modules.values()) <= set(sources.source_files(["steps.portfolio.book"]))
    fitting_a_glm = sources.source_files(["steps.distress.fit", MODELS["glm"][0]])
    assert modules["glm"] in fitting_a_glm
    assert modules["boost"] not in fitting_a_glm


def test_code_among_the_settings_counts_as_source():
    assert PACKAGE / "config/expressions.py" in sources.source_files(["steps.distress.panel"])


def test_a_dead_runs_permit_is_taken_away_and_a_live_runs_is_respected(tmp_path):
    dead = tmp_path / ".codefault/runs/dead"
    dead.parent.mkdir(parents=True)
    dead.write_text("seed: 3")
    first, is_alone = enter_results(str(tmp_path), "seed: 1")
    assert is_alone
    assert not dead.exists()
    assert not enter_results(str(tmp_path), "seed: 1")[1]
    with pytest.raises(InputError, match="another run is writing"):
        enter_results(str(tmp_path), "seed: 2")
    assert first.read_text() == "seed: 1"


@pytest.fixture
def remains(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    contents = {
        ".snakemake/locks/0.output.lock": "results/a.csv\nresults/b.csv\n",
        ".snakemake/locks/1.output.lock": "results of another workflow/a.csv\n",
        "results/.partial-12-b.csv": "",
        "results/a.csv": "",
    }
    for name, text in contents.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return lambda: [(tmp_path / name).exists() for name in contents]


def test_only_what_a_dead_run_left_is_cleared(remains):
    os.close(claim_folder("results"))
    assert remains() == [False, True, False, True]


def test_a_live_runs_lock_stays(remains):
    alive = claim_folder("elsewhere")
    os.close(claim_folder("results"))
    assert all(remains())
    os.close(alive)
    os.close(claim_folder("results"))
    assert not remains()[0]


def test_each_cause_of_this_run_is_repeated_once(tmp_path, capsys):
    (tmp_path / "logs").mkdir()
    for name, cause in (("a", "No events."), ("b", "No events."), ("old", "Long cured.")):
        (tmp_path / f"logs/{name}.log").write_text(f"12:00 {MARK}{cause}\n")
    os.utime(tmp_path / "logs/old.log", (0, 0))
    show_causes(str(tmp_path), since=1000)
    assert capsys.readouterr().err.strip() == f"{MARK}No events."
