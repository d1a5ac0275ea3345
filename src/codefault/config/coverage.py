"""Settings of the coverage experiment."""

from typing import Self

from pydantic import Field, model_validator

from codefault.config.base import Section


class HistoryDesign(Section):
    """What decides one simulated history and its forecasts."""

    training_periods: int = Field(10, ge=3, le=200)
    persistence: float = Field(0.0, gt=-1, lt=1)
    sigma: float = Field(0.3, ge=0, le=2)
    firms: int = Field(1500, ge=500, le=1_000_000)
    gap: int = Field(2, ge=1, le=20)
    level: float = Field(0.95, gt=0.5, lt=1)
    futures: int = Field(200, ge=1, le=10_000)


class CoverageSettings(HistoryDesign):
    histories: int = Field(200, ge=2)
    batches: int = Field(1, ge=1, le=1000)

    @model_validator(mode="after")
    def _work_for_every_batch(self) -> Self:
        if self.batches > self.histories:
            raise ValueError("there are more `batches` than `histories`. Set fewer batches.")
        return self

    @property
    def design(self) -> HistoryDesign:
        return HistoryDesign(**self.model_dump(include=set(HistoryDesign.model_fields)))
