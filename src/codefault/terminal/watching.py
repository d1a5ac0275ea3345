"""Running Snakemake with its output in a log, and progress and a summary in its place."""

import argparse
import io
import logging
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any, TextIO, cast

import yaml

from codefault.errors import InputError
from codefault.plan.failures import MARK, Outlasting, outlast_readers
from codefault.storage import read_json
from codefault.terminal import summary
from codefault.terminal.arguments import parse, split_config, wants_snakemakes_output
from codefault.terminal.events import RunState
from codefault.terminal.progress import clock, showing_progress


def watch(arguments: list[str]) -> int:
    """Run the pipeline in this process, and return the exit status.

    One `--verbose` shows Snakemake's own log. A second is passed on, for its debugging messages.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A finding may hold a sign that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="replace")
    outlast_readers()
    verbose = "--verbose" in arguments
    if verbose:
        arguments = arguments.copy()
        arguments.remove("--verbose")
    parser, parsed, greeting = parse(arguments)
    with _dotted_config(parsed):
        if verbose or wants_snakemakes_output(parsed):
            sys.stderr.write(greeting)
            return _snakemake(parser, parsed)
        return _run_briefly(parser, parsed, greeting)


def _snakemake(parser: Any, parsed: argparse.Namespace) -> int:
    from snakemake.cli import args_to_api
    from snakemake.exceptions import print_exception

    try:
        return 0 if args_to_api(parsed, parser) else 1
    except Exception as error:
        print_exception(error)
        return 1


def _run_briefly(parser: Any, parsed: argparse.Namespace, greeting: str) -> int:
    state = RunState()
    for name in ("snakemake.logging", "codefault.plan.freshness.lifecycle"):
        logging.getLogger(name).addFilter(state)
        logging.getLogger(name).setLevel(logging.INFO)
    folder = Path(parsed.directory or "")
    log = folder / ".snakemake/log" / f"{datetime.now():%Y-%m-%dT%H%M%S.%f}.codefault.log"
    causes: list[str] = []
    with _output_to(log) as screen, showing_progress(state, screen):
        sys.stderr.write(greeting)
        try:
            status = _snakemake(parser, parsed)
        except KeyboardInterrupt:
            status, state.interrupted = 1, True
        except SystemExit as stop:
            # This is how the Snakefile refuses a config.
            print(stop.code, file=sys.stderr)
            status, causes = 1, [str(stop.code).strip().removeprefix(MARK)]
    if status:
        lines = summary.refusal(causes or state.causes(), log)
        print(*lines, sep="\n", file=sys.stderr)
    else:
        print(*_closing_lines(state, folder), sep="\n")
    return status


def _closing_lines(state: RunState, folder: Path) -> list[str]:
    lines = [f"{state.done} job{'s' * (state.done > 1)} done in {clock(state.started)}."]
    if not state.done:
        lines = ["Nothing to be done: the results are up to date."]
    if (run := state.lifecycle) is None:
        return lines
    if run.remark:
        lines.append(run.remark)
    if f"{run.results}/summary.json" in run.graph.outputs:
        width = min(shutil.get_terminal_size().columns, 110) if sys.stdout.isatty() else None
        lines += summary.findings(
            read_json(folder / run.results / "summary.json", "summary"), width
        )
    page = run.page()
    return [*lines, "", f"Open {folder / page}" if page else f"See {folder / run.results}/"]


@contextmanager
def _dotted_config(parsed: argparse.Namespace) -> Iterator[None]:
    """Snakemake takes nested values only as text, so these reach it as a last config file."""
    parsed.config, config = split_config(parsed.config or [])
    if not config:
        yield
        return
    with NamedTemporaryFile("w", encoding="utf-8", prefix="codefault-", suffix=".yaml") as file:
        yaml.safe_dump(config, file, sort_keys=False)
        file.flush()
        parsed.configfile = [*(parsed.configfile or []), Path(file.name)]
        yield


@contextmanager
def _output_to(log: Path) -> Iterator[TextIO]:
    """Send what this process and its jobs print to a file, and yield the real standard error."""
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        file = log.open("ab")
    except OSError as error:
        raise InputError(
            f"{log.parent.absolute()}: cannot be written to ({error.strerror}). "
            "Run in a folder of your own."
        ) from None
    with file, open(os.dup(1), "wb") as out, open(os.dup(2), "w", errors="replace") as screen:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
        try:
            yield cast(TextIO, Outlasting(screen))
        finally:
            os.dup2(out.fileno(), 1)
            os.dup2(screen.fileno(), 2)
