"""Settings of the portfolio study."""

from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from codefault.config.base import ExpressionText, InputFile, ReadOptions, Section
from codefault.config.lifetime import LifetimeSettings
from codefault.config.models import MODEL_NAMES

"""The distress study's models, in the order in which one is chosen to score a book."""

FACTOR_STUDIES = ("cycle", "network")
AssetClass = Literal["corporate", "mortgage", "revolving", "other_retail"]
ASSET_CLASSES: tuple[str, ...] = get_args(AssetClass)


def _fraction(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError(f"{value:g} is not between 0 and 1. Write 99% as 0.99.")
    return value


def _stored_model(name: str, info: ValidationInfo, known: str, examples: str) -> str:
    path = Path(name).expanduser()
    checked = info.context and info.context.get("check_files")
    if "{" in name or "}" in name or (checked and not path.is_file()):
        raise ValueError(
            f"'{name}' is neither {known} nor the path, without braces, of a stored model such as "
            f"{examples}."
        )
    return str(path)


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
    borrower: str | None = None
    rating: str | None = None
    asset_correlation: str | None = None
    asset_class: str | None = None
    maturity: str | None = None
    sales: str | None = None
    remaining: str | None = None
    rate: str | None = None
    stage: str | None = None
    origination_pd: str | None = None
    failed_in: str | None = None


class BookSettings(Section):
    """Where the loans, their PDs and their dependence come from."""

    data: InputFile | None = None
    read: ReadOptions = ReadOptions()
    columns: BookColumns = BookColumns()
    filter: ExpressionText | None = None
    model: str | None = None
    missing: Literal["refuse", "impute"] = "refuse"
    out_of_range: Literal["refuse", "warn"] = "refuse"
    lgd: float = Field(0.45, gt=0, le=1)
    sigma: float | None = Field(None, ge=0, le=5)
    sector_sigma: float = Field(0.0, ge=0, le=2)
    asset_correlation: float | Literal["basel"] | None = None
    sector_correlation: InputFile | None = None
    degrees_of_freedom: float | None = Field(None, ge=1, le=10_000)
    factor: str | None = None
    asset_class: AssetClass = "corporate"

    @property
    def is_copula(self) -> bool:
        return self.asset_correlation is not None or self.columns.asset_correlation is not None

    @property
    def factor_file(self) -> str | None:
        """The path in `factor`, unless it names a study."""
        return None if self.factor in FACTOR_STUDIES else self.factor

    @property
    def factor_study(self) -> str | None:
        """The study whose model `factor` is. The network's are stored as JSON."""
        if self.factor_file is None:
            return self.factor
        return "network" if self.factor_file.lower().endswith(".json") else "cycle"

    @property
    def is_from_panel(self) -> bool:
        """Without a file, the book is the distress panel's, or else what `factor` was fitted to."""
        asks_for_panel = self.columns != BookColumns() or self.model is not None
        return self.data is None and (self.factor is None or asks_for_panel)

    @property
    def is_scored_by_factor(self) -> bool:
        if self.factor_study == "network":
            return not (self.columns.pd or self.model or self.is_from_panel)
        return self.factor_study == "cycle"

    @property
    def model_file(self) -> str | None:
        """The path in `model`, unless it names a model of the distress study."""
        return None if self.model in MODEL_NAMES else self.model

    @field_validator("model")
    @classmethod
    def _name_or_file(cls, model: str | None, info: ValidationInfo) -> str | None:
        if model is None or model in MODEL_NAMES:
            return model
        known = f"a model ({', '.join(MODEL_NAMES)})"
        return _stored_model(model, info, known, "results/distress/models/all/glmm.json")

    @field_validator("factor")
    @classmethod
    def _study_or_file(cls, factor: str | None, info: ValidationInfo) -> str | None:
        if factor is None or factor in FACTOR_STUDIES:
            return factor
        examples = (
            "results/cycle/models/main/model2.nc or results/network/models/all/graphical.json"
        )
        return _stored_model(factor, info, "a study (cycle, network)", examples)

    @field_validator("asset_correlation", mode="before")
    @classmethod
    def _fraction_or_basel(cls, given: Any) -> Any:
        if given is None or str(given).lower() == "basel":
            return given and "basel"
        try:
            if not isinstance(given, bool) and 0 <= float(given) < 1:
                return float(given)
        except (TypeError, ValueError):
            pass
        raise ValueError(
            f"should be a number from 0 to below 1, or basel, not {given!r}. Write 12% as 0.12; a "
            "column of correlations is named in columns.asset_correlation."
        )

    @model_validator(mode="after")
    def _one_source_of_dependence(self) -> "BookSettings":
        columns = self.columns
        sources = {
            "sigma": self.sigma is not None,
            "sector_sigma": self.sigma is None and self.sector_sigma > 0,
            "asset_correlation": self.asset_correlation is not None,
            "columns.asset_correlation": columns.asset_correlation is not None,
            "factor": self.factor is not None,
        }
        if len(given := [key for key, is_set in sources.items() if is_set]) > 1:
            raise ValueError(
                f"both {given[0]} and {given[1]} would say how borrowers fail together. Remove one "
                "of them."
            )
        for key in ("sector_correlation", "degrees_of_freedom"):
            if getattr(self, key) is not None and not self.is_copula:
                cure = f"Remove it, or replace {given[0]} with" if given else "Remove it, or set"
                raise ValueError(f"{key} belongs to a copula. {cure} asset_correlation.")
        for key, is_set in {
            "sector_sigma": self.sector_sigma,
            "sector_correlation": self.sector_correlation,
            "factor: network": self.factor_study == "network",
        }.items():
            if is_set and self.data and not columns.sector:
                raise ValueError(f"{key} needs a sector column. Name it in columns.sector.")
        if self.factor_study == "cycle":
            if other := ("columns.pd" if columns.pd else self.model and "model"):
                raise ValueError(
                    f"both {other} and the cycle model in factor would give the PDs. Remove one of "
                    "them."
                )
            if (self.data or self.is_from_panel) and not columns.rating:
                raise ValueError("a cycle model needs the ratings. Name them in columns.rating.")
        elif self.factor_file and not (self.data or self.is_from_panel):
            raise ValueError("the stored model in factor has no loans. Name a book in data.")
        return self

    @model_validator(mode="after")
    def _one_source_of_pds(self) -> "BookSettings":
        columns = self.columns
        if self.data is None and (self.filter or columns.period):
            key = "filter" if self.filter else "columns.period"
            raise ValueError(f"{key} goes with a book's file. Name it in data, or remove {key}.")
        if self.data and not columns.exposure:
            raise ValueError("name the book's exposure column, as in columns: {exposure: ead}.")
        if columns.pd and self.model:
            raise ValueError("both columns.pd and model would give the PDs. Remove one of them.")
        if not columns.pd and (self.sigma is not None or self.sector_sigma):
            raise ValueError(
                "sigma and sector_sigma go with a book's own PDs, as a model brings its own "
                "frailty. Name columns.pd, or remove them."
            )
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

    @model_validator(mode="after")
    def _later_periods_can_be_told(self) -> "PortfolioSettings":
        columns = self.columns
        if self.scenarios and (columns.pd or self.model in MODEL_NAMES[1:]):
            source = "the book's own PDs" if columns.pd else f"the {self.model} model"
            raise ValueError(
                f"{source} cannot react to scenarios. Score the book with the joint model, with "
                "series named in distress.joint.macro, or remove scenarios."
            )
        later = {
            "horizon": self.horizon > 1,
            "scenarios": self.scenarios,
            "scenario_periods": self.scenario_periods,
            "columns.failed_in": columns.failed_in,
        }
        if self.factor and (key := next((key for key in later if later[key]), None)):
            raise ValueError(
                f"{key} looks beyond one period, which is all that factor describes. Remove it, or "
                "replace factor with asset_correlation."
            )
        if self.persistence is not None and (not columns.pd or self.is_copula or self.factor):
            raise ValueError(
                "persistence goes with a book's own PDs and sigma. A model estimates its own, and "
                "a copula's factor lasts through the horizon. Remove it."
            )
        is_fitted = not (self.data and (columns.pd or self.model_file or self.factor_file))
        if self.periods_per_year and (is_fitted or self.factor_study == "cycle"):
            raise ValueError(
                "periods_per_year goes with a file's own PDs or a stored model; here the model's "
                "data say how long a period is. Remove it."
            )
        if self.repayment != "bullet" and not columns.remaining:
            raise ValueError(
                f"repayment: {self.repayment} needs each loan's periods left. Name them in "
                "columns.remaining."
            )
        return self

    def book_keys(self) -> dict[str, object]:
        """The keys that decide the book, so that a new level does not read it again."""
        return self.model_dump(mode="json", include=set(BookSettings.model_fields))
