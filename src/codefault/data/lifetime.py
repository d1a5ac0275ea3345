"""What the report says about the losses beyond one period."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from codefault.storage import read_json, write_json


@dataclass
class LifetimeInfo:
    """`weights` are the scenarios', and `numerical_error` is a share of the summed credit loss."""

    weights: dict[str, float] = field(default_factory=dict)
    numerical_error: float = 0.0
    checks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def save(self, path: Path | str) -> None:
        write_json(asdict(self), path, "lifetime")

    @classmethod
    def load(cls, path: Path | str) -> Self:
        return cls(**read_json(path, "lifetime"))
