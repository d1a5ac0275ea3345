"""Settings of the network study."""

import math
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from codefault.config.base import Quantiles, SampleSettings, Section


class NetworkColumns(Section):
    """The file's name for each role."""

    event: str | None = None
    region: str | None = None
    sector: str | None = None


class SimulatedFirms(Section):
    """The application's data when there is no file."""

    firms: int = Field(default=64_000, ge=500, le=20_000_000)
    regions: int = Field(default=59, ge=2, le=10_000)
    sigma: float = Field(default=0.4, ge=0, le=3)


class Experiments(Section):
    """The paper's simulation study, which runs only without a file."""

    replications: int = Field(default=3, ge=0)
    recovery_replications: int = Field(default=5, ge=1)
    regions: int = Field(default=200, ge=30, le=10_000)
    batches: int = Field(default=2, ge=1, le=1000)


class NetworkModelSettings(Section):
    """What a fit depends on."""

    estimator: Literal["ep", "group_average", "mean_field", "mcem"] = "ep"
    penalty: Literal["ebic", "auc", "holdout_auc"] | float = "ebic"
    regulariser: Literal["lasso", "ridge"] = "lasso"
    path_length: int = Field(default=20, ge=3, le=200)
    min_events: int = Field(default=20, ge=0)
    winsorize: Quantiles | None = None
    missing: Literal["impute", "indicator", "drop", "refuse"] = "impute"

    @property
    def preparation(self) -> dict[str, Any]:
        """The arguments that all the probits share."""
        missing = "indicator" if self.missing == "indicator" else "impute"
        return {"winsorize": self.winsorize, "missing": missing}

    @field_validator("penalty", mode="before")
    @classmethod
    def _rule_or_strength(cls, penalty: Any) -> Any:
        if penalty in ("ebic", "auc", "holdout_auc"):
            return penalty
        try:
            if not isinstance(penalty, bool) and 0 <= float(penalty) < math.inf:
                return float(penalty)
        except (TypeError, ValueError):
            pass
        raise ValueError(
            f"should be ebic, auc, holdout_auc or a number from 0 up, not {penalty!r}."
        )


class NetworkSettings(SampleSettings, NetworkModelSettings):
    """Firms by region and sector, and the correlated mixed probit."""

    columns: NetworkColumns = NetworkColumns()
    holdout: float = Field(default=0.375, ge=0, le=0.9)
    holdout_by: Literal["row", "region"] | None = None
    simulation: SimulatedFirms = SimulatedFirms()
    experiments: Experiments = Experiments()

    @property
    def runs_experiments(self) -> bool:
        return self.data is None and self.experiments.replications > 0

    @property
    def as_planted(self) -> bool:
        """Whether the fitted terms are those that the simulation planted."""
        return not (self.covariates or self.derive or self.categorical or self.winsorize)

    def model_keys(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(NetworkModelSettings.model_fields))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        absent = [role for role, column in self.columns if column is None]
        if self.data and absent:
            raise ValueError(f"`columns` must name the file's {' and '.join(absent)} column.")
        if not self.data and len(absent) < len(NetworkColumns.model_fields):
            raise ValueError("`columns` is set, but there is no file. Name one in `data`.")
        if self.event_on != "row":
            raise ValueError("this study has one row a firm, so `event_on` must be row.")
        if self.penalty == "holdout_auc" and not self.holdout:
            raise ValueError("`penalty: holdout_auc` needs a `holdout` above 0. Or use auc.")
        return self
