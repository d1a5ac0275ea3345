# Validates the settings, and binds the names that all rule files use.

import sys
import time

from codefault.config.settings import STUDIES
from codefault.errors import InputError
from codefault.plan import targets
from codefault.plan.cluster import config_in_force, quote_interpreter
from codefault.plan.failures import MARK, show_causes
from codefault.plan.freshness.lifecycle import Lifecycle
from codefault.plan.wiring import STEP, Wiring
from codefault.steps.forking import start_server

try:
    wiring = Wiring(workflow, config_in_force(workflow, config))
except InputError as error:
    sys.exit(f"\n{MARK}{error}\n")

given, made, made_for_each = wiring.given, wiring.made, wiring.made_for_each
setting, step = wiring.setting, wiring.step

RESULTS = wiring.settings.results
STARTED = time.time()
# Jobs run in the Python that runs Snakemake, so `--use-conda` has no environment to build.
USES_CONDA = "CONDA" in {way.name for way in workflow.deployment_settings.deployment_method}
ENVIRONMENT = None if USES_CONDA else str(PIPELINE / "environment.yml")

quote_interpreter()
lifecycle = Lifecycle(wiring, config)
if workflow.is_main_process:
    lifecycle.prepare()


wildcard_constraints:
    run=wiring.run_pattern,


# Snakemake keeps only the last `onstart` that it reads, so there is one.
onstart:
    lifecycle.begin()
    if workflow.local_exec:
        start_server()
        # The limit is meant for a cluster's queue, and its timer holds up the run's end.
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    lifecycle.succeed()


onerror:
    show_causes(RESULTS, STARTED)
