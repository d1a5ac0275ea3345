"""Settings of a parameter sweep."""

from typing import Any

from pydantic import Field

from codefault.config.base import Section


class SweepSettings(Section):
    """A grid over config keys, and the table that is gathered from its points."""

    grid: dict[str, list[Any]] = Field(min_length=1)
    table: str = "distress/tables/scores.csv"
    by: list[str] = Field(default_factory=lambda: ["model"])
    metrics: list[str] = Field(default_factory=lambda: ["auc", "log_score"], min_length=1)
    reports: bool = False
