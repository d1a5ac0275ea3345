# A loan book's loss distribution, VaR, expected shortfall and contributions.

from codefault.plan import portfolio as portfolio_plan
from codefault.plan.portfolio import portfolio_exhibits


rule portfolio_book:
    input:
        loans=given(lambda c: c.portfolio.data),
        stored=given(lambda c: c.portfolio.model_file),
        fitted=made(
            lambda c: (name := portfolio_plan.fitted_model(c))
            and f"distress/models/all/{name}.json"
        ),
        panel=made(lambda c: None if c.portfolio.data else "distress/data/panel.parquet"),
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
        ),
    shell:
        STEP


rule portfolio_measure:
    input:
        book=made("portfolio/data/book.parquet"),
        info=made("portfolio/data/book.json"),
    output:
        risk="{run}/portfolio/data/risk.parquet",
        contributions="{run}/portfolio/data/contributions.parquet",
        curves="{run}/portfolio/data/curves.parquet",
        stress="{run}/portfolio/data/stress.parquet",
        vasicek="{run}/portfolio/data/vasicek.parquet",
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
            levels=lambda c: c.portfolio.levels,
            quantiles=lambda c: c.portfolio.stress,
            contribution_level=lambda c: c.portfolio.contribution_level or c.portfolio.levels[-1],
        ),
    shell:
        STEP


rule portfolio_tables:
    input:
        risk=made("portfolio/data/risk.parquet"),
        contributions=made("portfolio/data/contributions.parquet"),
        stress=made("portfolio/data/stress.parquet"),
        vasicek=made("portfolio/data/vasicek.parquet"),
        info=made("portfolio/data/book.json"),
    output:
        **portfolio_exhibits(table, "risk", "contributions", "stress", "vasicek"),
    log:
        "{run}/logs/portfolio_tables.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=5,
    params:
        **step("portfolio.tables:tables"),
    shell:
        STEP


rule portfolio_sectors:
    input:
        contributions=made("portfolio/data/contributions.parquet"),
        info=made("portfolio/data/book.json"),
    output:
        **table("portfolio", "sector_contributions"),
    log:
        "{run}/logs/portfolio_sectors.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=400,
        runtime=5,
    params:
        **step("portfolio.tables:sectors"),
    shell:
        STEP


rule portfolio_figures:
    input:
        risk=made("portfolio/data/risk.parquet"),
        contributions=made("portfolio/data/contributions.parquet"),
        curves=made("portfolio/data/curves.parquet"),
        info=made("portfolio/data/book.json"),
    output:
        **portfolio_exhibits(figure, "loss_distribution", "concentration"),
    log:
        "{run}/logs/portfolio_figures.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step("portfolio.figures:figures"),
    shell:
        STEP
