"""Settings of the distress study's curves."""

from typing import Literal

from pydantic import Field

from codefault.config.base import Section
from codefault.config.lifetime import MOST_PERIODS


class HorizonSettings(Section):
    """`age` and `term` name covariates with a loan's age and term, in periods."""

    periods: int | None = Field(None, ge=1, le=MOST_PERIODS)
    smooth: bool = True
    models: list[Literal["glm", "gam", "boost", "glmm", "joint"]] | None = Field(None, min_length=1)
    age: str | None = None
    term: str | None = None
