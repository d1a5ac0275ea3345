# Intervals and bank VaRs of the distress study's forecasts, and its ledger.

from codefault.plan import distress as distress_plan
from codefault.plan.exhibits.distress import if_built

EVERY_FORECAST = made(distress_plan.forecast_files)


rule distress_intervals:
    input:
        forecasts=EVERY_FORECAST,
    output:
        table="{run}/distress/backtests/intervals.parquet",
    log:
        "{run}/logs/distress_intervals.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(lambda c: distress_plan.backtest_memory(c)),
        runtime=setting(distress_plan.fit_minutes),
    params:
        **step("distress.paper_backtests:intervals"),
    shell:
        STEP


# The other rules take their environment, threads, resources and command from the one above.
use rule distress_intervals as distress_bank_vars with:
    input:
        forecasts=EVERY_FORECAST,
    output:
        table="{run}/distress/backtests/banks.parquet",
    log:
        "{run}/logs/distress_bank_vars.log",
    params:
        **step(
            "distress.paper_backtests:banks", min_connections=lambda c: c.distress.min_connections
        ),


use rule distress_intervals as distress_macro_intervals with:
    input:
        **PANEL,
        forecasts=made(
            lambda c: [
                f"distress/macro/{m}.parquet"
                for m in distress_plan.models(c, distress_plan.MACRO_MODELS)
            ]
        ),
        before=made(distress_plan.whole_fits("glmm")),
        after=made(if_built("macro_frailty", "distress/macro/glmm.json")),
        choice=made("distress/macro/choice.json"),
        macro=made("distress/data/macro.parquet"),
    output:
        table="{run}/distress/backtests/macro_intervals.parquet",
        in_sample="{run}/distress/backtests/macro_in_sample.parquet",
    log:
        "{run}/logs/distress_macro_intervals.log",
    params:
        **step("distress.paper_backtests:with_series"),


use rule distress_intervals as distress_fit_planted_form with:
    input:
        **PANEL,
        truth=made("distress/register/truth.json"),
    output:
        model="{run}/distress/recovery/glmm.json",
    log:
        "{run}/logs/distress_fit_planted_form.log",
    threads: setting(distress_plan.fit_threads)
    resources:
        mem_mb=setting(distress_plan.fit_memory),
        runtime=setting(distress_plan.fit_minutes),
    params:
        **step("distress.recovery:fit"),


use rule distress_intervals as distress_ledger with:
    input:
        scores=made("distress/tables/scores.csv"),
        intervals=made("distress/backtests/intervals.parquet"),
        banks=made(if_built("table1", "distress/backtests/banks.parquet")),
        uncertainty=made(
            if_built("parameter_uncertainty", "distress/tables/parameter_uncertainty.csv")
        ),
        models=made(distress_plan.whole_fits(*distress_plan.REGRESSIONS)),
        macro_glmm=made(if_built("macro_frailty", "distress/macro/glmm.json")),
        macro=made(if_built("macro_frailty", "distress/data/macro.parquet")),
        planted_form=made(if_built("recovery", "distress/recovery/glmm.json")),
        truth=made(if_built("recovery", "distress/register/truth.json")),
    output:
        replication="{run}/distress/replication.csv",
    log:
        "{run}/logs/distress_ledger.log",
    params:
        **step(
            "distress.replication:ledger",
            uses="exhibits/published/distress.csv",
            simulated=lambda c: c.distress.simulated,
            own_macro=lambda c: c.distress.macro is not None,
        ),
