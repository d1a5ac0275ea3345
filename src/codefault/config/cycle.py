"""Settings of the cycle study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from codefault.config.base import InputFile, MacroSettings, ReadOptions, Section


class CountColumns(Section):
    """In a wide file, `obligors` and `defaults` are the words joined to each rating's name."""

    period: str | None = None
    rating: str = "rating"
    obligors: str = "obligors"
    defaults: str = "defaults"
    sector: str | None = None


class CountSimulation(Section):
    periods: int = Field(default=40, ge=6, le=1000)
    replications: int = Field(default=4, ge=1, le=10_000)


class CycleSettings(Section):
    data: InputFile | None = None
    read: ReadOptions = ReadOptions()
    columns: CountColumns = CountColumns()
    ratings: list[str] | None = Field(None, min_length=1)
    macro: MacroSettings | None = None
    models: list[Annotated[int, Field(ge=0, le=4)]] | None = Field(None, min_length=1)
    link: Literal["logit", "probit"] = "logit"
    priors: Literal["weak", "paper"] = "weak"
    chains: int = Field(4, ge=2, le=32)
    draws: int = Field(2000, ge=250, le=100_000)
    backtest_periods: int = Field(10, ge=0)
    calibration_replications: int = Field(500, ge=50)
    simulation: CountSimulation = CountSimulation()

    @model_validator(mode="after")
    def _models_have_their_inputs(self) -> Self:
        if self.simulated and (self.macro or self.ratings or self.columns != CountColumns()):
            raise ValueError("`columns`, `ratings` and `macro` go with a file. Name it in `data`.")
        if self.macro and isinstance(self.macro.value, list) and len(self.macro.value) != 1:
            raise ValueError("the models take one macro series. Name one in `macro.value`.")
        if 2 in self.active_models and not self.has_macro:
            raise ValueError("Model 2 needs a macro series. Set `macro`, or drop 2 from `models`.")
        if 4 in self.active_models and not self.has_sectors:
            raise ValueError(
                "Model 4 needs sectors. Set `columns.sector`, or drop 4 from `models`."
            )
        return self

    @property
    def simulated(self) -> bool:
        return self.data is None

    @property
    def has_macro(self) -> bool:
        return self.simulated or self.macro is not None

    @property
    def has_sectors(self) -> bool:
        return self.simulated or self.columns.sector is not None

    @property
    def active_models(self) -> list[int]:
        """The models asked for, or else all that the data allows."""
        allowed = {0: True, 1: True, 2: self.has_macro, 3: True, 4: self.has_sectors}
        return sorted(set(self.models or [model for model in allowed if allowed[model]]))

    def model_options(self, seed: int) -> dict[str, Any]:
        return {**self.model_dump(include={"link", "priors", "chains", "draws"}), "seed": seed}
