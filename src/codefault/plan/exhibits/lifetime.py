"""The portfolio study's exhibits beyond one period, in the report's order."""

from functools import partial

from codefault.plan import lifetime as plan
from codefault.plan.exhibits import declare
from codefault.plan.exhibits.declare import Made, Need
from codefault.plan.portfolio import memory

CREDIT_LOSSES = Made("portfolio/data/ecl.parquet")
SCENARIO_LOSSES = Made("portfolio/data/scenarios.parquet")
DEFAULTS = Made("portfolio/data/hindsight.parquet")

TERMS = Need(plan.has_credit_loss, "each loan's periods left, in `portfolio.columns.remaining`")
PERIODS = Need(plan.has_fan, "a `portfolio.horizon` above 1, or `portfolio.scenarios`")
OUTCOMES = Need(lambda c: c.portfolio.columns.failed_in)

table = partial(declare.table, info=Made("portfolio/data/book.json"))
figure = partial(declare.figure, info=Made("portfolio/data/book.json"))

EXHIBITS = [
    table(
        "ecl_totals",
        "lifetime.credit_loss:totals_table",
        TERMS,
        label="expected credit loss",
        rule="portfolio_ecl",
        losses=CREDIT_LOSSES,
        remarks=Made("portfolio/data/ecl.json"),
    ),
    table(
        "ecl",
        "lifetime.credit_loss:loans_table",
        TERMS,
        label="each loan's credit loss",
        rule="portfolio_ecl",
        mem_mb=memory,
        losses=CREDIT_LOSSES,
    ),
    figure(
        "loss_fan",
        "lifetime.fan:fan_figure",
        PERIODS,
        label="the fan of losses",
        rule="portfolio_scenarios",
        losses=SCENARIO_LOSSES,
        economy=Made(plan.economy_file),
    ),
    table(
        "scenarios",
        "lifetime.scenarios:scenario_table",
        PERIODS,
        label="losses by period and scenario",
        rule="portfolio_scenarios",
        losses=SCENARIO_LOSSES,
        remarks=Made(lambda c: "portfolio/data/economy.json" if plan.has_scenarios(c) else None),
    ),
    table(
        "lifetime_defaults",
        "lifetime.hindsight:hindsight_table",
        OUTCOMES,
        rule="portfolio_hindsight",
        defaults=DEFAULTS,
    ),
    figure(
        "hindsight",
        "lifetime.hindsight:hindsight_figure",
        OUTCOMES,
        rule="portfolio_hindsight",
        defaults=DEFAULTS,
    ),
]
