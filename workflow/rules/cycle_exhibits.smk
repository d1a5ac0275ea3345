# The cycle study's tables, figures and ledger. They all take their resources from the first rule.

from codefault.plan import cycle as cycle_plan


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


use rule cycle_diagrams as cycle_describe with:
    input:
        data=made("cycle/data/main.json"),
    output:
        **cycle_plan.named(counts=table("cycle", "counts"), figure1=figure("cycle", "figure1")),
    log:
        "{run}/logs/cycle_describe.log",
    params:
        **step("cycle.figures:describe"),


use rule cycle_diagrams as cycle_table1 with:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.fits(c), (1, 2))),
    output:
        **table("cycle", "table1"),
    log:
        "{run}/logs/cycle_table1.log",
    params:
        **step("cycle.tables:paper_table", number=1),


use rule cycle_diagrams as cycle_table2 with:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.fits(c), (3,))),
    output:
        **table("cycle", "table2"),
    log:
        "{run}/logs/cycle_table2.log",
    params:
        **step("cycle.tables:paper_table", number=2),


use rule cycle_diagrams as cycle_table4 with:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.sector_fits(c), (1, 2, 4))),
    output:
        **table("cycle", "table4"),
    log:
        "{run}/logs/cycle_table4.log",
    params:
        **step("cycle.tables:paper_table", number=4),


use rule cycle_diagrams as cycle_table3 with:
    input:
        counts=made(lambda c: f"cycle/data/{cycle_plan.sector_sample(c)}.json"),
    output:
        **table("cycle", "table3"),
    log:
        "{run}/logs/cycle_table3.log",
    params:
        **step("cycle.tables:table3"),


use rule cycle_diagrams as cycle_summaries with:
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
    params:
        **step("cycle.tables:summaries"),


use rule cycle_diagrams as cycle_figure4 with:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.traced_fit(c))),
    output:
        **figure("cycle", "figure4"),
    log:
        "{run}/logs/cycle_figure4.log",
    params:
        **step("cycle.figures:from_fits", name="figure4"),


use rule cycle_diagrams as cycle_figure5 with:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.fits(c), (1, 2))),
    output:
        **figure("cycle", "figure5"),
    log:
        "{run}/logs/cycle_figure5.log",
    params:
        **step("cycle.figures:from_fits", name="figure5"),


use rule cycle_diagrams as cycle_factor with:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.fits(c), (1, 2, 3, 4))),
    output:
        **figure("cycle", "factor"),
    log:
        "{run}/logs/cycle_factor.log",
    params:
        **step("cycle.figures:from_fits", name="factor"),


use rule cycle_diagrams as cycle_compare with:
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
    params:
        **step("cycle.figures:compare", shown=lambda c: cycle_plan.residual_fits(c)),


use rule cycle_diagrams as cycle_predict with:
    input:
        models=made(lambda c: cycle_plan.models(cycle_plan.fits(c))),
    output:
        **cycle_plan.named(
            forecast=table("cycle", "forecast"),
            forecast_distribution=figure("cycle", "forecast_distribution"),
        ),
    log:
        "{run}/logs/cycle_predict.log",
    params:
        **step("cycle.figures:predict"),


use rule cycle_diagrams as cycle_backtest with:
    input:
        rows=made("cycle/validation/backtest.parquet"),
        data=made(lambda c: cycle_plan.counts(cycle_plan.fits(c))),
    output:
        **cycle_plan.named(
            backtest_scores=table("cycle", "backtest_scores"), backtest=figure("cycle", "backtest")
        ),
    log:
        "{run}/logs/cycle_backtest.log",
    params:
        **step("cycle.figures:judge"),


use rule cycle_diagrams as cycle_ledger with:
    input:
        medians=made("cycle/validation/recovery.parquet"),
        validation=made(lambda c: cycle_plan.validations(cycle_plan.fits(c))),
    output:
        rows="{run}/cycle/replication.csv",
    log:
        "{run}/logs/cycle_ledger.log",
    params:
        **step("cycle.tables:ledger", uses="exhibits/published/cycle.csv"),


use rule cycle_diagrams as cycle_calibration_table with:
    input:
        tests=made(cycle_plan.CALIBRATIONS),
    output:
        **table("cycle", "calibration"),
    log:
        "{run}/logs/cycle_calibration_table.log",
    params:
        **step("cycle.tables:calibration"),


rule cycle_calibration:
    input:
        f"{RESULTS}/cycle/tables/calibration.csv",
