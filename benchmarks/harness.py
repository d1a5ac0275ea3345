"""Measuring an estimator and its peers, each in a process of its own."""

import json
import multiprocessing
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec

from codefault.steps.cost import measured, peak_mb

__all__ = ["has_module", "has_r", "in_process", "measured", "run_r", "show"]

_R_ENDING = """
status <- tryCatch(readLines("/proc/self/status"), error = function(e) "VmHWM: NA kB")
result$peak_mb <- as.numeric(gsub("[^0-9]", "", grep("VmHWM", status, value = TRUE))) / 1024
cat("\\nRESULT", jsonlite::toJSON(result, auto_unbox = TRUE, digits = NA), "\\n")
"""


def has_module(name):
    """Whether a Python peer is installed. A missing one is skipped by name."""
    if find_spec(name) is None:
        print(f"skipped: the Python package {name} is not installed", flush=True)
        return False
    return True


def has_r(package):
    """Whether an R peer is installed. A missing one is skipped by name."""
    check = ["Rscript", "-e", f"library({package}); library(jsonlite)"]
    if not shutil.which("Rscript") or subprocess.run(check, capture_output=True).returncode:
        print(f"skipped: R with the packages {package} and jsonlite is not installed", flush=True)
        return False
    return True


def run_r(code, *arguments):
    """Run R code that reads `args` and leaves a list called `result`; add its peak memory."""
    script = f"args <- commandArgs(trailingOnly = TRUE)\n{code}\n{_R_ENDING}"
    command = ["Rscript", "-", *map(str, arguments)]
    done = subprocess.run(command, input=script, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout.rpartition("RESULT")[2])


def in_process(function, *arguments):
    """Call a function that returns a mapping in a fresh process; add its peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_call, function, arguments).result()


def _call(function, arguments):
    return {**function(*arguments), "peak_mb": peak_mb()}


def show(benchmark, tool, result, agreement=""):
    """Print one row of a Markdown table."""
    seconds, memory = f"{result['seconds']:.3g} s", f"{result['peak_mb']:,.0f} MB"
    print(f"| {benchmark} | {tool} | {seconds} | {memory} | {agreement} |", flush=True)
