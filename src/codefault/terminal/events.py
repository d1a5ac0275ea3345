"""The state of a run, followed through Snakemake's log records."""

import logging
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from codefault.plan.failures import logged_cause
from codefault.steps.handover import KILLED


@dataclass(frozen=True)
class Job:
    name: str
    log: Path | None
    started: float = field(default_factory=time.monotonic)


class RunState:
    """As a filter on a logger, it sees every record and holds back none."""

    def __init__(self) -> None:
        self.started = time.monotonic()
        self.done = self.total = 0
        self.running: dict[int, Job] = {}
        self.failed: dict[int, Job] = {}
        self.errors: list[str] = []
        self.interrupted = False
        self.lifecycle: Any = None
        self._job_errors: dict[int, str] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        told = record.__dict__
        event = getattr(told.get("event"), "name", None)
        if "lifecycle" in told:
            self.lifecycle = told["lifecycle"]
        elif event == "RUN_INFO" and "stats" in told:
            self.total = told["stats"]["total"]
        elif event == "JOB_INFO":
            self.failed.pop(told["jobid"], None)
            self.running[told["jobid"]] = _job(told)
            # A checkpoint adds jobs without a record of the new total.
            self.total = len(self.lifecycle.graph) if self.lifecycle else self.total
        elif event == "JOB_FINISHED":
            self.running.pop(told["job_id"], None)
        elif event == "PROGRESS":
            self.done, self.total = told["done"], told["total"]
        elif event == "JOB_ERROR":
            self.failed[told["jobid"]] = self.running.pop(told["jobid"], _job(told))
            self._job_errors[told["jobid"]] = told.get("rule_msg") or ""
        elif record.levelno >= logging.ERROR and event == "ERROR":
            self.errors.append(str(record.msg))
        elif str(record.msg).startswith(("Terminating processes", "Will exit after finishing")):
            self.interrupted = True
        return True

    def causes(self) -> list[str]:
        """Why the run failed, each cause once."""
        # A job whose stamp is refused has no record of failure.
        jobs = [*self.failed.values(), *([] if self.interrupted else self.running.values())]
        logs = [job.log for job in jobs if job.log]
        if logged := [cause for log in logs if (cause := logged_cause(log))]:
            return list(dict.fromkeys(logged))
        if self.interrupted:
            return ["the run was interrupted. The same command goes on from here."]
        if self.failed:
            return [self._unlogged(number, job) for number, job in self.failed.items()]
        return [_without_class(error) for error in self.errors[:1]]

    def _unlogged(self, number: int, job: Job) -> str:
        if message := self._job_errors[number].strip():
            return f"{job.name} failed on the cluster. {message}"
        # A step logs every cause that Python lives to see.
        if job.log and job.log.exists():
            return f"{job.name} {KILLED}"
        return f"{job.name} could not start. Run with --verbose to see why."


def _job(told: dict[str, Any]) -> Job:
    wildcards = dict(told.get("wildcards", {}))
    _, in_sweep, point = wildcards.pop("run", "").rpartition("/sweep/")
    words = [told["rule_name"], *wildcards.values(), *([f"at {point}"] if in_sweep else [])]
    return Job(" ".join(words), Path(told["log"][0]).absolute() if told["log"] else None)


def _without_class(error: str) -> str:
    """Snakemake's message, without its first line that names the exception's class."""
    heading, _, message = error.strip().partition("\n")
    return message.strip() if message and heading.endswith(":") else error.strip()
