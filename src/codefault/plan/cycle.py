"""Which exhibits the cycle study makes, and from which files.

A user's counts are the sample "main". The simulation has a second one, "sectors", because the
paper fits Model 4 to a subset of its obligors.
"""

from collections.abc import Container
from typing import Any

from codefault.config.settings import Settings

Fit = tuple[str, int]

EVERY_MODEL = range(5)
CALIBRATIONS = [
    f"cycle/calibration/model{model}_{link}.parquet"
    for model in (1, 2, 3, 4)
    for link in ("logit", "probit")
]


def sector_sample(settings: Settings) -> str:
    return "sectors" if settings.cycle.simulated else "main"


def fits(settings: Settings) -> list[Fit]:
    """Each model asked for, on the sample that is its own."""
    models = settings.cycle.active_models
    return [(sector_sample(settings) if model == 4 else "main", model) for model in models]


def sector_fits(settings: Settings) -> list[Fit]:
    """Model 4 and the models that it is set beside, all on the same counts."""
    models = settings.cycle.active_models
    simpler = (0, 2 if 2 in models else 1, 4)
    return [(sector_sample(settings), m) for m in simpler if m in models and 4 in models]


def all_fits(settings: Settings) -> list[Fit]:
    return sorted({*fits(settings), *sector_fits(settings)})


def residual_fits(settings: Settings) -> list[Fit]:
    return sector_fits(settings) or fits(settings)


def traced_fit(settings: Settings) -> list[Fit]:
    """Model 1, whose chains the paper shows, or else the nearest to it."""
    return [min(fits(settings), key=lambda fit: (1, 2, 4, 3, 0).index(fit[1]))]


def models(chosen: list[Fit], among: Container[int] = EVERY_MODEL) -> list[str]:
    return [f"cycle/models/{sample}/model{m}.nc" for sample, m in chosen if m in among]


def costs(chosen: list[Fit]) -> list[str]:
    return [f"cycle/models/{sample}/model{m}.cost.json" for sample, m in chosen]


def validations(chosen: list[Fit]) -> list[str]:
    samples = sorted({sample for sample, _ in chosen})
    return [f"cycle/validation/{sample}.parquet" for sample in samples]


def counts(chosen: list[Fit]) -> list[str]:
    return [f"cycle/data/{sample}.json" for sample in sorted({sample for sample, _ in chosen})]


def named(**exhibits: dict[str, Any]) -> dict[str, Any]:
    """The outputs of several exhibits for one rule, with each card under its exhibit's name."""
    return {
        name if kind == "card" else f"{name}_{kind}": file
        for name, files in exhibits.items()
        for kind, file in files.items()
    }


def cards(settings: Settings) -> list[str]:
    study = settings.cycle
    active = set(study.active_models)
    wanted = {
        "counts": True,
        "figure1": True,
        "table3": study.has_sectors,
        "figure2": study.simulated,
        "figure3": study.simulated,
        "table1": bool(active & {1, 2}),
        "table2": 3 in active,
        "table4": 4 in active,
        "posterior": True,
        "rating_risk": True,
        "figure4": True,
        "factor": active != {0},
        "figure5": {1, 2} <= active,
        "table5": True,
        "cpo": True,
        "figure6": True,
        "residuals": True,
        "forecast": True,
        "forecast_distribution": True,
        "backtest_scores": study.backtest_periods > 0,
        "backtest": study.backtest_periods > 0,
        "timings": True,
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def left_out(settings: Settings) -> list[str]:
    sentences = []
    if not settings.cycle.has_macro:
        sentences.append("Model 2 and Figure 5 need a macro series: set cycle.macro.")
    if not settings.cycle.has_sectors:
        sentences.append("Model 4 and Tables 3 and 4 need sectors: set cycle.columns.sector.")
    return sentences


def has_ledger(settings: Settings) -> bool:
    """The published estimates are the logit link's."""
    return settings.cycle.simulated and settings.cycle.link == "logit"
