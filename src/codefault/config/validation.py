"""Settings of the distress study's validation pages."""

from itertools import pairwise

from pydantic import Field, field_validator

from codefault.config.base import Section


class ValidationSettings(Section):
    """The master scale, and how its grades are tested."""

    grades: list[float] = Field([0.0025, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16], max_length=30)
    significance: float = Field(0.05, gt=0, lt=0.5)
    sigma: float | None = Field(None, ge=0, le=5)

    @field_validator("grades")
    @classmethod
    def _rising_fractions(cls, bounds: list[float]) -> list[float]:
        if any(low >= high for low, high in pairwise([0, *bounds, 1])):
            raise ValueError("give the PDs between grades as rising fractions, as in [0.01, 0.05].")
        return bounds
