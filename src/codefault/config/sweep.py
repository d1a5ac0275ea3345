"""Settings of a parameter sweep."""

from typing import Any, Self

from pydantic import Field, model_validator

from codefault.config.base import Section


class SweepSettings(Section):
    """A grid over config keys, and the table that is gathered from its points."""

    grid: dict[str, list[Any]] = Field(min_length=1)
    table: str = "distress/tables/scores.csv"
    by: list[str] = Field(default_factory=lambda: ["model"])
    metrics: list[str] = Field(default_factory=lambda: ["auc", "log_score"], min_length=1)
    reports: bool = False

    @model_validator(mode="after")
    def _each_column_once(self) -> Self:
        names = [*self.by, *self.metrics]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"'{repeated[0]}' stands twice in `by` and `metrics`. Name it once.")
        return self
