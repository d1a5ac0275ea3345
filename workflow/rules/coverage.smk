# The coverage experiment: how often each model's VaR is breached in simulated histories.

from codefault.plan import coverage as coverage_plan


rule coverage_batch:
    output:
        rows="{run}/coverage/batches/batch{batch}.parquet",
    log:
        "{run}/logs/coverage_batch{batch}.log",
    wildcard_constraints:
        batch="[0-9]+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=800,
        runtime=60,
    params:
        **step(
            "coverage.histories:run_batch",
            design=lambda c: c.coverage.design,
            histories=lambda c: c.coverage.histories,
            batches=lambda c: c.coverage.batches,
            seed=lambda c: c.seed,
        ),
    shell:
        STEP
