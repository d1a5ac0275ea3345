# The distress study's data: raw register files, the panel, and the macro series.

from codefault.plan import register as register_plan


rule distress_register:
    output:
        **{name: f"{{run}}/distress/register/{name}.parquet" for name in register_plan.FILES},
        macro="{run}/distress/register/macro.parquet",
        truth="{run}/distress/register/truth.json",
    log:
        "{run}/logs/distress_register.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(register_plan.memory),
        runtime=20,
    params:
        **step(
            "distress.register:simulate",
            simulation=lambda c: c.distress.simulation,
            seed=lambda c: c.seed,
        ),
    shell:
        STEP


rule distress_panel:
    input:
        supplied=given(register_plan.supplied_files),
        simulated=made(register_plan.simulated_files),
    output:
        panel="{run}/distress/data/panel.parquet",
        info="{run}/distress/data/panel.json",
        future="{run}/distress/data/future.parquet",
    log:
        "{run}/logs/distress_panel.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(register_plan.memory),
        runtime=20,
    params:
        **step(
            "distress.panel:build",
            sample=lambda c: c.distress.sample_keys(),
            columns=lambda c: c.distress.columns,
            register=lambda c: c.distress.register,
            simulated_years=register_plan.simulated_years,
        ),
    shell:
        STEP


rule distress_macro_series:
    input:
        info=made("distress/data/panel.json"),
        file=given(lambda c: c.distress.macro and c.distress.macro.data),
        simulated=made(lambda c: None if c.distress.macro else "distress/register/macro.parquet"),
    output:
        macro="{run}/distress/data/macro.parquet",
    log:
        "{run}/logs/distress_macro_series.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    params:
        **step("distress.macro_series:lagged", supplied=lambda c: c.distress.macro),
    shell:
        STEP
