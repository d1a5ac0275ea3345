"""One run of the pipeline from Python."""

import subprocess
import sys


def run_pipeline(arguments: list[str]) -> int:
    """Do `codefault run` with these arguments, and return its exit status.

    Snakemake holds its locks and its job server until its process ends, so each run has its own.
    """
    command = [sys.executable, "-P", "-m", "codefault.cli", "run", *arguments]
    with subprocess.Popen(command) as run:
        try:
            return run.wait()
        except KeyboardInterrupt:
            # Ctrl-C has reached the run too, which needs a moment to stop its jobs.
            run.wait()
            raise
