"""The portfolio study's exhibits, in the report's order."""

from functools import partial

from codefault.plan import portfolio as plan
from codefault.plan.exhibits import declare, lifetime
from codefault.plan.exhibits.declare import Made, Need

INFO = Made("portfolio/data/book.json")
RISK = Made("portfolio/data/risk.parquet")
LIMITS = Made("portfolio/data/vasicek.parquet")
BORROWERS = Made("portfolio/data/contributions.parquet")

SECTORS = Need(
    plan.has_sectors,
    "a column of sectors, named in `portfolio.columns.sector` (without a book's file, in "
    "`distress.columns.sector`)",
)

# A job's start costs more than one of these, so they share two rules.
table = partial(declare.table, rule="portfolio_tables", mem_mb=600, info=INFO)
figure = partial(declare.figure, rule="portfolio_figures", info=INFO)

EXHIBITS = [
    table("risk", "portfolio.tables:risk_table", risk=RISK, backtest=Made(plan.backtest)),
    figure(
        "loss_distribution",
        "portfolio.figures:loss_figure",
        place="opening",
        curves=Made("portfolio/data/curves.parquet"),
        risk=RISK,
    ),
    *lifetime.EXHIBITS,
    figure(
        "correlation",
        "portfolio.regulation:correlation_figure",
        Need(plan.chooses_correlation),
        rule="portfolio_correlation",
        choices=Made("portfolio/data/correlations.parquet"),
        risk=RISK,
        limits=LIMITS,
    ),
    table(
        "capital_gap",
        "portfolio.regulation:gap_table",
        gap=Made("portfolio/data/capital_gap.parquet"),
    ),
    table(
        "capital",
        "portfolio.regulation:capital_table",
        loans=Made("portfolio/data/capital.parquet"),
    ),
    table("contributions", "portfolio.tables:contributions_table", borrowers=BORROWERS),
    table(
        "sector_contributions",
        "portfolio.tables:sector_table",
        SECTORS,
        label="contributions by sector",
        rule="portfolio_sectors",
        borrowers=BORROWERS,
    ),
    figure("concentration", "portfolio.figures:concentration_figure", borrowers=BORROWERS),
    table("stress", "portfolio.tables:stress_table", stress=Made("portfolio/data/stress.parquet")),
    table("vasicek", "portfolio.tables:vasicek_table", limits=LIMITS),
]
