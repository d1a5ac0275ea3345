# A loan book's loss distribution, VaR, expected shortfall and contributions.

from codefault.plan import lifetime as lifetime_plan
from codefault.plan import portfolio as portfolio_plan

# What carries the book's PDs beyond one period, if its horizon asks for that.
LATER_FILES = {
    "fitted": made(lambda c: lifetime_plan.hazards_file(c) if c.portfolio.horizon > 1 else None),
    "stored": given(lambda c: c.portfolio.model_file if c.portfolio.horizon > 1 else None),
    "covariates": made(
        lambda c: lifetime_plan.covariates_file(c) if c.portfolio.horizon > 1 else None
    ),
}
LATER_SETTINGS = {"horizon": lambda c: c.portfolio.horizon, "run_off": lifetime_plan.run_off}


rule portfolio_book:
    input:
        loans=given(lambda c: c.portfolio.data),
        stored=given(lambda c: c.portfolio.model_file),
        fitted=made(
            lambda c: (name := portfolio_plan.fitted_model(c))
            and f"distress/models/all/{name}.json"
        ),
        panel=made(lambda c: "distress/data/book.parquet" if c.portfolio.is_from_panel else None),
        matrix=given(lambda c: c.portfolio.sector_correlation),
        stored_factor=given(lambda c: c.portfolio.factor_file),
        fitted_factor=made(portfolio_plan.factor_model),
        network_sample=made(portfolio_plan.network_sample),
        panel_info=made(
            lambda c: "distress/data/panel.json" if portfolio_plan.needs_panel(c) else None
        ),
    output:
        book="{run}/portfolio/data/book.parquet",
        info="{run}/portfolio/data/book.json",
    log:
        "{run}/logs/portfolio_book.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(portfolio_plan.memory),
        runtime=10,
    params:
        **step(
            "portfolio.book:prepare",
            settings=lambda c: c.portfolio.book_keys(),
            sample=portfolio_plan.covariate_settings,
            population_rate=lambda c: c.distress.population_rate,
            periods_per_year=lambda c: c.portfolio.periods_per_year,
            seed=lambda c: c.seed,
        ),
    shell:
        STEP


rule portfolio_measure:
    input:
        **LATER_FILES,
        book=made("portfolio/data/book.parquet"),
        info=made("portfolio/data/book.json"),
    output:
        risk="{run}/portfolio/data/risk.parquet",
        contributions="{run}/portfolio/data/contributions.parquet",
        curves="{run}/portfolio/data/curves.parquet",
        stress="{run}/portfolio/data/stress.parquet",
        vasicek="{run}/portfolio/data/vasicek.parquet",
        capital="{run}/portfolio/data/capital.parquet",
        gap="{run}/portfolio/data/capital_gap.parquet",
    log:
        "{run}/logs/portfolio_measure.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(portfolio_plan.memory),
        runtime=30,
    params:
        **step(
            "portfolio.measure:measure",
            **LATER_SETTINGS,
            levels=lambda c: c.portfolio.levels,
            quantiles=lambda c: c.portfolio.stress,
            contribution_level=lambda c: c.portfolio.contribution_level or c.portfolio.levels[-1],
            seed=lambda c: c.seed,
        ),
    shell:
        STEP


rule portfolio_correlations:
    input:
        **LATER_FILES,
        book=made("portfolio/data/book.parquet"),
        info=made("portfolio/data/book.json"),
    output:
        correlations="{run}/portfolio/data/correlations.parquet",
    log:
        "{run}/logs/portfolio_correlations.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(portfolio_plan.memory),
        runtime=30,
    params:
        **step(
            "portfolio.correlations:vary",
            **LATER_SETTINGS,
            level=lambda c: c.portfolio.levels[-1],
            seed=lambda c: c.seed,
        ),
    shell:
        STEP
