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
        mem_mb=700,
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
        mem_mb=700,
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
        mem_mb=700,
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
        mem_mb=700,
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


rule cycle_describe:
    input:
        data=made("cycle/data/main.json"),
    output:
        **cycle_plan.named(counts=table("cycle", "counts"), figure1=figure("cycle", "figure1")),
    log:
        "{run}/logs/cycle_describe.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.figures:describe"),
    shell:
        STEP


rule cycle_diagrams:
    output:
        **cycle_plan.named(figure2=figure("cycle", "figure2"), figure3=figure("cycle", "figure3")),
    log:
        "{run}/logs/cycle_diagrams.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.figures:draw_diagrams"),
    shell:
        STEP


rule cycle_table1:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.fits(c), (1, 2))),
    output:
        **table("cycle", "table1"),
    log:
        "{run}/logs/cycle_table1.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.tables:paper_table", number=1),
    shell:
        STEP


rule cycle_table2:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.fits(c), (3,))),
    output:
        **table("cycle", "table2"),
    log:
        "{run}/logs/cycle_table2.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.tables:paper_table", number=2),
    shell:
        STEP


rule cycle_table4:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.sector_fits(c), (1, 2, 4))),
    output:
        **table("cycle", "table4"),
    log:
        "{run}/logs/cycle_table4.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.tables:paper_table", number=4),
    shell:
        STEP


rule cycle_table3:
    input:
        counts=made(lambda c: f"cycle/data/{cycle_plan.sector_sample(c)}.json"),
    output:
        **table("cycle", "table3"),
    log:
        "{run}/logs/cycle_table3.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.tables:table3"),
    shell:
        STEP


rule cycle_summaries:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.fits(c))),
        costs=made(lambda c: cycle_plan.costs(cycle_plan.fits(c))),
    output:
        **cycle_plan.named(
            posterior=table("cycle", "posterior"),
            rating_risk=table("cycle", "rating_risk"),
            timings=table("cycle", "timings"),
        ),
    log:
        "{run}/logs/cycle_summaries.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.tables:summaries"),
    shell:
        STEP


rule cycle_figure4:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.traced_fit(c))),
    output:
        **figure("cycle", "figure4"),
    log:
        "{run}/logs/cycle_figure4.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.figures:from_fits", name="figure4"),
    shell:
        STEP


rule cycle_figure5:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.fits(c), (1, 2))),
    output:
        **figure("cycle", "figure5"),
    log:
        "{run}/logs/cycle_figure5.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.figures:from_fits", name="figure5"),
    shell:
        STEP


rule cycle_factor:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.fits(c), (1, 2, 3, 4))),
    output:
        **figure("cycle", "factor"),
    log:
        "{run}/logs/cycle_factor.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.figures:from_fits", name="factor"),
    shell:
        STEP


rule cycle_compare:
    input:
        validation=made(lambda c: cycle_plan.validations(cycle_plan.fits(c))),
        data=made(lambda c: cycle_plan.counts(cycle_plan.fits(c))),
    output:
        **cycle_plan.named(
            table5=table("cycle", "table5"),
            cpo=figure("cycle", "cpo"),
            figure6=figure("cycle", "figure6"),
            residuals=table("cycle", "residuals"),
        ),
    log:
        "{run}/logs/cycle_compare.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.figures:compare", shown=lambda c: cycle_plan.residual_fits(c)),
    shell:
        STEP


rule cycle_predict:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.fits(c))),
    output:
        **cycle_plan.named(
            forecast=table("cycle", "forecast"),
            forecast_distribution=figure("cycle", "forecast_distribution"),
        ),
    log:
        "{run}/logs/cycle_predict.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.figures:predict"),
    shell:
        STEP


rule cycle_backtest:
    input:
        rows=made("cycle/validation/backtest.parquet"),
        data=made(lambda c: cycle_plan.counts(cycle_plan.fits(c))),
    output:
        **cycle_plan.named(
            backtest_scores=table("cycle", "backtest_scores"), backtest=figure("cycle", "backtest")
        ),
    log:
        "{run}/logs/cycle_backtest.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.figures:judge"),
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
        **step("cycle.tables:ledger", uses="exhibits/published/cycle.csv"),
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
        mem_mb=700,
        runtime=60,
    params:
        **step(
            "cycle.experiments:calibrate",
            replications=lambda c: c.cycle.calibration_replications,
            seed=lambda c: c.seed,
        ),
    shell:
        STEP


rule cycle_calibration_table:
    input:
        tests=made(cycle_plan.CALIBRATIONS),
    output:
        **table("cycle", "calibration"),
    log:
        "{run}/logs/cycle_calibration_table.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("cycle.tables:calibration"),
    shell:
        STEP


rule cycle_calibration:
    input:
        f"{RESULTS}/cycle/tables/calibration.csv",
