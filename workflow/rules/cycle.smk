# The credit cycle: McNeil & Wendin's Bayesian models of default counts.

from codefault.plan import cycle as cycle_plan


rule cycle_counts:
    input:
        data=given(lambda c: c.cycle.data),
        macro=given(lambda c: c.cycle.macro and c.cycle.macro.data),
    output:
        counts="{run}/cycle/data/{sample}.json",
    log:
        "{run}/logs/cycle_counts_{sample}.log",
    wildcard_constraints:
        sample="main|sectors",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step(
            "cycle.counts:prepare",
            columns=lambda c: c.cycle.columns,
            ratings=lambda c: c.cycle.ratings,
            series=lambda c: c.cycle.macro,
            read=lambda c: c.cycle.read,
            periods=lambda c: c.cycle.simulation.periods if c.cycle.simulated else None,
            seed=lambda c: c.seed if c.cycle.simulated else None,
        ),
    shell:
        STEP


rule cycle_fit:
    input:
        counts=made("cycle/data/{sample}.json"),
    output:
        draws="{run}/cycle/models/{sample}/model{model}.nc",
        cost="{run}/cycle/models/{sample}/model{model}.cost.json",
    log:
        "{run}/logs/cycle_fit_{sample}_{model}.log",
    wildcard_constraints:
        sample="main|sectors",
        model="[0-4]",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=30,
    params:
        **step("cycle.fit:fit", options=lambda c: c.cycle.model_options(c.seed)),
    shell:
        STEP


rule cycle_leave_one_out:
    input:
        models=made(
            lambda c, w: cycle_plan.models(
                [fit for fit in cycle_plan.all_fits(c) if fit[0] == w.sample]
            )
        ),
    output:
        rows="{run}/cycle/validation/{sample}.parquet",
    log:
        "{run}/logs/cycle_leave_one_out_{sample}.log",
    wildcard_constraints:
        sample="main|sectors",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=60,
    params:
        **step("cycle.validate:leave_one_out"),
    shell:
        STEP


rule cycle_expanding_window:
    input:
        counts=made(lambda c: cycle_plan.counts(cycle_plan.fits(c))),
    output:
        rows="{run}/cycle/validation/backtest.parquet",
    log:
        "{run}/logs/cycle_expanding_window.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=60,
    params:
        **step(
            "cycle.validate:expanding_window",
            fits=lambda c: cycle_plan.fits(c),
            options=lambda c: {"link": c.cycle.link, "priors": c.cycle.priors, "seed": c.seed},
            periods=lambda c: c.cycle.backtest_periods,
        ),
    shell:
        STEP


rule cycle_recovery:
    output:
        medians="{run}/cycle/validation/recovery.parquet",
    log:
        "{run}/logs/cycle_recovery.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=30,
    params:
        **step(
            "cycle.experiments:recover",
            priors=lambda c: c.cycle.priors,
            periods=lambda c: c.cycle.simulation.periods,
            replications=lambda c: c.cycle.simulation.replications,
            seed=lambda c: c.seed,
        ),
    shell:
        STEP


rule cycle_calibrate:
    output:
        tests="{run}/cycle/calibration/model{model}_{link}.parquet",
    log:
        "{run}/logs/cycle_calibrate_{model}_{link}.log",
    wildcard_constraints:
        model="[1-4]",
        link="logit|probit",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=60,
    params:
        **step(
            "cycle.experiments:calibrate",
            replications=lambda c: c.cycle.calibration_replications,
            seed=lambda c: c.seed,
        ),
    shell:
        STEP


rule cycle_ledger:
    input:
        medians=made("cycle/validation/recovery.parquet"),
        validation=made(lambda c: cycle_plan.validations(cycle_plan.fits(c))),
    output:
        rows="{run}/cycle/replication.csv",
    log:
        "{run}/logs/cycle_ledger.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.ledger:write", uses="exhibits/published/cycle.csv"),
    shell:
        STEP


rule cycle_calibration:
    input:
        f"{RESULTS}/cycle/tables/calibration.csv",
