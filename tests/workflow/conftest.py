import os
import subprocess
import sys

import pytest
import yaml


@pytest.fixture(scope="session")
def start_codefault():
    """Start `codefault run` in a folder, in a process group of its own.

    It prints Snakemake's log, unless `brief`.
    """

    def start(folder, config, *arguments, brief=False):
        (folder / "my.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        command = [sys.executable, "-m", "codefault.cli", "run", *arguments]
        return subprocess.Popen(
            [*command, "--cores", "1", "--configfile", "my.yaml", *["--verbose"] * (not brief)],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            env={name: value for name, value in os.environ.items() if name != "SNAKEMAKE_PROFILE"},
        )

    return start


@pytest.fixture(scope="session")
def run_codefault(start_codefault):
    """The output of `codefault run`, which must end with the given status."""

    def run(folder, config, *arguments, status=0, brief=False):
        process = start_codefault(folder, config, *arguments, brief=brief)
        output = process.communicate()[0]
        assert process.returncode == status, output[-4000:]
        return output

    return run
