"""Which fits the cycle study makes, and their files.

A user's counts are the sample "main". The simulation has a second one, "sectors", because the
paper fits Model 4 to a subset of its obligors.
"""

from collections.abc import Container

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


def has_ledger(settings: Settings) -> bool:
    """The published estimates are the logit link's."""
    return settings.cycle.simulated and settings.cycle.link == "logit"
