# Validates the settings, and binds the names that all rule files use.

import sys
import time

from codefault.config.settings import STUDIES
from codefault.errors import InputError
from codefault.plan import targets
from codefault.plan.failures import MARK, show_causes
from codefault.plan.libraries import software
from codefault.plan.locks import claim_folder
from codefault.plan.provenance import input_files, resolved_config, write_provenance
from codefault.plan.wiring import STEP, Wiring
from codefault.steps.forking import start_server

try:
    wiring = Wiring(workflow, config)
except InputError as error:
    sys.exit(f"\n{MARK}{error}\n")

given, made, made_for_each = wiring.given, wiring.made, wiring.made_for_each
setting, step = wiring.setting, wiring.step

RESULTS = wiring.settings.results
STARTED = time.time()
ENVIRONMENT = str(PIPELINE / "environment.yml")

if workflow.is_main_process:
    claim_folder(RESULTS)


wildcard_constraints:
    run=wiring.run_pattern,


# Snakemake keeps only the last `onstart` that it reads, so there is one.
onstart:
    if workflow.local_exec:
        start_server()
    # A run that asks for one table is recorded too.
    if not any(
        f"{RESULTS}/provenance.json" in job.output for job in workflow.dag.needrun_jobs()
    ):
        write_provenance(
            resolved_config(wiring.settings),
            input_files(wiring.runs.values()),
            software(),
            Path(RESULTS, "provenance.json"),
        )


onsuccess:
    for page in ("report.html", "sweep/summary.csv"):
        if any(f"{RESULTS}/{page}" in job.output for job in workflow.dag.jobs):
            print(f"\nOpen {Path(RESULTS, page)}\n", file=sys.stderr)


onerror:
    show_causes(RESULTS, STARTED)
