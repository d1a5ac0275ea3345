"""What the network study records about its sample."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from codefault.storage import read_json, write_json


@dataclass(frozen=True)
class SampleInfo:
    """Beside a table with `_event`, `_region`, `_sector`, `_holdout` and the covariates."""

    covariates: list[str]
    definitions: dict[str, str]
    categories: dict[str, str]
    checks: list[str]
    simulated: bool
    planted_links: list[list[str]]

    def save(self, path: Path) -> None:
        write_json(asdict(self), path, "network_sample")

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(**read_json(path, "network_sample"))
