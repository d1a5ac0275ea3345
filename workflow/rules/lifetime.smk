# A loan book beyond one period: scenarios, expected credit loss, and losses by period ahead.

from codefault.plan import lifetime as lifetime_plan
from codefault.plan import portfolio as portfolio_plan

BOOK_AND_HAZARDS = {
    "book": made("portfolio/data/book.parquet"),
    "info": made("portfolio/data/book.json"),
    "fitted": made(lifetime_plan.hazards_file),
    "stored": given(lambda c: c.portfolio.model_file),
}
BOOK_AHEAD = {**BOOK_AND_HAZARDS, "covariates": made(lifetime_plan.covariates_file)}


rule lifetime_economy:
    input:
        **BOOK_AND_HAZARDS,
        files=given(lambda c: [each.data for each in c.portfolio.scenarios.values()]),
    output:
        economy="{run}/portfolio/data/economy.parquet",
        remarks="{run}/portfolio/data/economy.json",
    log:
        "{run}/logs/lifetime_economy.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(portfolio_plan.memory),
        runtime=30,
    params:
        **step(
            "lifetime.economy:lay_out",
            scenarios=lifetime_plan.scenario_paths,
            periods=lifetime_plan.fan_periods,
            life=lifetime_plan.life,
        ),
    shell:
        STEP


use rule lifetime_economy as lifetime_covariates with:
    input:
        loans=given(lambda c: c.portfolio.data),
        panel=made(lambda c: None if c.portfolio.data else "distress/data/book.parquet"),
        panel_info=made(lambda c: None if c.portfolio.data else "distress/data/panel.json"),
        fitted=made(lifetime_plan.hazards_file),
        stored=given(lambda c: c.portfolio.model_file),
    output:
        covariates="{run}/portfolio/data/covariates.parquet",
    log:
        "{run}/logs/lifetime_covariates.log",
    params:
        **step(
            "lifetime.covariates:keep",
            settings=lambda c: c.portfolio.book_keys(),
            sample=portfolio_plan.covariate_settings,
            population_rate=lambda c: c.distress.population_rate,
        ),


use rule lifetime_economy as lifetime_credit_loss with:
    input:
        **BOOK_AHEAD,
        economy=made(lifetime_plan.given_economy_file),
    output:
        losses="{run}/portfolio/data/ecl.parquet",
        remarks="{run}/portfolio/data/ecl.json",
    log:
        "{run}/logs/lifetime_credit_loss.log",
    params:
        **step(
            "lifetime.credit_loss:expect",
            run_off=lifetime_plan.run_off,
            weights=lambda c: c.portfolio.scenario_weights,
            life=lifetime_plan.life,
            stage_multiple=lambda c: c.portfolio.stage_multiple,
        ),


use rule lifetime_economy as lifetime_scenarios with:
    input:
        **BOOK_AHEAD,
        economy=made(lifetime_plan.economy_file),
    output:
        losses="{run}/portfolio/data/scenarios.parquet",
    log:
        "{run}/logs/lifetime_scenarios.log",
    params:
        **step(
            "lifetime.scenarios:measure",
            run_off=lifetime_plan.run_off,
            periods=lifetime_plan.fan_periods,
            draws=lifetime_plan.fan_draws,
            horizon=lambda c: c.portfolio.horizon,
            levels=lambda c: c.portfolio.levels,
            seed=lambda c: c.seed,
        ),


use rule lifetime_economy as lifetime_hindsight with:
    input:
        **BOOK_AHEAD,
        economy=made(lifetime_plan.given_economy_file),
    output:
        defaults="{run}/portfolio/data/hindsight.parquet",
    log:
        "{run}/logs/lifetime_hindsight.log",
    params:
        **step(
            "lifetime.hindsight:count",
            run_off=lifetime_plan.run_off,
            life=lifetime_plan.life,
            seed=lambda c: c.seed,
        ),
