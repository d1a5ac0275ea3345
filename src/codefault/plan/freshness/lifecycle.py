"""What a run does before its first job and after its last."""

import atexit
import logging
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from codefault.errors import InputError
from codefault.plan.cluster import frozen, hand_to_jobs
from codefault.plan.failures import MARK, outlast_readers
from codefault.plan.freshness.graph import decide_by_stamps
from codefault.plan.libraries import software
from codefault.plan.locks import claim_folder, enter_results
from codefault.plan.provenance import input_files, resolved_config, write_provenance
from codefault.plan.sources import read_source
from codefault.plan.wiring import Wiring
from codefault.storage import PERMIT


class Lifecycle:
    """One run, in the process that the user started."""

    def __init__(self, wiring: Wiring, config: Mapping[str, Any]) -> None:
        self.wiring, self._config = wiring, config
        self.results = wiring.settings.results
        self.remark: str | None = None
        self._is_alone = False

    @property
    def graph(self) -> Any:
        return self.wiring.workflow.dag

    def prepare(self) -> None:
        outlast_readers(logger.handlers)
        claim_folder(self.results)
        read_source()
        decide_by_stamps(self.wiring)
        # `codefault run` learns here where the results go.
        logging.getLogger(__name__).info("prepared", extra={"lifecycle": self})

    def begin(self) -> None:
        try:
            self._take_folder()
            self._record()
        except InputError as error:
            sys.exit(f"\n{MARK}{error}\n")

    def succeed(self) -> None:
        outputs = self.graph.outputs
        if self._is_alone and self.wiring.final_file in outputs:
            self.graph.withdrawal.withdraw_unwanted(outputs)
        self.graph.stamps.digests.save()
        self.remark = self.graph.withdrawal.remark()
        if self.remark:
            print(f"\n{self.remark}", file=sys.stderr)
        if page := self.page():
            print(f"\nOpen {page}\n", file=sys.stderr)

    def page(self) -> Path | None:
        """The file to read first, if the run's targets include it."""
        outputs = self.graph.outputs
        names = (f"{self.results}/{name}" for name in ("report.html", "sweep/summary.csv"))
        return next((Path(name) for name in names if name in outputs), None)

    def _take_folder(self) -> None:
        workflow = self.wiring.workflow
        permit, self._is_alone = enter_results(self.results, frozen(self._config))
        if not workflow.remote_execution_settings.immediate_submit:
            atexit.register(permit.unlink, missing_ok=True)
        os.environ[PERMIT] = str(permit)
        hand_to_jobs(workflow, permit)
        # A run beside this one has done so already, and `--touch` vouches for what is there.
        if self._is_alone and not workflow.touch:
            self.graph.withdrawal.withdraw_outdated(self.graph.outputs)

    def _record(self) -> None:
        """A run that asks for one table is recorded too."""
        path = f"{self.results}/provenance.json"
        if not any(path in job.output for job in self.graph.needrun_jobs()):
            settings, runs = self.wiring.settings, self.wiring.runs.values()
            write_provenance(resolved_config(settings), input_files(runs), software(), Path(path))
