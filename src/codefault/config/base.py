"""Building blocks of the settings, shared by the studies."""

import codecs
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from codefault.config.expressions import parse_expression
from codefault.errors import InputError, suggestion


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

    @classmethod
    def from_argument(cls, given: Self | Mapping[str, Any] | None, name: str) -> Self:
        """A function's argument that is written as the config's mapping would be."""
        if isinstance(given, Mapping):
            given = {key: str(v) if isinstance(v, Path) else v for key, v in given.items()}
        try:
            return cls.model_validate(given or {})
        except ValidationError as error:
            raise InputError(f"`{name}` cannot be used:\n{faults(error)}") from None


def faults(error: ValidationError) -> str:
    """A line for each fault, which names its key."""
    return "\n".join(f"  {_describe(fault)}" for fault in error.errors())


def _describe(fault: Mapping[str, Any]) -> str:
    place = ".".join(str(part) for part in fault["loc"]) or "top level"
    if fault["type"] == "value_error":
        return f"{place}: {fault['msg'].removeprefix('Value error, ')}"
    if fault["type"] == "missing":
        return f"{place}: is needed. Add it."
    if fault["type"] == "model_type":
        return f"{place}: should hold keys with values, as in config.yaml, not {fault['input']!r}."
    return f"{place}: {fault['msg'].removeprefix('Input ')}, not {fault['input']!r}."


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


def _known_encoding(name: str) -> str:
    try:
        b"test".decode(name, "ignore")
    except (LookupError, UnicodeError):
        raise ValueError(f"'{name}' is not an encoding. Try utf-8, utf-16 or cp1252.") from None
    return codecs.lookup(name).name.removesuffix("-sig")


def _one_character(delimiter: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter.lower(), delimiter)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise ValueError("give one character, such as ';', or the word tab.")
    return delimiter


def _readable_expression(text: str) -> str:
    parse_expression(text, setting=None)
    return text


def _ordered_range(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError("give a number, or the least and the most, the lower first.")
    return bounds


def _as_range(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else (given, given)


def _date_as_text(given: Any) -> Any:
    return given.isoformat()[:10] if isinstance(given, date) else given


ExpressionText = Annotated[str, AfterValidator(_readable_expression)]
InputFile = Annotated[str, AfterValidator(_existing_file)]
Quantiles = Annotated[tuple[float, float], AfterValidator(_ordered_quantiles)]
Range = Annotated[tuple[float, float], BeforeValidator(_as_range), AfterValidator(_ordered_range)]
Marks = bool | str | Annotated[list[bool | str], Field(min_length=1)] | None
PeriodLength = Literal["year", "half", "quarter", "month"]


class Expectations(Section):
    """What must be true of a file's own columns if it is the one that the config was made for."""

    rows: Range | None = None
    conditions: list[ExpressionText] = []
    totals: dict[ExpressionText, Range] = {}
    tolerance: float = Field(1e-6, ge=0, lt=1)
    share: float = Field(1.0, gt=0, le=1)
    source: str | None = None


class ReadOptions(Section):
    """What a file does not settle by itself. None means: find it out from the file."""

    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    delimiter: Annotated[str, AfterValidator(_one_character)] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    period_length: PeriodLength | None = None
    sheet: str | None = None
    header_row: Annotated[int, Field(ge=0, le=10_000)] | None = None
    missing_values: list[str] | dict[str, list[str] | str] = []
    match_case: bool = False
    expect: Expectations | None = None


class MacroSettings(Section):
    """A file of dated macro series. By default the date comes first and the rest are series."""

    data: InputFile
    date: str | None = None
    value: str | list[str] | None = None
    read: ReadOptions = ReadOptions()


class SampleSettings(Section):
    """How a file with a row per firm becomes events and covariates."""

    data: InputFile | None = None
    read: ReadOptions = ReadOptions()
    event_value: Marks = None
    event_on: Literal["row", "first_row", "last_row", "every_row"] = "row"
    filter: ExpressionText | None = None
    derive: dict[str, ExpressionText] = {}
    covariates: list[str] | None = None
    categorical: list[str] = []
    missing: Literal["impute", "indicator", "drop", "refuse"] = "impute"

    def sample_keys(self) -> dict[str, Any]:
        """These keys alone, for a rule that must not depend on the rest of a study's section."""
        return self.model_dump(mode="json", include=set(SampleSettings.model_fields))


class SpellSettings(Section):
    """The columns that say when each loan of a file with a row per loan was at risk."""

    start: str
    end: str
    period_length: PeriodLength | None = None
    as_of: Annotated[str, BeforeValidator(_date_as_text)] | None = None


class PanelSettings(SampleSettings):
    """What a sample needs besides to follow its borrowers over time."""

    exit_value: Marks = None
    spells: SpellSettings | None = None

    @classmethod
    def of(cls, settings: SampleSettings) -> "PanelSettings":
        """Those of any sample's settings that make a panel."""
        return PanelSettings(**{k: v for k, v in settings if k in PanelSettings.model_fields})

    def panel_keys(self) -> dict[str, Any]:
        """These keys alone, as `sample_keys` gives its own."""
        return self.model_dump(mode="json", include=set(PanelSettings.model_fields))
