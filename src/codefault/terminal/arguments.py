"""Snakemake's command line, with dotted keys in `--config` and faults in plain words."""

import argparse
import io
import re
import sys
from contextlib import redirect_stderr
from typing import Any

import yaml

from codefault.errors import InputError

_ENTRY = re.compile(r"[A-Za-z_][\w-]*\w(\.[^.=]+)*=.*", re.DOTALL)
# With any of these Snakemake runs no job, or the user has said what it should print.
_OWN_OUTPUT = (
    *("dryrun", "dag", "rulegraph", "filegraph", "d3dag", "lint", "print_compilation", "touch"),
    *("summary", "detailed_summary", "report", "reporter", "archive", "containerize", "unlock"),
    *("list_rules", "list_target_rules", "list_changes", "list_input_changes", "list_untracked"),
    *("list_params_changes", "list_conda_envs", "delete_all_output", "delete_temp_output"),
    *("cleanup_metadata", "cleanup_shadow", "conda_cleanup_envs", "conda_create_envs_only"),
    *("container_cleanup_images", "generate_unit_tests", "edit_notebook", "draft_notebook"),
    *("verbose", "debug", "debug_dag", "printshellcmds", "show_failed_logs", "logger"),
)


def parse(arguments: list[str]) -> tuple[Any, argparse.Namespace, str]:
    """Snakemake's parser, the arguments, and what it printed meanwhile."""
    from snakemake.cli import parse_args

    printed = io.StringIO()
    try:
        with redirect_stderr(printed):
            parser, parsed = parse_args(arguments)
    except SystemExit as stop:
        if not stop.code:
            raise
        # The cause follows a hundred lines of usage.
        cause = printed.getvalue().rpartition("error: ")[2].strip().rstrip(".")
        raise InputError(f"{cause}. `--help` lists the options.") from None
    except Exception as error:
        sys.stderr.write(printed.getvalue())
        raise InputError(f"the arguments cannot be used: {error}") from None
    return parser, parsed, printed.getvalue()


def wants_snakemakes_output(parsed: argparse.Namespace) -> bool:
    if parsed.quiet is not None or parsed.executor in ("dryrun", "touch"):
        return True
    return any(getattr(parsed, name, None) for name in _OWN_OUTPUT)


def split_config(entries: list[str]) -> tuple[list[str], dict[str, Any]]:
    """The entries of `--config` that Snakemake can take, and the dotted ones as a config."""
    plain: list[str] = []
    config: dict[str, Any] = {}
    for entry in entries:
        if not _ENTRY.fullmatch(entry):
            raise InputError(
                f"--config: '{entry}' is not a key with a value, such as portfolio.lgd=0.9. "
                "If it is a target, put it before --config."
            )
        key, _, text = entry.partition("=")
        if "." not in key:
            plain.append(entry)
            continue
        # A grid's keys have dots of their own.
        *parents, last = key.split(".", 2 if key.startswith("sweep.grid.") else -1)
        section = config
        for parent in parents:
            if not isinstance(section.get(parent), dict):
                section[parent] = {}
            section = section[parent]
        section[last] = _value(text)
    return plain, config


def _value(text: str) -> Any:
    """As it would be read in a config file. An expression need not be valid YAML."""
    try:
        value = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError):
        return text
    return text if isinstance(value, dict) and not text.lstrip().startswith("{") else value
