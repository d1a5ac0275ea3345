# The exhibits of Christoffersen, Matin & Mølgaard, and the distress study's ledger.

from codefault.plan import distress as distress_plan
from codefault.plan import distress_exhibits as paper

PANEL_ROWS = made("distress/data/panel.parquet")
PANEL_INFO = made("distress/data/panel.json")
FUTURE_ROWS = made("distress/data/future.parquet")
EVERY_FORECAST = made(
    lambda c: [f"distress/forecasts/{m}.parquet" for m in c.distress.active_models]
)
INTERVALS = made("distress/backtests/intervals.parquet")
BANK_VARS = made("distress/backtests/banks.parquet")
MACRO_CHOICE = made("distress/macro/choice.json")


rule distress_intervals:
    input:
        forecasts=EVERY_FORECAST,
    output:
        table="{run}/distress/backtests/intervals.parquet",
    log:
        "{run}/logs/distress_intervals.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(lambda c: 400 + distress_plan.panel_mb(c) // 2),
        runtime=setting(distress_plan.fit_minutes),
    params:
        **step("distress.paper_backtests:intervals"),
    shell:
        STEP


# The other rules take their environment, threads, resources and command from the one above.
use rule distress_intervals as distress_bank_vars with:
    input:
        forecasts=EVERY_FORECAST,
    output:
        table="{run}/distress/backtests/banks.parquet",
    log:
        "{run}/logs/distress_bank_vars.log",
    params:
        **step(
            "distress.paper_backtests:banks", min_connections=lambda c: c.distress.min_connections
        ),


use rule distress_intervals as distress_table1 with:
    input:
        banks=BANK_VARS,
    output:
        **table("distress", "table1"),
    log:
        "{run}/logs/distress_table1.log",
    params:
        **step(
            "distress.paper_tables:table1",
            min_connections=lambda c: c.distress.min_connections,
            simulated=lambda c: c.distress.simulated,
        ),


use rule distress_intervals as distress_table2 with:
    input:
        panel=PANEL_ROWS,
        info=PANEL_INFO,
        glm=made(paper.whole_fits("glm")),
        selection=made(
            lambda c: "distress/models/all/selection.json" if c.distress.select else None
        ),
    output:
        **table("distress", "table2"),
    log:
        "{run}/logs/distress_table2.log",
    params:
        **step("distress.paper_tables:table2", winsorize=lambda c: c.distress.winsorize),


use rule distress_intervals as distress_table3 with:
    input:
        models=made(paper.whole_fits("gam", "glmm")),
        info=PANEL_INFO,
    output:
        **table("distress", "table3"),
    log:
        "{run}/logs/distress_table3.log",
    params:
        **step("distress.paper_tables:table3"),


use rule distress_intervals as distress_figure1 with:
    input:
        scores=made("distress/tables/scores.csv"),
    output:
        **figure("distress", "figure1"),
    log:
        "{run}/logs/distress_figure1.log",
    params:
        **step("distress.paper_figures:figure1", simulated=lambda c: c.distress.simulated),


use rule distress_intervals as distress_figure2 with:
    input:
        intervals=INTERVALS,
    output:
        **figure("distress", "figure2"),
    log:
        "{run}/logs/distress_figure2.log",
    params:
        **step("distress.paper_figures:figure2", simulated=lambda c: c.distress.simulated),


use rule distress_intervals as distress_figure3 with:
    input:
        banks=BANK_VARS,
    output:
        **figure("distress", "figure3"),
    log:
        "{run}/logs/distress_figure3.log",
    params:
        **step(
            "distress.paper_figures:figure3",
            min_connections=lambda c: c.distress.min_connections,
            simulated=lambda c: c.distress.simulated,
        ),


use rule distress_intervals as distress_figure4 with:
    input:
        glmm=made(paper.whole_fits("glmm")),
        future=FUTURE_ROWS,
        info=PANEL_INFO,
    output:
        **figure("distress", "figure4"),
    log:
        "{run}/logs/distress_figure4.log",
    params:
        **step("distress.paper_figures:figure4"),


use rule distress_intervals as distress_figure5 with:
    input:
        glmm=made(paper.whole_fits("glmm")),
        future=FUTURE_ROWS,
        info=PANEL_INFO,
    output:
        **figure("distress", "figure5"),
    log:
        "{run}/logs/distress_figure5.log",
    params:
        **step("distress.paper_figures:figure5", seed=lambda c: c.seed),


use rule distress_intervals as distress_figure6 with:
    input:
        forecasts=made(
            lambda c: [f"distress/macro/{m}.parquet" for m in paper.models(c, paper.MACRO_MODELS)]
        ),
        before=made(paper.whole_fits("glmm")),
        after=made(paper.if_built("macro_frailty", "distress/macro/glmm.json")),
        choice=MACRO_CHOICE,
        macro=made("distress/data/macro.parquet"),
        panel=PANEL_ROWS,
        info=PANEL_INFO,
    output:
        **figure("distress", "figure6"),
    log:
        "{run}/logs/distress_figure6.log",
    params:
        **step("distress.paper_figures:figure6"),


use rule distress_intervals as distress_figure7 with:
    input:
        glm=made(paper.whole_fits("glm")),
        panel=PANEL_ROWS,
        info=PANEL_INFO,
    output:
        **figure("distress", "figure7"),
    log:
        "{run}/logs/distress_figure7.log",
    params:
        **step("distress.paper_figures:figure7"),


use rule distress_intervals as distress_figure8 with:
    input:
        gam=made(paper.whole_fits("gam")),
        glm=made(paper.whole_fits("glm")),
        panel=PANEL_ROWS,
        info=PANEL_INFO,
    output:
        **figure("distress", "figure8"),
    log:
        "{run}/logs/distress_figure8.log",
    params:
        **step("distress.paper_figures:figure8"),


use rule distress_intervals as distress_interval_coverage with:
    input:
        intervals=INTERVALS,
    output:
        **table("distress", "interval_coverage"),
    log:
        "{run}/logs/distress_interval_coverage.log",
    params:
        **step("distress.paper_tables:interval_coverage", simulated=lambda c: c.distress.simulated),


use rule distress_intervals as distress_frailty_autocorrelation with:
    input:
        glmm=made(paper.whole_fits("glmm")),
        info=PANEL_INFO,
    output:
        **figure("distress", "frailty_autocorrelation"),
    log:
        "{run}/logs/distress_frailty_autocorrelation.log",
    params:
        **step("distress.paper_figures:frailty_autocorrelation"),


use rule distress_intervals as distress_parameter_uncertainty with:
    input:
        models=made(paper.whole_fits(*paper.REGRESSIONS)),
        future=FUTURE_ROWS,
        info=PANEL_INFO,
    output:
        **table("distress", "parameter_uncertainty"),
    log:
        "{run}/logs/distress_parameter_uncertainty.log",
    params:
        **step("distress.paper_tables:parameter_uncertainty", seed=lambda c: c.seed),


use rule distress_intervals as distress_macro_aic with:
    input:
        choice=MACRO_CHOICE,
    output:
        **table("distress", "macro_aic"),
    log:
        "{run}/logs/distress_macro_aic.log",
    params:
        **step("distress.paper_tables:macro_aic", simulated=lambda c: c.distress.simulated),


use rule distress_intervals as distress_macro_frailty with:
    input:
        before=made(paper.whole_fits("glmm")),
        after=made("distress/macro/glmm.json"),
        choice=MACRO_CHOICE,
    output:
        **table("distress", "macro_frailty"),
    log:
        "{run}/logs/distress_macro_frailty.log",
    params:
        **step("distress.paper_tables:macro_frailty", simulated=lambda c: c.distress.simulated),


use rule distress_intervals as distress_large_firms with:
    input:
        separate=made("distress/large/glm.parquet"),
        forecasts=EVERY_FORECAST,
    output:
        **table("distress", "large_firms"),
    log:
        "{run}/logs/distress_large_firms.log",
    params:
        **step("distress.paper_tables:large_firms", simulated=lambda c: c.distress.simulated),


use rule distress_intervals as distress_fit_planted_form with:
    input:
        panel=PANEL_ROWS,
        info=PANEL_INFO,
        truth=made("distress/register/truth.json"),
    output:
        model="{run}/distress/recovery/glmm.json",
    log:
        "{run}/logs/distress_fit_planted_form.log",
    threads: setting(distress_plan.fit_threads)
    resources:
        mem_mb=setting(distress_plan.fit_memory),
        runtime=setting(distress_plan.fit_minutes),
    params:
        **step("distress.recovery:fit"),


use rule distress_intervals as distress_recovery with:
    input:
        model=made("distress/recovery/glmm.json"),
        truth=made("distress/register/truth.json"),
        info=PANEL_INFO,
    output:
        **table("distress", "recovery"),
    log:
        "{run}/logs/distress_recovery.log",
    params:
        **step("distress.replication:recovery"),


use rule distress_intervals as distress_ledger with:
    input:
        scores=made("distress/tables/scores.csv"),
        intervals=INTERVALS,
        banks=made(paper.if_built("table1", "distress/backtests/banks.parquet")),
        uncertainty=made(
            paper.if_built("parameter_uncertainty", "distress/tables/parameter_uncertainty.csv")
        ),
        models=made(paper.whole_fits(*paper.REGRESSIONS)),
        macro_glmm=made(paper.if_built("macro_frailty", "distress/macro/glmm.json")),
        macro=made(paper.if_built("macro_frailty", "distress/data/macro.parquet")),
        planted_form=made(paper.if_planted("distress/recovery/glmm.json")),
        truth=made(paper.if_planted("distress/register/truth.json")),
    output:
        replication="{run}/distress/replication.csv",
    log:
        "{run}/logs/distress_ledger.log",
    params:
        **step(
            "distress.replication:ledger",
            uses="exhibits/published/distress.csv",
            simulated=lambda c: c.distress.simulated,
            own_macro=lambda c: c.distress.macro is not None,
        ),
