"""Which validation pages the distress study makes."""

from codefault.config.settings import Settings


def cards(settings: Settings) -> list[str]:
    stability = [] if settings.distress.cross_section else ["stability"]
    return ["calibration", "grade_tests", "discrimination", *stability]


def left_out(settings: Settings) -> list[str]:
    if not settings.distress.cross_section:
        return []
    return ["Population stability compares periods: name a column in distress.columns.period."]


def forecast_files(settings: Settings) -> list[str]:
    return [f"distress/forecasts/{model}.parquet" for model in settings.distress.active_models]
