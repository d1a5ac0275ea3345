"""What the rules need on a cluster beyond what they declare."""

from collections.abc import Callable
from typing import Any

from codefault.plan.outputs import is_exhibit

# Two Snakemake processes run beside the step in a cluster job, and count against its memory.
SNAKEMAKE_MB = 500


def adapt_rules(workflow: Any) -> None:
    """Group the exhibits, which mostly take seconds, and allow for Snakemake's own memory."""
    for rule in workflow.rules:
        if rule.output and is_exhibit(rule.output):
            rule.group = "exhibits"
        if rule.params.get("step"):
            rule.resources["mem_mb"] = _with_overhead(rule.resources["mem_mb"], workflow)


def _with_overhead(declared: Any, workflow: Any) -> Callable[..., Any]:
    # The executor is not known until jobs are made.
    def memory(wildcards: Any, input: Any, attempt: int, threads: int) -> Any:
        need = declared.evaluate(wildcards, input=input, attempt=attempt, threads=threads).value
        return need if workflow.local_exec or not isinstance(need, int) else need + SNAKEMAKE_MB

    return memory
