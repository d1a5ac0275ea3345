# The distress study's models: selection, a fit for each window, and forecasts.

from codefault.config.models import MODELS
from codefault.plan import distress as distress_plan

PANEL = {"panel": made("distress/data/panel.parquet"), "info": made("distress/data/panel.json")}
WINDOWS = "distress/data/windows.json"


wildcard_constraints:
    window=r"all|train|\d[\dHQ-]*",


checkpoint distress_windows:
    input:
        **PANEL,
    output:
        windows="{run}/distress/data/windows.json",
    log:
        "{run}/logs/distress_windows.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(lambda c: 400 + distress_plan.panel_mb(c) // 2),
        runtime=10,
    params:
        **step(
            "distress.windows:find",
            gap=lambda c: c.distress.gap,
            min_history=lambda c: c.distress.min_history,
            periods=lambda c: c.distress.forecast_periods,
            refit_every=lambda c: c.distress.refit_every,
        ),
    shell:
        STEP


rule distress_select:
    input:
        **PANEL,
    output:
        selection="{run}/distress/models/{window}/selection.json",
        cost="{run}/distress/costs/{window}/lasso.json",
    log:
        "{run}/logs/distress_select_{window}.log",
    conda:
        ENVIRONMENT
    threads: setting(distress_plan.fit_threads)
    resources:
        mem_mb=setting(lambda c: distress_plan.fit_memory(c, "glm")),
        runtime=setting(distress_plan.fit_minutes),
    params:
        **step(
            "distress.selection:select",
            split=distress_plan.split,
            options=lambda c: {
                **c.distress.lasso.model_dump(),
                **c.distress.preparation,
                "seed": c.seed,
            },
        ),
    shell:
        STEP


for firm_model in [name for name in MODELS if name != "joint"]:

    rule:
        name:
            f"distress_fit_{firm_model}"
        input:
            **PANEL,
            selection=made(
                lambda c, model=firm_model: (
                    "distress/models/{window}/selection.json"
                    if c.distress.select and model != "boost"
                    else None
                )
            ),
        output:
            model=f"{{run}}/distress/models/{{window}}/{firm_model}.json",
            cost=f"{{run}}/distress/costs/{{window}}/{firm_model}.json",
        log:
            f"{{run}}/logs/distress_fit_{firm_model}_{{window}}.log",
        conda:
            ENVIRONMENT
        threads: setting(distress_plan.fit_threads)
        resources:
            mem_mb=setting(lambda c, model=firm_model: distress_plan.fit_memory(c, model)),
            runtime=setting(distress_plan.fit_minutes),
        params:
            **step(
                "distress.fit:fit",
                uses=MODELS[firm_model][0],
                name=firm_model,
                population_rate=distress_plan.population_rate,
                split=distress_plan.split,
                options=lambda c, model=firm_model: c.distress.model_options(model, c.seed),
            ),
        shell:
            STEP


rule distress_fit_joint:
    input:
        **PANEL,
        base=made(lambda c: f"distress/models/{{window}}/{c.distress.joint.base}.json"),
        file=given(
            lambda c: (
                c.distress.macro.data if c.distress.joint_macro and c.distress.macro else None
            )
        ),
        simulated=made(
            lambda c: (
                "distress/register/macro.parquet"
                if c.distress.joint_macro and not c.distress.macro
                else None
            )
        ),
    output:
        model="{run}/distress/models/{window}/joint.json",
        cost="{run}/distress/costs/{window}/joint.json",
    log:
        "{run}/logs/distress_fit_joint_{window}.log",
    conda:
        ENVIRONMENT
    threads: setting(distress_plan.fit_threads)
    resources:
        mem_mb=setting(distress_plan.fit_memory),
        runtime=setting(distress_plan.fit_minutes),
    params:
        **step(
            "distress.joint_fit:fit",
            series=lambda c: c.distress.joint_macro,
            supplied=lambda c: c.distress.macro if c.distress.joint_macro else None,
            options=lambda c: {"folds": c.distress.joint.folds, "seed": c.seed},
        ),
    shell:
        STEP


rule distress_forecast:
    input:
        **PANEL,
        windows=made(WINDOWS),
        fits=made_for_each(WINDOWS, "distress/models/{window}/{model}.json", "window"),
    output:
        forecasts="{run}/distress/forecasts/{model}.parquet",
    log:
        "{run}/logs/distress_forecast_{model}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(lambda c: distress_plan.backtest_memory(c, 2.0)),
        runtime=10,
    params:
        **step("distress.forecast:forecast", split=distress_plan.split),
    shell:
        STEP


rule distress_macro_choice:
    input:
        **PANEL,
        windows=made(WINDOWS),
        fits=made_for_each(WINDOWS, "distress/models/{window}/glm.json", "window"),
        whole=made("distress/models/all/glm.json"),
        macro=made("distress/data/macro.parquet"),
    output:
        choice="{run}/distress/macro/choice.json",
    log:
        "{run}/logs/distress_macro_choice.log",
    conda:
        ENVIRONMENT
    threads: setting(distress_plan.fit_threads)
    resources:
        mem_mb=setting(lambda c: distress_plan.fit_memory(c, "glm")),
        runtime=setting(distress_plan.fit_minutes),
    params:
        **step("distress.macro_fit:choose"),
    shell:
        STEP


rule distress_macro_refit:
    input:
        **PANEL,
        windows=made(WINDOWS),
        fits=made_for_each(WINDOWS, "distress/models/{window}/{model}.json", "window"),
        whole=made("distress/models/all/{model}.json"),
        macro=made("distress/data/macro.parquet"),
        choice=made("distress/macro/choice.json"),
    output:
        forecasts="{run}/distress/macro/{model}.parquet",
        refitted="{run}/distress/macro/{model}.json",
    log:
        "{run}/logs/distress_macro_refit_{model}.log",
    wildcard_constraints:
        model="glm|gam|boost|glmm",
    conda:
        ENVIRONMENT
    threads: setting(distress_plan.fit_threads)
    resources:
        mem_mb=setting(lambda c, w: distress_plan.fit_memory(c, w.model)),
        runtime=setting(distress_plan.fit_minutes),
    params:
        **step("distress.macro_fit:refit"),
    shell:
        STEP


rule distress_large_firms_glm:
    input:
        **PANEL,
        windows=made(WINDOWS),
        fits=made_for_each(WINDOWS, "distress/models/{window}/glm.json", "window"),
    output:
        forecasts="{run}/distress/large/glm.parquet",
    log:
        "{run}/logs/distress_large_firms_glm.log",
    conda:
        ENVIRONMENT
    threads: setting(distress_plan.fit_threads)
    resources:
        mem_mb=setting(lambda c: distress_plan.fit_memory(c, "glm")),
        runtime=setting(distress_plan.fit_minutes),
    params:
        **step("distress.large_firms:forecast", split=distress_plan.split),
    shell:
        STEP
