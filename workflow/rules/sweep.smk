# A sweep's summary: one table from all its points, and a figure of the means over seeds.

import re

from codefault.plan import sweep as sweep_plan

if wiring.points:
    try:
        sweep_plan.check_table(wiring)
    except InputError as error:
        sys.exit(f"\n{MARK}{error}\n")

    rule sweep_summary:
        input:
            # These have no name, since a large grid's paths would not fit on a command line.
            sweep_plan.point_files(wiring),
            made("provenance.json"),
        output:
            summary="{run}/sweep/summary.csv",
            means="{run}/sweep/means.csv",
            png=report("{run}/sweep/summary.png", category="sweep"),
            pdf="{run}/sweep/summary.pdf",
        log:
            "{run}/logs/sweep_summary.log",
        wildcard_constraints:
            run=re.escape(RESULTS),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=2000,
            runtime=10,
        params:
            **step("sweep:summarise", sweep=lambda c: c.sweep, seed=lambda c: c.seed),
        shell:
            STEP
