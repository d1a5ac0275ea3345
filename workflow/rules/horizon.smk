# The distress study's curves: forward hazards, the book's curves, and their backtest.

from codefault.plan import distress as distress_plan
from codefault.plan import horizon as horizon_plan

FOLLOWED = {**PANEL, "outcomes": made("distress/data/outcomes.parquet")}
# The registry imports these, which the source's hash would miss.
HAZARD_SOURCE = lambda c, w: [MODELS[name][0] for name in horizon_plan.parts(c, w.model)]


rule horizon_fit:
    input:
        **FOLLOWED,
        fitted=made("distress/models/all/{model}.json"),
    output:
        hazards="{run}/distress/hazards/{model}.json",
    log:
        "{run}/logs/horizon_fit_{model}.log",
    conda:
        ENVIRONMENT
    threads: setting(distress_plan.fit_threads)
    resources:
        mem_mb=setting(lambda c: distress_plan.fit_memory(c) + 200),
        runtime=setting(distress_plan.fit_minutes),
    params:
        **step("horizon.fit:fit", uses=HAZARD_SOURCE, options=horizon_plan.options),
    shell:
        STEP


use rule horizon_fit as horizon_curves with:
    input:
        hazards=made("distress/hazards/{model}.json"),
        future=made("distress/data/future.parquet"),
        info=PANEL["info"],
    output:
        curves="{run}/distress/curves/{model}.parquet",
        means="{run}/distress/hazards/{model}_means.parquet",
    log:
        "{run}/logs/horizon_curves_{model}.log",
    params:
        **step(
            "horizon.book:curves",
            uses=HAZARD_SOURCE,
            grades=lambda c: c.distress.validation.grades,
        ),


use rule horizon_fit as horizon_backtest with:
    input:
        **FOLLOWED,
        windows=made(WINDOWS),
        fits=made_for_each(WINDOWS, "distress/models/{window}/{model}.json", "window"),
    output:
        scores="{run}/distress/backtests/horizon_{model}.parquet",
    log:
        "{run}/logs/horizon_backtest_{model}.log",
    resources:
        mem_mb=setting(lambda c: distress_plan.fit_memory(c) + 200),
        runtime=setting(lambda c: 4 * distress_plan.fit_minutes(c)),
    params:
        **step(
            "horizon.backtest:backtest",
            uses=HAZARD_SOURCE,
            options=horizon_plan.options,
            demonstration=lambda c: c.distress.simulated and not c.distress.horizon.periods,
        ),
