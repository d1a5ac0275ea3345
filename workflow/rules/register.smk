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
        outcomes="{run}/distress/data/outcomes.parquet",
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
            sample=lambda c: c.distress.panel_keys(),
            columns=lambda c: c.distress.columns,
            register=lambda c: c.distress.register,
            simulated_years=register_plan.simulated_years,
        ),
    shell:
        STEP


rule distress_book:
    input:
        supplied=given(lambda c: c.distress.data if register_plan.carried(c) else None),
        panel=made("distress/data/panel.parquet"),
        info=made("distress/data/panel.json"),
        future=made("distress/data/future.parquet"),
    output:
        book="{run}/distress/data/book.parquet",
    log:
        "{run}/logs/distress_book.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(register_plan.memory),
        runtime=20,
    params:
        **step(
            "distress.panel:book",
            sample=lambda c: c.distress.panel_keys(),
            columns=lambda c: c.distress.columns,
            carried=register_plan.carried,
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
