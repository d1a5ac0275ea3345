"""Calling a step's function, with its log.

The function receives those of the rule's inputs, outputs, wildcards and values that it names,
each converted to its annotated type. A parameter called `threads` gets the job's thread count,
and one called `paths` all its files by name.
"""

import argparse
import gc
import importlib
import json
import logging
import os
import sys
import time
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from codefault.errors import InputError
from codefault.plan.failures import MARK, outlast_readers
from codefault.steps.cost import peak_mb
from codefault.storage import PERMIT, write_only_with

_QUIET_SECONDS = 15
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA")


def use_threads(count: int) -> None:
    """This reaches only libraries that are not yet imported."""
    os.environ.update({f"{name}_NUM_THREADS": str(count) for name in _THREAD_VARIABLES})


def run_step(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m codefault.steps")
    parser.add_argument("step")
    parser.add_argument("--values", type=json.loads, required=True)
    parser.add_argument("--files", type=json.loads, required=True)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--log", type=Path, required=True)
    call = parser.parse_args(arguments)

    use_threads(call.threads)
    outlast_readers()
    if permit := os.environ.get(PERMIT):
        write_only_with(Path(permit))
    started = time.monotonic()
    log = _start_log(call.log)
    try:
        function = _load(call.step)
        job = {"threads": call.threads, "paths": call.files["paths"]}
        values = {**job, **call.files["wildcards"], **call.values}
        function(**_arguments(function, call.files["paths"], values))
    except InputError as error:
        return _stop(log, str(error))
    except MemoryError:
        return _stop(log, f"{call.step} ran out of memory. Use fewer cores or a larger machine.")
    except Exception as error:
        log.exception("%s failed", call.step)
        return _stop(log, f"{call.step} met an unexpected {error!r}. Details are in {call.log}.")
    spent = time.monotonic() - started, peak_mb(), time.process_time()
    log.debug("done in %.2f s, peak %.0f MB, %.2f s of CPU", *spent)
    return 0


def _load(step: str) -> Callable[..., None]:
    module, _, name = step.partition(":")
    # Imports make many objects and no garbage; not scanning them saves a fifth of a short job.
    gc.disable()
    function: Callable[..., None] = getattr(
        importlib.import_module(f"codefault.steps.{module}"), name
    )
    gc.freeze()
    gc.enable()
    return function


def _arguments(
    function: Callable[..., None], paths: dict[str, list[str]], values: dict[str, Any]
) -> dict[str, Any]:
    arguments = {}
    for name, kind in typing.get_type_hints(function).items():
        if name in paths:
            is_list = typing.get_origin(kind) is list
            given = paths[name] if is_list else next(iter(paths[name]), None)
        elif name in values:
            given = values[name]
        else:
            continue
        arguments[name] = TypeAdapter(kind).validate_python(given)
    return arguments


def _start_log(path: Path) -> logging.Logger:
    """Everything goes to the log; a long step's progress also reaches the terminal."""
    path.parent.mkdir(parents=True, exist_ok=True)
    logging.basicConfig(
        filename=path, filemode="w", encoding="utf-8", format="%(asctime)s %(message)s"
    )
    logging.captureWarnings(True)
    last_shown = time.monotonic()

    def is_due(record: logging.LogRecord) -> bool:
        nonlocal last_shown
        if record.levelno != logging.INFO or time.monotonic() - last_shown < _QUIET_SECONDS:
            return False
        last_shown = time.monotonic()
        return True

    terminal = logging.StreamHandler()
    terminal.addFilter(is_due)
    terminal.setFormatter(logging.Formatter(f"  {path.stem}: %(message)s"))
    log = logging.getLogger("codefault")
    log.setLevel(logging.DEBUG)
    log.addHandler(terminal)
    return log


def _stop(log: logging.Logger, cause: str) -> int:
    log.error("%s%s", MARK, cause)
    print(f"\n{MARK}{cause}\n", file=sys.stderr)
    return 1
