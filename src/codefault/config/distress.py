"""Settings of the distress study."""

import warnings
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from codefault.config.base import MacroSettings, PanelSettings, Quantiles, Section
from codefault.config.horizon import HorizonSettings
from codefault.config.models import BaseName, ModelName
from codefault.config.register import RegisterFiles, RegisterSimulation
from codefault.config.smooths import parse_terms
from codefault.config.validation import ValidationSettings

FRAILTY_MODELS = ("glmm", "joint")

# Pydantic mistakes `ABCMeta.register`, which instances never see, for a clash with this key.
warnings.filterwarnings("ignore", 'Field name "register" in "DistressSettings"')


class PanelColumns(Section):
    """The columns of a finished panel that have a role."""

    id: str | None = None
    period: str | None = None
    event: str | None = None
    exit: str | None = None
    exposure: str | None = None
    sector: str | None = None
    portfolio: str | None = None


class LassoSettings(Section):
    folds: int = Field(5, ge=2, le=20)
    penalties: int = Field(50, ge=2, le=500)


class SmoothSettings(Section):
    smooths: list[str] | None = None

    @field_validator("smooths")
    @classmethod
    def _known_notation(cls, smooths: list[str] | None) -> list[str] | None:
        parse_terms(smooths or [])
        return smooths


class BoostSettings(Section):
    learning_rates: list[Annotated[float, Field(gt=0, le=1)]] = Field([0.1], min_length=1)
    max_trees: int = Field(300, ge=1, le=10_000)
    depth: int = Field(3, ge=1, le=12)
    bins: int = Field(64, ge=4, le=1024)
    folds: int = Field(5, ge=2, le=20)
    tuning_rows: int = Field(100_000, ge=1_000)
    others_per_event: int | None = Field(8, ge=1)


class JointSettings(Section):
    base: BaseName = "boost"
    folds: int = Field(3, ge=2, le=20)
    macro: list[str] | None = None

    @field_validator("macro", mode="before")
    @classmethod
    def _one_name_is_a_list(cls, macro: Any) -> Any:
        return [macro] if isinstance(macro, str) else macro


class PygamSettings(Section):
    memory_gb: float | None = Field(None, gt=0)


class DistressSettings(PanelSettings):
    columns: PanelColumns = PanelColumns()
    register: RegisterFiles | None = None
    simulation: RegisterSimulation = RegisterSimulation()
    macro: MacroSettings | None = None
    winsorize: Quantiles | None = (0.05, 0.95)
    population_rate: float | None = Field(None, gt=0, lt=1)
    select: bool = True
    lasso: LassoSettings = LassoSettings()
    models: list[ModelName] = Field(["glm", "gam", "boost", "glmm", "joint"], min_length=1)
    gam: SmoothSettings = SmoothSettings()
    glmm: SmoothSettings = SmoothSettings()
    boost: BoostSettings = BoostSettings()
    joint: JointSettings = JointSettings()
    pygam: PygamSettings = PygamSettings()
    gap: int = Field(2, ge=1)
    refit_every: int = Field(1, ge=1)
    forecast_periods: list[str] | None = Field(None, min_length=1)
    min_history: int = Field(3, ge=2)
    holdout: float = Field(0.3, gt=0, lt=1)
    min_connections: int = Field(500, ge=1)
    horizon: HorizonSettings = HorizonSettings()
    validation: ValidationSettings = ValidationSettings()

    @model_validator(mode="after")
    def _one_source_with_its_roles(self) -> Self:
        if self.data and self.register:
            raise ValueError("give `data` (a finished panel) or `register` (raw files), not both.")
        if self.data and not self.columns.event:
            raise ValueError("name the column that marks distress, as `columns: {event: ...}`.")
        if self.data and self.columns.period and not self.columns.id:
            raise ValueError("with a period column, name the firm's column too: `columns.id`.")
        if not self.data and self.columns != PanelColumns():
            raise ValueError("`columns` describes a file. Name the file in `data`.")
        if self.spells and not self.data:
            raise ValueError("`spells` describes a file with a row per loan. Name it in `data`.")
        if self.spells and self.columns.period:
            raise ValueError("`spells` makes the periods itself. Remove `columns.period`.")
        if self.spells and self.event_on != "row":
            raise ValueError("with `spells`, a loan fails in its last period. Remove `event_on`.")
        if self.exit_value is not None and not self.columns.exit:
            raise ValueError("`exit_value` is a value of a column. Name it in `columns.exit`.")
        if self.columns.exit and self.cross_section:
            raise ValueError("`columns.exit` needs `columns.period` or `spells`. Add one.")
        if self.joint.macro and not self.has_macro:
            raise ValueError("`joint.macro` names series of a file. Name the file in `macro.data`.")
        if not self.active_models:
            raise ValueError("frailty models need `columns.period`. Add it, or list other models.")
        if self.cross_section and (self.forecast_periods or self.macro):
            raise ValueError("`forecast_periods` and `macro` need `columns.period`. Add it.")
        if self.cross_section and self.horizon.periods:
            raise ValueError("`horizon` needs `columns.period` or `spells`. Add one.")
        return self

    @property
    def simulated(self) -> bool:
        return self.data is None and self.register is None

    @property
    def cross_section(self) -> bool:
        return self.data is not None and self.columns.period is None and not self.spells

    @property
    def has_macro(self) -> bool:
        return self.simulated or self.macro is not None

    @property
    def joint_macro(self) -> list[str]:
        """The macro series in the joint model's equation. A simulation has one planted."""
        if self.joint.macro is None:
            return ["unemployment"] if self.simulated and self.macro is None else []
        return list(dict.fromkeys(self.joint.macro))

    @property
    def active_models(self) -> list[str]:
        """The models asked for that the data allows."""
        barred = FRAILTY_MODELS if self.cross_section else ()
        return [model for model in dict.fromkeys(self.models) if model not in barred]

    def has(self, role: str) -> bool:
        """Whether the panel has an exposure, sector or portfolio column. A register has all."""
        return self.data is None or getattr(self.columns, role) is not None

    @property
    def preparation(self) -> dict[str, Any]:
        """The arguments that the regressions and the Lasso share."""
        missing = "indicator" if self.missing == "indicator" else "impute"
        return {"winsorize": self.winsorize, "missing": missing}

    def model_options(self, model: str, seed: int) -> dict[str, Any]:
        """The arguments of a model's class, and nothing that the model does not use."""
        if model == "boost":
            return {**self.boost.model_dump(), "seed": seed}
        own = {
            "gam": self.gam.model_dump(),
            "glmm": self.glmm.model_dump(),
            "pygam": {**self.gam.model_dump(), **self.pygam.model_dump()},
        }
        return {**own.get(model, {}), **self.preparation}
