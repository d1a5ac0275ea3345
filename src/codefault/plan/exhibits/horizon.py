"""The exhibits of the distress study's curves, in the report's order."""

from functools import partial

from codefault.config.settings import Settings
from codefault.plan import horizon as plan
from codefault.plan.distress import panel_mb
from codefault.plan.exhibits.declare import Made, Need, figure, table


def _simulated(c: Settings) -> bool:
    return c.distress.simulated


_CURVES = Need(plan.has_curves)
_AGES = Need(lambda c: plan.has_curves(c) or c.distress.spells is not None)

_BY_AGE = {
    "rule": "horizon_incidence",
    "mem_mb": lambda c: 500 + panel_mb(c) // 2,
    "panel": Made("distress/data/panel.parquet"),
    "outcomes": Made("distress/data/outcomes.parquet"),
    "info": Made("distress/data/panel.json"),
}
_table, _figure = (partial(kind, rule="horizon_exhibits") for kind in (table, figure))
_INFO = Made("distress/data/panel.json")
_HAZARDS = Made(plan.files("distress/hazards/{}.json", plan.drawn))
_MEANS = Made(plan.files("distress/hazards/{}_means.parquet", plan.drawn))
_BACKTESTS = Made(plan.files("distress/backtests/horizon_{}.parquet", plan.backtested))

EXHIBITS = [
    figure("incidence", "horizon.incidence:incidence_figure", _AGES, **_BY_AGE),
    table("cumulative_incidence", "horizon.incidence:incidence_table", _AGES, **_BY_AGE),
    _figure(
        "curves",
        "horizon.curves:curves_figure",
        _CURVES,
        means=_MEANS,
        info=_INFO,
        grades=lambda c: c.distress.validation.grades,
    ),
    _table(
        "term_structure",
        "horizon.curves:term_structure",
        _CURVES,
        means=_MEANS,
        hazards=_HAZARDS,
        info=_INFO,
    ),
    _figure("vintages", "horizon.backtest:vintages", _CURVES, scores=_BACKTESTS, info=_INFO),
    _table("horizon_scores", "horizon.backtest:scores", _CURVES, scores=_BACKTESTS, info=_INFO),
    _table(
        "horizon_coefficients",
        "horizon.curves:coefficients",
        _CURVES,
        hazards=_HAZARDS,
        simulated=_simulated,
    ),
]
