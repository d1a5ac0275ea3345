"""The replication ledger: each published number beside ours, with a computed verdict."""

import csv
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from codefault.storage import atomic_path

Evidence = Literal["exact", "simulation", "recovery", "context"]

COLUMNS = (
    *("study", "exhibit", "quantity", "evidence", "published"),
    *("ours", "tolerance", "verdict", "note"),
)


@dataclass(frozen=True)
class Published:
    """A number as a paper prints it."""

    study: str
    exhibit: str
    quantity: str
    printed: str

    @property
    def value(self) -> float:
        return float(self.printed)

    @property
    def rounding(self) -> float:
        """Half a unit of the last printed digit."""
        digits, _, exponent = self.printed.lower().partition("e")
        return 0.5 * 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))

    def compare(
        self, ours: float, evidence: Evidence, tolerance: float | None = None, note: str = ""
    ) -> "Entry":
        """Set our value beside this one. An `exact` value must match the printed digits."""
        if evidence == "context":
            tolerance = None
        elif tolerance is None:
            if evidence != "exact":
                raise ValueError(f"'{self.quantity}' needs a tolerance.")
            tolerance = self.rounding
        return Entry(
            self.study, self.exhibit, self.quantity, evidence, self.value, ours, tolerance, note
        )


@dataclass(frozen=True)
class Entry:
    study: str
    exhibit: str
    quantity: str
    evidence: Evidence
    published: float
    ours: float
    tolerance: float | None
    note: str = ""

    @property
    def verdict(self) -> str:
        if self.tolerance is None or math.isnan(self.tolerance) or math.isnan(self.ours):
            return "none"
        return "agrees" if abs(self.ours - self.published) <= self.tolerance else "differs"


def published(study: str) -> dict[tuple[str, str], Published]:
    """A paper's numbers by exhibit and quantity."""
    with (Path(__file__).parent / "published" / f"{study}.csv").open(encoding="utf-8") as file:
        return {
            (row["exhibit"], row["quantity"]): Published(
                study, row["exhibit"], row["quantity"], row["published"]
            )
            for row in csv.DictReader(file)
        }


def write_ledger(entries: list[Entry], path: Path) -> None:
    write_rows([{**asdict(entry), "verdict": entry.verdict} for entry in entries], path)


def write_rows(rows: list[dict[str, object]], path: Path) -> None:
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
