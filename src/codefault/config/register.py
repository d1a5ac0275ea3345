"""Settings for raw register files, a user's or simulated."""

from datetime import date

from pydantic import Field, model_validator

from codefault.config.base import InputFile, ReadOptions, Section


class CleaningRules(Section):
    """The choices of Christoffersen, Matin & Mølgaard (§4) that depend on the country."""

    as_of: date | None = None
    first_year: int | None = None
    currency: str = "DKK"
    foreign_currencies: list[str] = ["EUR", "GBP", "USD", "SEK"]  # noqa: RUF012
    excluded_sectors: list[str] = ["financial", "holding"]  # noqa: RUF012
    private_forms: list[str] = ["ApS"]  # noqa: RUF012
    public_forms: list[str] = ["A/S"]  # noqa: RUF012
    normal_statuses: list[str] = ["normal"]  # noqa: RUF012
    distress_statuses: list[str] = [  # noqa: RUF012
        "in bankruptcy",
        "bankrupt",
        "under compulsory dissolution",
        "compulsorily dissolved",
    ]
    other_statuses: list[str] = ["in liquidation", "liquidated", "merged", "split"]  # noqa: RUF012

    @model_validator(mode="after")
    def _one_group_for_each_status(self) -> "CleaningRules":
        listed = [*self.normal_statuses, *self.distress_statuses, *self.other_statuses]
        folded = [status.strip().casefold() for status in listed]
        for status, key in zip(listed, folded, strict=True):
            if folded.count(key) > 1:
                raise ValueError(f"the status '{status}' is listed twice. Keep it in one group.")
        return self


class RegisterFiles(CleaningRules):
    """A user's raw register."""

    firms: InputFile
    statements: InputFile
    statuses: InputFile
    exchange_rates: InputFile | None = None
    read: ReadOptions = ReadOptions()


class RegisterSimulation(Section):
    """The simulated register and the truth planted in it."""

    firms: int = Field(4800, ge=200, le=2_000_000)
    first_year: int = Field(2003, ge=1950, le=2100)
    last_year: int = Field(2016, ge=1950, le=2100)
    distress_rate: float = Field(0.03, ge=0.002, le=0.2)
    sigma: float = Field(0.196, ge=0, le=2)
    persistence: float = Field(0.0, gt=-1, lt=1)
    macro_share: float = Field(0.71, ge=0, le=1)
    sector_sigma: float = Field(0.0, ge=0, le=2)
    linear: bool = False
    bank_share: float = Field(0.85, ge=0, le=1)

    @model_validator(mode="after")
    def _years_in_order(self) -> "RegisterSimulation":
        if self.last_year < self.first_year + 2:
            raise ValueError("last_year must be at least two years after first_year.")
        return self
