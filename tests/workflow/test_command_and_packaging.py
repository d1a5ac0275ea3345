import ast
import re
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from codefault.cli import main, snakemake_arguments

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NEEDED = [Requirement(line) for line in PROJECT["dependencies"]]
CONDA_NAMES = {"matplotlib-base": "matplotlib", "snakemake-minimal": "snakemake"}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    for name in ("SNAKEMAKE_PROFILE", "CODEFAULT_LAUNCHER"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("given", ["", "cycle", "-n --configfile c.yaml", "--config seed=2"])
def test_all_cores_are_the_default(given):
    arguments = snakemake_arguments(given.split())
    assert arguments[2:] == ["--cores=all", *given.split()]


@pytest.mark.parametrize("given", ["-c1", "-c 2", "--cores=2", "-kj4", "--jobs 3", "--profile x"])
def test_the_users_cores_stand(given):
    assert snakemake_arguments(given.split())[2:] == given.split()


def test_the_slurm_profile_is_found_from_any_folder_unless_the_user_has_one():
    bundled = ROOT / "workflow/profiles/slurm"
    assert snakemake_arguments(["--profile", "slurm"])[-1] == str(bundled)
    assert snakemake_arguments(["--profile=workflow/profiles/slurm"])[-1] == f"--profile={bundled}"
    Path("slurm").mkdir()
    Path("slurm/config.yaml").write_text("jobs: 3")
    assert snakemake_arguments(["--profile", "slurm"])[-1] == "slurm"


def test_init_writes_a_config_and_names_the_command_in_use(capsys, monkeypatch):
    Path("book.csv").write_text("id,exposure,lgd,pd\na,100,0.4,0.02\nb,250,0.5,0.01\n")
    monkeypatch.setenv("CODEFAULT_LAUNCHER", "../a b/run")
    assert main(["init", "book.csv", "--output", "my.yaml"]) == 0
    assert yaml.safe_load(Path("my.yaml").read_text())["portfolio"]["data"] == "book.csv"
    assert "'../a b/run' --configfile my.yaml" in capsys.readouterr().out


def test_bad_input_is_refused_in_plain_words(capsys):
    assert main(["init", "absent.csv"]) == 1
    assert capsys.readouterr().err.startswith("Codefault stopped: absent.csv")


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("seed: 1", "--configfile my.yaml cycle", "no config file 'cycle'"),
        ("seed: 1\n  studies: [", "--configfile=my.yaml", "my.yaml, line 2"),
        ("id,pd\na,0.1", "-n --configfile my.yaml -c 1", "`codefault init` writes a config"),
    ],
)
def test_a_wrong_config_file_is_refused_in_plain_words(capsys, content, arguments, message):
    Path("my.yaml").write_text(content)
    assert main(["run", *arguments.split()]) == 1
    assert message in capsys.readouterr().err


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"codefault {PROJECT['version']}\n"


def test_the_conda_environment_lists_what_the_package_needs():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = [Requirement(line) for line in (*conda, *pip["pip"])]
    found = {CONDA_NAMES.get(item.name, item.name): item.specifier for item in listed}
    assert found.pop("python") == PROJECT["requires-python"]
    del found["pip"]
    assert found == {item.name: item.specifier for item in NEEDED}


def test_every_scipy_that_is_allowed_suits_pygam():
    (ours,) = (item.specifier for item in NEEDED if item.name == "scipy")
    wanted = (item for item in map(Requirement, metadata.requires("pygam")) if item.name == "scipy")
    allowed = list(ours.filter(f"1.{minor}" for minor in range(40)))
    assert allowed == list(next(wanted).specifier.filter(allowed)) != []


def test_the_pins_are_plain_and_meet_the_requirements():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    lines = [line for line in lines if line and not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+(; [\w !=']+)?", line) for line in lines)
    pins = {
        canonicalize_name(pin.name): next(iter(pin.specifier)).version
        for pin in map(Requirement, lines)
    }
    extras = [PROJECT["optional-dependencies"][name] for name in ("slurm", "test", "lint")]
    for item in (*NEEDED, *(Requirement(line) for extra in extras for line in extra)):
        assert pins[canonicalize_name(item.name)] in item.specifier, item


def test_the_package_declares_what_it_imports():
    imported = set()
    for file in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    declared = {canonicalize_name(item.name) for item in NEEDED}
    providers = metadata.packages_distributions()
    # Pydantic fixes the version of its own core.
    for module in imported - {*sys.stdlib_module_names, "codefault", "pydantic_core"}:
        assert declared & set(map(canonicalize_name, providers[module])), module
