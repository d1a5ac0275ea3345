import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("CODEFAULT_PUBLIC_DATA")
    if not folder:
        pytest.skip("CODEFAULT_PUBLIC_DATA does not name the folder with the public data sets")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def run_workflow():
    """Run Snakemake in a folder, with a config laid over the `quick` overlay."""

    def run(folder, config, *arguments, root=ROOT, check=True, env=None):
        (folder / "test.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        quick = root / "workflow" / "configs" / "quick.yaml"
        command = [sys.executable, "-m", "snakemake", *arguments, "-s", str(root / "Snakefile")]
        command += ["--cores", "1", "--scheduler", "greedy", "--configfile", quick, "test.yaml"]
        done = subprocess.run(
            command,
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env={**os.environ, **(env or {})},
        )
        assert not check or done.returncode == 0, done.stdout[-4000:]
        return done

    return run


@pytest.fixture(scope="session")
def draw_exhibit():
    """Build a declared exhibit from the files in a results folder, without Snakemake.

    Gives its numbers and its card.
    """
    import pandas as pd

    from codefault.config.settings import load_settings
    from codefault.plan.exhibits.rules import call
    from codefault.plan.targets import declared
    from codefault.steps.exhibit import Call, draw

    def build(folder, config, study, name):
        settings = load_settings(config, check_files=False)
        exhibit = next(each for each in declared(study) if each.name == name)
        wanted, card = Call(**call(exhibit, settings)), folder / study / "cards" / f"{name}.json"
        paths = {f"{name}_card": [card]}
        for argument in wanted.files:
            files = exhibit.arguments[argument].files
            files = (files(settings) if callable(files) else files) or []
            files = [files] if isinstance(files, str) else files
            paths[f"{name}_{argument}"] = [folder / file for file in files if file]
        draw([wanted], paths)
        numbers = folder / study / f"{exhibit.kind}s" / f"{name}.csv"
        data = pd.read_csv(numbers, dtype={"id": str}) if numbers.exists() else None
        return data, json.loads(card.read_bytes())

    return build
