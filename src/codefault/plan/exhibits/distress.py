"""The distress study's exhibits, in the report's order."""

from collections.abc import Callable
from functools import partial

from codefault.config.settings import Settings
from codefault.plan import distress as plan
from codefault.plan.exhibits import declare, horizon
from codefault.plan.exhibits.declare import Made, Need


def _memory(c: Settings) -> int:
    return plan.backtest_memory(c)


table, figure = partial(declare.table, mem_mb=_memory), partial(declare.figure, mem_mb=_memory)


def _listed(*models: str) -> Need:
    # A frailty model that a cross-section bars is cured by the period, not by listing it again.
    names = [f"`{model}`" for model in models]
    choice = " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    return Need(lambda c: set(models) & set(c.distress.models), f"{choice} in `distress.models`")


def _column(role: str, what: str) -> Need:
    cure = f"a column of {what}, named in `distress.columns.{role}`"
    return Need(lambda c: c.distress.has(role), cure)


PERIOD = Need(
    lambda c: not c.distress.cross_section,
    "a column of periods, named in `distress.columns.period`",
)
EXPOSURE = _column("exposure", "each firm's debt")
BANKS = _column("portfolio", "each firm's banks")
MACRO = Need(lambda c: c.distress.has_macro, "a file of macro series, named in `distress.macro`")
GLMM = _listed("glmm")
SPLINES = Need(lambda c: plan.models(c, ("gam", "glmm")), "`gam` or `glmm` in `distress.models`")


def simulated(c: Settings) -> bool:
    return c.distress.simulated


def _source(c: Settings) -> str | None:
    return c.distress.register.statements if c.distress.register else c.distress.data


def _forecasts(*columns: str) -> Made:
    return Made(plan.forecast_files, columns or None)


INFO = Made("distress/data/panel.json")
PANEL = Made("distress/data/panel.parquet")
FUTURE = Made("distress/data/future.parquet")
INTERVALS = Made("distress/backtests/intervals.parquet")
BANK_VARS = Made("distress/backtests/banks.parquet")
MACRO_CHOICE = Made("distress/macro/choice.json")
WHOLE_FITS = Made(lambda c: [f"distress/models/all/{m}.json" for m in c.distress.active_models])
WHOLE_GLM = Made(plan.whole_fits("glm"))
WHOLE_GLMM = Made(plan.whole_fits("glmm"))
SELECTION = Made(lambda c: "distress/models/all/selection.json" if c.distress.select else None)
RANKED = ("glm", "gam", "boost")
GRADED = _forecasts("_event", "pd")

EXHIBITS = [
    declare.notes(
        "data_checks",
        "distress.sample:data_checks",
        info=INFO,
        looks_ahead=lambda c: c.distress.data is None and c.distress.gap < 2,
    ),
    figure(
        "outlook",
        "distress.outlook:outlook",
        Need(lambda c: not c.distress.cross_section and "portfolio" not in c.active_studies),
        place="opening",
        model=Made(lambda c: f"distress/models/all/{plan.main_model(c)}.json"),
        future=FUTURE,
        info=INFO,
    ),
    figure(
        "backtest",
        "distress.backtest:backtest",
        PERIOD,
        label="the backtest",
        place="opening",
        scores=Made("distress/tables/scores.csv"),
        model=plan.main_model,
        simulated=simulated,
    ),
    table("data_summary", "distress.sample:data_summary", panel=PANEL, info=INFO),
    table(
        "breaches",
        "breaches:breach_table",
        PERIOD,
        label="the breaches of each VaR",
        scores=Made("distress/tables/scores.csv"),
        simulated=simulated,
    ),
    table("scores", "forecasting:scores", all_forecasts=_forecasts(), simulated=simulated),
    table(
        "claims",
        "claims.distress:claims",
        forecasts=Made(
            lambda c: [f"distress/forecasts/{m}.parquet" for m in plan.models(c, RANKED)],
            ("_event", "logit"),
        ),
        intervals=Made(lambda c: INTERVALS.files if PERIOD.is_met(c) else None),
        glmm=WHOLE_GLMM,
        with_macro=Made(lambda c: if_built("macro_frailty", "distress/macro/glmm.json")(c)),
        source=_source,
    ),
    table(
        "graded_counts",
        "claims.counts:graded_counts",
        declare.ON_REQUEST,
        panel=PANEL,
        glmm=Made("distress/models/all/glmm.json"),
        info=INFO,
    ),
    table("fits", "forecasting:fits", models=WHOLE_FITS, simulated=simulated),
    table("coefficients", "forecasting:coefficients", models=WHOLE_FITS, simulated=simulated),
    table(
        "selection",
        "forecasting:selection",
        Need(lambda c: c.distress.select),
        place="later",
        lasso=SELECTION,
        simulated=simulated,
    ),
    figure(
        "figure1",
        "distress.forecast_figures:figure1",
        scores=Made("distress/tables/scores.csv"),
        simulated=simulated,
    ),
    figure(
        "figure2", "distress.forecast_figures:figure2", intervals=INTERVALS, simulated=simulated
    ),
    table(
        "interval_coverage",
        "distress.coverage:coverage_table",
        intervals=INTERVALS,
        simulated=simulated,
    ),
    *horizon.EXHIBITS,
    table(
        "table1",
        "distress.coverage:table1",
        BANKS,
        banks=BANK_VARS,
        min_connections=lambda c: c.distress.min_connections,
        simulated=simulated,
    ),
    figure(
        "figure3",
        "distress.forecast_figures:figure3",
        BANKS,
        banks=BANK_VARS,
        min_connections=lambda c: c.distress.min_connections,
        simulated=simulated,
    ),
    figure(
        "figure4",
        "distress.book_figures:figure4",
        PERIOD,
        GLMM,
        glmm=WHOLE_GLMM,
        future=FUTURE,
        info=INFO,
    ),
    figure(
        "figure5",
        "distress.book_figures:figure5",
        PERIOD,
        GLMM,
        glmm=WHOLE_GLMM,
        future=FUTURE,
        info=INFO,
        seed=lambda c: c.seed,
    ),
    figure(
        "frailty_autocorrelation",
        "distress.effect_figures:frailty_autocorrelation",
        PERIOD,
        GLMM,
        place="later",
        label="the frailty's autocorrelation",
        glmm=WHOLE_GLMM,
        info=INFO,
    ),
    table(
        "parameter_uncertainty",
        "distress.robustness:parameter_uncertainty",
        PERIOD,
        _listed(*plan.REGRESSIONS),
        place="later",
        label="parameter uncertainty",
        models=Made(plan.whole_fits(*plan.REGRESSIONS)),
        future=FUTURE,
        info=INFO,
        seed=lambda c: c.seed,
    ),
    table(
        "macro_aic",
        "distress.robustness:macro_aic",
        PERIOD,
        MACRO,
        place="later",
        label="the choice of a macro series",
        choice=MACRO_CHOICE,
        simulated=simulated,
    ),
    table(
        "macro_frailty",
        "distress.robustness:macro_frailty",
        PERIOD,
        MACRO,
        GLMM,
        place="later",
        label="the frailty with a macro series",
        before=WHOLE_GLMM,
        after=Made("distress/macro/glmm.json"),
        choice=MACRO_CHOICE,
        simulated=simulated,
    ),
    figure(
        "figure6",
        "distress.forecast_figures:figure6",
        PERIOD,
        MACRO,
        _listed(*plan.MACRO_MODELS),
        forecast=Made("distress/backtests/macro_intervals.parquet"),
        fitted=Made("distress/backtests/macro_in_sample.parquet"),
        choice=MACRO_CHOICE,
        simulated=simulated,
    ),
    table(
        "large_firms",
        "distress.robustness:large_firms",
        EXPOSURE,
        place="later",
        label="the GLM for large firms, and debt in distress in Figure 2",
        separate=Made("distress/large/glm.parquet", ("_id", "_event", "pd")),
        pooled=_forecasts("_id", "_event", "pd"),
        simulated=simulated,
    ),
    table(
        "table2",
        "distress.covariates:table2",
        panel=PANEL,
        glm=WHOLE_GLM,
        selection=SELECTION,
        winsorize=lambda c: c.distress.winsorize,
        info=INFO,
    ),
    figure(
        "figure7",
        "distress.effect_figures:figure7",
        _listed("glm"),
        panel=PANEL,
        glm=WHOLE_GLM,
        info=INFO,
    ),
    table(
        "table3",
        "distress.covariates:table3",
        SPLINES,
        models=Made(plan.whole_fits("gam", "glmm")),
        info=INFO,
    ),
    figure(
        "figure8",
        "distress.effect_figures:figure8",
        _listed("gam"),
        gam=Made(plan.whole_fits("gam")),
        glm=WHOLE_GLM,
        panel=PANEL,
        info=INFO,
    ),
    table(
        "recovery",
        "distress.recovery:recovery_table",
        Need(plan.recovers),
        place="later",
        model=Made("distress/recovery/glmm.json"),
        truth=Made("distress/register/truth.json"),
        info=INFO,
    ),
    figure(
        "calibration",
        "validation.calibration:calibration_figure",
        place="opening",
        rule="validation_calibration",
        models=GRADED,
        bounds=lambda c: c.distress.validation.grades,
        simulated=simulated,
    ),
    table(
        "grade_tests",
        "validation.tables:grade_test_table",
        place="later",
        rule="validation_tests",
        models=GRADED,
        settings=lambda c: c.distress.validation,
        simulated=simulated,
    ),
    table(
        "discrimination",
        "validation.tables:discrimination_table",
        rule="validation_tests",
        models=GRADED,
        simulated=simulated,
    ),
    table(
        "stability",
        "validation.tables:stability_table",
        PERIOD,
        place="later",
        label="population stability",
        rule="validation_stability",
        models=GRADED,
        bounds=lambda c: c.distress.validation.grades,
        simulated=simulated,
    ),
    table(
        "timings",
        "forecasting:timings",
        place="later",
        costs=Made(
            lambda c: [
                f"distress/costs/all/{name}.json"
                for name in ["lasso"] * c.distress.select + c.distress.active_models
            ]
        ),
        simulated=simulated,
    ),
]


def if_built(name: str, file: str) -> Callable[[Settings], str | None]:
    """A rule's input that exists only if the config allows an exhibit."""
    exhibit = next(exhibit for exhibit in EXHIBITS if exhibit.name == name)
    return lambda settings: None if exhibit.lacks(settings) else file
