"""The portfolio study's settings for more than one period: horizon, scenarios and credit loss."""

from datetime import date
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from codefault.config.base import InputFile, ReadOptions, Section

Repayment = Literal["bullet", "linear", "annuity"]

CONTRACT_ROLES = ("remaining", "rate", "stage", "origination_pd", "failed_in")
"""The roles of a book's columns that only matter beyond one period."""
WEIGHTED = "weighted"
NO_SCENARIO = "none"
MOST_PERIODS = 1200
MOST_UNASKED_YEARS = 5
"""How far the table of scenarios goes if neither a horizon nor its own length is set."""

_WEIGHTS_WITHIN = 1e-6


class Scenario(Section):
    """A file with a path of the economy. `columns` has its names for the model's series."""

    data: InputFile
    weight: float | None = Field(None, ge=0)
    start: str | None = Field(None, serialization_alias="from")
    date: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    read: ReadOptions = ReadOptions()

    @model_validator(mode="before")
    @classmethod
    def _from_is_start(cls, given: Any) -> Any:
        # `from` cannot name a field in Python, and YAML turns 2008-01-01 into a date.
        if not isinstance(given, dict) or "from" not in given:
            return given
        rest = dict(given)
        start = rest.pop("from")
        return {**rest, "start": start.isoformat() if isinstance(start, date) else start}


class RunOff(Section):
    """What every step beyond one period needs to know of the loans and their factor."""

    persistence: float | None = Field(None, ge=0, le=1)
    repayment: Repayment = "bullet"


class LifetimeSettings(RunOff):
    """How far the loss reaches, how loans are repaid, and what the economy may do."""

    horizon: int = Field(1, ge=1, le=MOST_PERIODS)
    periods_per_year: int | None = Field(None, ge=1, le=366)
    stage_multiple: float = Field(2.0, gt=1)
    scenarios: dict[str, Scenario] = Field(default_factory=dict)
    scenario_periods: int | None = Field(None, ge=1, le=MOST_PERIODS)

    @field_validator("scenarios", mode="before")
    @classmethod
    def _null_is_none(cls, given: Any) -> Any:
        return {} if given is None else given

    @field_validator("scenarios")
    @classmethod
    def _named_and_weighted(cls, scenarios: dict[str, Scenario]) -> dict[str, Scenario]:
        if taken := [name for name in scenarios if name in (WEIGHTED, NO_SCENARIO)]:
            raise ValueError(f"the tables use the name '{taken[0]}' themselves. Choose another.")
        weights = {name: each.weight for name, each in scenarios.items() if each.weight is not None}
        if weights and (bare := [name for name in scenarios if name not in weights]):
            raise ValueError(
                f"'{bare[0]}' has no weight, though others have. Give it one; with 0 it is shown "
                "but takes no part in the weighted loss."
            )
        if weights and abs((total := sum(weights.values())) - 1) > _WEIGHTS_WITHIN:
            listed = ", ".join(f"{name} {weight:g}" for name, weight in weights.items())
            raise ValueError(
                f"the weights sum to {total:.7g} ({listed}). Make them sum to 1, or leave them all "
                "out for equal weights."
            )
        return scenarios

    @property
    def scenario_weights(self) -> dict[str, float]:
        given = {name: each.weight for name, each in self.scenarios.items()}
        return {name: 1 / len(given) if w is None else w for name, w in given.items()}
