"""Settings of the portfolio study."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from codefault.config.base import InputFile, ReadOptions, Section
from codefault.config.lifetime import LifetimeSettings

MODEL_NAMES = ("joint", "glmm", "gam", "boost", "glm", "pygam")
"""The distress study's models, in the order in which one is chosen to score a book."""


def _fraction(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError(f"{value:g} is not between 0 and 1. Write 99% as 0.99.")
    return value


def _sorted_once(values: list[float]) -> list[float]:
    return sorted(set(values))


Fraction = Annotated[float, AfterValidator(_fraction)]
Fractions = Annotated[list[Fraction], Field(min_length=1), AfterValidator(_sorted_once)]


class BookColumns(Section):
    """The book's name for each role."""

    id: str | None = None
    exposure: str | None = None
    lgd: str | None = None
    pd: str | None = None
    sector: str | None = None
    portfolio: str | None = None
    period: str | None = None
    remaining: str | None = None
    rate: str | None = None
    stage: str | None = None
    origination_pd: str | None = None


class BookSettings(Section):
    """Where the loans, their PDs and their dependence come from."""

    data: InputFile | None = None
    read: ReadOptions = ReadOptions()
    columns: BookColumns = BookColumns()
    model: str | None = None
    missing: Literal["refuse", "impute"] = "refuse"
    out_of_range: Literal["refuse", "warn"] = "refuse"
    lgd: float = Field(0.45, gt=0, le=1)
    sigma: float | None = Field(None, ge=0, le=5)
    sector_sigma: float = Field(0.0, ge=0, le=2)

    @property
    def model_file(self) -> str | None:
        """The path in `model`, unless it names a model of the distress study."""
        return None if self.model in MODEL_NAMES else self.model

    @field_validator("model")
    @classmethod
    def _name_or_file(cls, model: str | None, info: ValidationInfo) -> str | None:
        if model is None or model in MODEL_NAMES:
            return model
        path = Path(model).expanduser()
        checked = info.context and info.context.get("check_files")
        if "{" in model or "}" in model or (checked and not path.is_file()):
            raise ValueError(
                f"'{model}' is neither a model ({', '.join(MODEL_NAMES)}) nor the path, without "
                "braces, of a stored model such as results/distress/models/all/glmm.json."
            )
        return str(path)

    @model_validator(mode="after")
    def _one_source_of_pds(self) -> "BookSettings":
        columns = self.columns
        if self.data is None and columns != BookColumns():
            raise ValueError("columns are named but data is not. Set data to the book's file.")
        if self.data and not columns.exposure:
            raise ValueError("name the book's exposure column, as in columns: {exposure: ead}.")
        if columns.pd and self.model:
            raise ValueError("both columns.pd and model would give the PDs. Remove one of them.")
        if not columns.pd and (self.sigma is not None or self.sector_sigma):
            raise ValueError(
                "sigma and sector_sigma go with a book's own PDs, as a model brings its own "
                "frailty. Name columns.pd, or remove them."
            )
        if self.sector_sigma and not columns.sector:
            raise ValueError("sector_sigma needs a sector column. Name it in columns.sector.")
        if columns.period and not columns.id:
            raise ValueError("columns.period needs columns.id, to follow a borrower over time.")
        return self


class PortfolioSettings(BookSettings, LifetimeSettings):
    """A loan book, and the risk figures wanted for it."""

    levels: Fractions = [0.95, 0.99, 0.999]  # noqa: RUF012
    contribution_level: Fraction | None = None
    stress: Fractions = [0.05, 0.5, 0.95, 0.99, 0.999]  # noqa: RUF012

    @model_validator(mode="after")
    def _levels_within_reach(self) -> "PortfolioSettings":
        if self.levels[-1] > 0.99999:
            raise ValueError("levels above 0.99999 are beyond the numerical accuracy. Lower them.")
        if self.contribution_level not in (None, *self.levels):
            raise ValueError("contribution_level must be one of levels. Add it there.")
        return self

    def book_keys(self) -> dict[str, object]:
        """The keys that decide the book, so that a new level does not read it again."""
        return self.model_dump(mode="json", include=set(BookSettings.model_fields))
