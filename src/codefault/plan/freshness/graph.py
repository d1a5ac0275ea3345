"""Snakemake's graph of jobs, with stamps to say which of them must run.

Left to itself Snakemake goes by file times and by metadata outside the results folder. It trusts
an output that has no metadata, and does not miss one that is gone if the final target exists. It
has no interface for deciding this otherwise, so its class is extended here.
"""

from pathlib import Path
from typing import Any

import snakemake.workflow
from snakemake.dag import DAG
from snakemake.exceptions import WorkflowError
from snakemake.jobs import Job

from codefault.errors import InputError
from codefault.plan.failures import MARK
from codefault.plan.freshness.stamps import Fault, Kind, Stamps
from codefault.plan.freshness.withdrawal import Withdrawal
from codefault.plan.wiring import Wiring

_OLDEST_OUTPUT = Job.output_mintime.fget
# What `--rerun-triggers` can switch off. Settings and data always count.
_TRIGGERS: dict[str, Kind] = {"CODE": "source", "SOFTWARE_ENV": "libraries"}


def decide_by_stamps(wiring: Wiring) -> None:
    """Have the workflow that is being parsed build a `StampedGraph`."""

    def build(workflow: Any, *arguments: Any, **options: Any) -> Any:
        if workflow is not wiring.workflow:
            return DAG(workflow, *arguments, **options)
        return StampedGraph(wiring, *arguments, **options)

    snakemake.workflow.DAG = build
    Job.output_mintime = property(_oldest_output)


class StampedGraph(DAG):
    def __init__(self, wiring: Wiring, *arguments: Any, **options: Any) -> None:
        super().__init__(wiring.workflow, *arguments, **options)
        active = {trigger.name for trigger in self.workflow.dag_settings.rerun_triggers}
        self.stamps = Stamps(wiring, [k for name, k in _TRIGGERS.items() if name not in active])
        self.withdrawal = Withdrawal(wiring, self.stamps)
        self._final_file = wiring.final_file
        self._is_routine = False

    @property
    def outputs(self) -> set[str]:
        return {str(file) for job in self.jobs for file in job.output}

    async def update_needrun(self, *arguments: Any, **options: Any) -> None:
        executes = self.workflow.executor_plugin is not None and not self.workflow.dryrun
        for job in filter(_is_step, self.jobs):
            if self.finished(job) or self.is_running(job):
                continue
            if executes:
                self.stamps.watch(self._inputs(job)[0])
            if not self.reason(job):
                self._give_reason(job)
        self._is_routine = self._final_file in self.outputs
        if executes:
            self.stamps.digests.save()
        await super().update_needrun(*arguments, **options)

    async def check_and_touch_output(self, job: Any, *arguments: Any, **options: Any) -> None:
        """Snakemake calls this for each job that has succeeded."""
        await super().check_and_touch_output(job, *arguments, **options)
        if not _is_step(job):
            return
        outputs = [str(file) for file in job.output]
        given, made = self._inputs(job)
        try:
            self.stamps.record(
                job.rule.name, job.wildcards_dict, given, made, outputs, self._is_routine
            )
        except InputError as error:
            with Path(job.log[0]).open("a", encoding="utf-8") as log:
                print(f"{MARK}{error}", file=log)
            raise WorkflowError(str(error)) from None
        self.withdrawal.discard(outputs)

    async def check_output_mtime(self, job: Any, *arguments: Any) -> None:
        # Snakemake fails a job whose input is dated in the future.
        if not _is_step(job):
            await super().check_output_mtime(job, *arguments)

    def _inputs(self, job: Any) -> tuple[set[str], set[str]]:
        """The user's files, and those of other steps."""
        producers = self.dependencies[job].items()
        made = {str(file) for other, files in producers if _is_step(other) for file in files}
        return set(map(str, job.input)) - made, made

    def _give_reason(self, job: Any) -> None:
        reason = self.reason(job)
        # A job that a checkpoint brings in may follow one that has run already.
        for other, files in self.dependencies[job].items():
            if self.finished(other):
                reason.updated_input_run.update(files)
        fault = next(filter(None, (self.stamps.fault(str(file)) for file in job.output)), None)
        if fault is None:
            return
        reason.derived = fault.kind == "upstream"
        if missing := [file for file in job.output if not Path(file).exists()]:
            reason.missing_output.update(missing)
        else:
            _explain(fault, job, reason)


def _explain(fault: Fault, job: Any, reason: Any) -> None:
    """Put a fault in the terms that Snakemake prints."""
    inputs = [file for file in job.input if file in fault.files] or job.input
    if fault.kind == "source":
        reason.code_changed = True
    elif fault.kind == "libraries":
        reason.software_stack_changed = True
    elif fault.kind == "input" and inputs:
        reason.updated_input.update(inputs)
    elif fault.kind == "upstream" and inputs:
        reason.updated_input_run.update(inputs)
    else:
        reason.params_changed = {
            "stamp": "nothing records what the output was made from",
            "output": "the output is not the file that the job wrote",
        }.get(fault.kind, "the settings differ")


def _is_step(job: Any) -> bool:
    return bool(job.rule.params.get("step"))


async def _oldest_output(job: Any) -> float | None:
    # Copying a project shuffles the times, and would refit what is unchanged.
    return None if _is_step(job) else await _OLDEST_OUTPUT(job)
