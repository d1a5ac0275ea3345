"""The cycle study's exhibits, in the report's order."""

from collections.abc import Container

from codefault.config.settings import Settings
from codefault.plan import cycle as plan
from codefault.plan.exhibits.declare import ON_REQUEST, Made, Need, figure, table


def simulated(c: Settings) -> bool:
    return c.cycle.simulated


def _fitted(*models: int) -> Need:
    return Need(lambda c: set(models) & set(c.cycle.active_models))


def _fits(among: Container[int] = plan.EVERY_MODEL) -> Made:
    return Made(lambda c: plan.models(plan.fits(c), among))


SECTORS = Need(lambda c: c.cycle.has_sectors, "sectors, named in `cycle.columns.sector`")
MACRO = Need(lambda c: c.cycle.has_macro, "a macro series, named in `cycle.macro`")
BACKTESTED = Need(lambda c: c.cycle.backtest_periods > 0)

MAIN = Made("cycle/data/main.json")
SAMPLES = Made(lambda c: plan.counts(plan.fits(c)))
LEFT_OUT = Made(lambda c: plan.validations(plan.fits(c)))
BACKTEST = Made("cycle/validation/backtest.parquet")

EXHIBITS = [
    table(
        "claims",
        "claims.cycle:claims",
        fits=_fits((0, 1, 2, 4)),
        left_out=LEFT_OUT,
        source=lambda c: c.cycle.data,
    ),
    table("counts", "cycle.samples:counts_table", rule="cycle_describe", counts=MAIN),
    figure("figure1", "cycle.paths:default_rates", rule="cycle_describe", counts=MAIN),
    table(
        "table3",
        "cycle.samples:sector_table",
        SECTORS,
        counts=Made(lambda c: f"cycle/data/{plan.sector_sample(c)}.json"),
    ),
    figure("figure2", "cycle.diagrams:general_model", Need(simulated), rule="cycle_diagrams"),
    figure("figure3", "cycle.diagrams:model_one", Need(simulated), rule="cycle_diagrams"),
    table("table1", "cycle.estimates:table1", _fitted(1, 2), fits=_fits((1, 2))),
    table("table2", "cycle.estimates:table2", _fitted(3), fits=_fits((3,))),
    table(
        "table4",
        "cycle.estimates:table4",
        SECTORS,
        _fitted(4),
        label="Model 4 with Table 4",
        fits=Made(lambda c: plan.models(plan.sector_fits(c), (1, 2, 4))),
    ),
    table("posterior", "cycle.estimates:posterior_table", rule="cycle_summaries", fits=_fits()),
    table("rating_risk", "cycle.estimates:risk_table", rule="cycle_summaries", fits=_fits()),
    figure("figure4", "cycle.paths:traces", fits=Made(lambda c: plan.models(plan.traced_fit(c)))),
    figure("factor", "cycle.paths:factors", _fitted(1, 2, 3, 4), fits=_fits((1, 2, 3, 4))),
    figure(
        "figure5",
        "cycle.paths:macro_and_factor",
        MACRO,
        _fitted(1),
        _fitted(2),
        label="Model 2 with Figure 5",
        fits=_fits((1, 2)),
    ),
    table(
        "table5",
        "cycle.comparison:table5",
        rule="cycle_compare",
        rows=LEFT_OUT,
        simulated=simulated,
    ),
    figure(
        "cpo",
        "cycle.comparison:cpo_figure",
        place="later",
        rule="cycle_compare",
        rows=LEFT_OUT,
        counts=SAMPLES,
    ),
    figure(
        "figure6",
        "cycle.comparison:residual_figure",
        rule="cycle_compare",
        rows=LEFT_OUT,
        samples=SAMPLES,
        shown=plan.residual_fits,
    ),
    table(
        "residuals",
        "cycle.comparison:residual_table",
        place="later",
        rule="cycle_compare",
        rows=LEFT_OUT,
        simulated=simulated,
    ),
    table("forecast", "cycle.forecasts:forecast_table", rule="cycle_predict", fits=_fits()),
    figure(
        "forecast_distribution",
        "cycle.forecasts:forecast_figure",
        place="opening",
        rule="cycle_predict",
        fits=_fits(),
    ),
    table(
        "backtest_scores",
        "cycle.forecasts:backtest_table",
        BACKTESTED,
        rule="cycle_backtest",
        rows=BACKTEST,
        simulated=simulated,
    ),
    figure(
        "backtest",
        "cycle.forecasts:backtest_figure",
        BACKTESTED,
        place="opening",
        rule="cycle_backtest",
        rows=BACKTEST,
        counts=SAMPLES,
    ),
    table(
        "timings",
        "cycle.estimates:timings_table",
        place="later",
        rule="cycle_summaries",
        fits=_fits(),
        costs=Made(lambda c: plan.costs(plan.fits(c))),
    ),
    table(
        "calibration",
        "cycle.calibration:calibration_table",
        ON_REQUEST,
        rule="cycle_calibration_table",
        tests=Made(plan.CALIBRATIONS),
    ),
]
