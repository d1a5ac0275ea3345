"""The whole config, and its validation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import Field, ValidationError, field_validator

from codefault.config.base import Section, faults
from codefault.config.coverage import CoverageSettings
from codefault.config.cycle import CycleSettings
from codefault.config.distress import DistressSettings
from codefault.config.network import NetworkSettings
from codefault.config.portfolio import PortfolioSettings
from codefault.config.sweep import SweepSettings
from codefault.errors import InputError

Study = Literal["distress", "cycle", "network", "portfolio", "coverage"]
STUDIES: tuple[Study, ...] = get_args(Study)
_DEFAULT_STUDIES: tuple[Study, ...] = ("distress", "cycle", "network", "portfolio")


class Settings(Section):
    """Everything that one run can be told."""

    results: str = "results"
    seed: int = Field(1, ge=0, lt=2**31)
    studies: list[Study] | None = Field(None, min_length=1)
    distress: DistressSettings = Field(default_factory=DistressSettings)
    cycle: CycleSettings = Field(default_factory=CycleSettings)
    network: NetworkSettings = Field(default_factory=NetworkSettings)
    portfolio: PortfolioSettings = Field(default_factory=PortfolioSettings)
    coverage: CoverageSettings = Field(default_factory=CoverageSettings)
    sweep: SweepSettings | None = None

    @field_validator("results")
    @classmethod
    def _plain_folder(cls, name: str) -> str:
        folder = Path(name).expanduser()
        if "{" in name or "}" in name or folder.name in ("", "..") or folder.is_file():
            raise ValueError(f"'{name}' cannot hold the results. Name a folder, without braces.")
        return folder.as_posix()

    @property
    def supplied_studies(self) -> list[Study]:
        """Those that are given data."""
        return [
            study
            for study in _DEFAULT_STUDIES
            if any(getattr(getattr(self, study), key, None) for key in ("data", "register"))
        ]

    @property
    def active_studies(self) -> list[Study]:
        """The studies asked for; failing that, those given data; failing that, all."""
        if self.studies:
            return list(dict.fromkeys(self.studies))
        supplied = self.supplied_studies
        if supplied and self.portfolio.factor and "portfolio" not in supplied:
            supplied.append("portfolio")
        return supplied or list(_DEFAULT_STUDIES)


def load_settings(config: Mapping[str, Any], check_files: bool = True) -> Settings:
    """Validate a config, naming the key of every fault."""
    try:
        return Settings.model_validate(_with_nulls(config), context={"check_files": check_files})
    except ValidationError as error:
        raise InputError(f"The config cannot be used:\n{faults(error)}") from None


def _with_nulls(value: Any) -> Any:
    # Snakemake hands over nested --config values as text.
    if isinstance(value, Mapping):
        return {key: _with_nulls(item) for key, item in value.items()}
    return None if value in ("null", "None") else value
