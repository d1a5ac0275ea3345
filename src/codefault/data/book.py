"""A loan book as the portfolio study stores it.

`book.parquet` has a row per borrower: portfolio, id, perhaps sector, exposure, lgd, and the logit
at zero frailty.
"""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from codefault.storage import read_json, write_json

WHOLE_BOOK = "all"


@dataclass
class BookInfo:
    """The book's frailty, as `Frailty.to_dict` gives it, and what the report says of the book."""

    frailty: dict[str, Any]
    source: str
    simulated: bool = False
    checks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def save(self, path: Path | str) -> None:
        write_json(asdict(self), path, "book")

    @classmethod
    def load(cls, path: Path | str) -> Self:
        return cls(**read_json(path, "book"))
