"""A loan book as the portfolio study stores it.

`book.parquet` has a row per loan: portfolio, id, exposure, lgd, asset_class and the marginal pd.
Under a frailty it has the logit at zero shift, and under a copula the asset_correlation. Any other
role that is given, such as sector or borrower, has a column of its name.
"""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from codefault.storage import read_json, write_json

WHOLE_BOOK = "all"


@dataclass
class BookInfo:
    """How the book's loans fail together, and what the report says of the book.

    `kind` is frailty, copula, network or cycle. `frailty` is as `Frailty.to_dict` gives it, and
    `factors` holds the other kinds' parameters, or the batches of a sampled frailty.
    `period` is the index of the period that the PDs
    are for, if that is known.
    """

    frailty: dict[str, Any]
    source: str
    simulated: bool = False
    checks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    kind: str = "frailty"
    factors: dict[str, Any] = field(default_factory=dict)
    period: int | None = None
    per_year: int = 1

    def save(self, path: Path | str) -> None:
        write_json(asdict(self), path, "book")

    @classmethod
    def load(cls, path: Path | str) -> Self:
        return cls(**read_json(path, "book"))
