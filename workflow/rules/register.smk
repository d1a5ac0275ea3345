# The distress study's data: raw register files, the panel, and the macro series.

REGISTER_FILES = ("firms", "statements", "statuses", "exchange_rates")


def register_memory(c):
    """Megabytes to simulate or clean the register, or to read the user's files."""
    if c.distress.simulated:
        simulation = c.distress.simulation
        return 400 + simulation.firms * (simulation.last_year - simulation.first_year + 4) // 550
    source = Path(c.distress.data or c.distress.register.statements)
    return 500 + source.stat().st_size * (4 if source.suffix == ".csv" else 12) // 10**6


def panel_sources(c):
    if register := c.distress.register:
        return [getattr(register, name) for name in REGISTER_FILES]
    return c.distress.data


def simulated_years(c):
    simulation = c.distress.simulation
    return (simulation.first_year, simulation.last_year) if c.distress.simulated else None


rule distress_register:
    output:
        **{name: f"{{run}}/distress/register/{name}.parquet" for name in REGISTER_FILES},
        macro="{run}/distress/register/macro.parquet",
        truth="{run}/distress/register/truth.json",
    log:
        "{run}/logs/distress_register.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(register_memory),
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
        supplied=given(panel_sources),
        simulated=made(
            lambda c: [
                f"distress/register/{name}.parquet"
                for name in REGISTER_FILES
                if c.distress.simulated
            ]
        ),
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
        mem_mb=setting(register_memory),
        runtime=20,
    params:
        **step(
            "distress.panel:build",
            sample=lambda c: c.distress.sample_keys(),
            columns=lambda c: c.distress.columns,
            register=lambda c: c.distress.register,
            simulated_years=simulated_years,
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


rule distress_data_checks:
    input:
        info=made("distress/data/panel.json"),
    output:
        **notes("distress", "data_checks"),
    log:
        "{run}/logs/distress_data_checks.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=200,
        runtime=5,
    params:
        **step("distress.data_checks:checks"),
    shell:
        STEP


rule distress_data_summary:
    input:
        panel=made("distress/data/panel.parquet"),
        info=made("distress/data/panel.json"),
    output:
        **table("distress", "data_summary"),
    log:
        "{run}/logs/distress_data_summary.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("distress.data_checks:summary"),
    shell:
        STEP
