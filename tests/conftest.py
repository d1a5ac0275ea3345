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
