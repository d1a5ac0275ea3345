"""What the rules and the jobs need on a cluster beyond what they declare."""

import json
import os
import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml
from snakemake.executors.local import RealExecutor

from codefault.plan.outputs import is_exhibit
from codefault.plan.wiring import takes_given_files
from codefault.storage import PERMIT

# Two Snakemake processes run beside the step in a cluster job, and count against its memory.
SNAKEMAKE_MB = 500

_FROZEN = "frozen"
_JOB_COMMAND = RealExecutor.format_job_exec


def adapt_rules(workflow: Any) -> None:
    """Group the exhibits, which mostly take seconds, order the rest, and let retries grow."""
    for rule in workflow.rules:
        if not rule.params.get("step"):
            continue
        if is_exhibit(rule.output):
            rule.group = "exhibits"
        else:
            # A refusal then comes early, and the short exhibits fill the cores at the end.
            rule.priority = rule.priority or (2 if takes_given_files(rule) else 1)
        for name, overhead in (("mem_mb", SNAKEMAKE_MB), ("runtime", 0)):
            rule.resources[name] = _growing(rule.resources[name], overhead, workflow)


def frozen(config: Mapping[str, Any]) -> str:
    """A config file that holds the whole config as text, so that nothing is merged into it."""
    return json.dumps({_FROZEN: yaml.dump(config, Dumper=_PlainDumper, sort_keys=False)})


def hand_to_jobs(workflow: Any, permit: Path) -> None:
    """Have cluster jobs read the run's frozen config, in place of the user's files."""
    workflow.config_settings.configfiles = [permit]
    workflow.config_settings.config_args = None


def config_in_force(workflow: Any, config: Mapping[str, Any]) -> Mapping[str, Any]:
    """In a cluster job, the config as it was when the run began."""
    if workflow.is_main_process or _FROZEN not in config:
        return config
    os.environ[PERMIT] = str(workflow.overwrite_configfiles[0])
    thawed: Mapping[str, Any] = yaml.safe_load(config[_FROZEN])
    return thawed


def quote_interpreter() -> None:
    """Snakemake's executors put Python's path into a shell command as it is."""

    def command(executor: Any, job: Any) -> str:
        text: str = _JOB_COMMAND(executor, job)
        return text.replace(f"{sys.executable} -m ", f"{shlex.quote(sys.executable)} -m ")

    RealExecutor.format_job_exec = command


class _PlainDumper(yaml.SafeDumper):
    """Snakemake reads a JSON config into ordered dictionaries."""


_PlainDumper.add_multi_representer(dict, yaml.SafeDumper.represent_dict)


def _growing(declared: Any, overhead: int, workflow: Any) -> Callable[..., Any]:
    # The executor is not known until jobs are made.
    def resource(wildcards: Any, input: Any, attempt: int, threads: int) -> Any:
        need = declared.evaluate(wildcards, input=input, attempt=attempt, threads=threads).value
        if not isinstance(need, int):
            return need
        return need * attempt + (0 if workflow.local_exec else overhead)

    return resource
