"""Building blocks of the settings, shared by the studies."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, model_validator

from codefault.errors import suggestion


class Section(BaseModel):
    """A mapping in the config. An unknown key is an error that suggests the nearest key."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    hint = suggestion(str(key), cls.model_fields)
                    raise ValueError(f"unknown key '{key}'. {hint}")
        return given


def _existing_file(name: str, info: ValidationInfo) -> str:
    path = Path(name).expanduser()
    if "{" in name or "}" in name:
        raise ValueError(f"'{name}' has a brace, which Snakemake reads as a wildcard. Rename it.")
    if info.context and info.context.get("check_files") and not path.is_file():
        raise ValueError(f"there is no file '{name}'. Relative paths start from {Path.cwd()}.")
    return str(path)


def _ordered_quantiles(bounds: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= bounds[0] < bounds[1] <= 1:
        raise ValueError("give two fractions, the lower first, such as [0.05, 0.95].")
    return bounds


InputFile = Annotated[str, AfterValidator(_existing_file)]
Quantiles = Annotated[tuple[float, float], AfterValidator(_ordered_quantiles)]


class ReadOptions(Section):
    """What a file does not settle by itself. None means: find it out from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    sheet: str | None = None
    header_row: int | None = None


class MacroSettings(Section):
    """A file of dated macro series."""

    data: InputFile
    date: str | None = None
    value: str | list[str] | None = None
    read: ReadOptions = ReadOptions()


class SampleSettings(Section):
    """How a file with a row per firm becomes events and covariates."""

    data: InputFile | None = None
    read: ReadOptions = ReadOptions()
    event_value: bool | str | None = None
    event_on: Literal["row", "last_row"] = "row"
    filter: str | None = None
    derive: dict[str, str] = {}  # noqa: RUF012
    covariates: list[str] | None = None
    missing: Literal["impute", "drop", "refuse"] = "impute"

    def sample_keys(self) -> dict[str, Any]:
        """These keys alone, for a rule that must not depend on the rest of a study's section."""
        return self.model_dump(mode="json", include=set(SampleSettings.model_fields))
