"""Settings of the coverage experiment."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from codefault.config.base import Section

TAIL_LEVEL = 0.999
"""Judged beside `level`."""


class HistoryDesign(Section):
    """What decides one simulated history and its forecasts."""

    training_periods: int = Field(10, ge=3, le=200)
    persistence: float = Field(0.0, gt=-1, lt=1)
    sigma: float = Field(0.3, ge=0, le=2)
    shocks: Literal["normal", "lognormal"] = "normal"
    drift: float = Field(0.0, ge=-0.5, le=0.5)
    driver: float = Field(0.0, ge=-2, le=2)
    noise_columns: int = Field(0, ge=0, le=50)
    loadings: list[Annotated[float, Field(ge=0, le=5)]] | None = Field(None, min_length=1)
    models: list[Literal["glm", "boost", "glmm", "joint"]] = Field(
        ["glm", "boost", "glmm", "joint"], min_length=1
    )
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
