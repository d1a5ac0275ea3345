"""The replication ledger: each published number beside ours, with a computed verdict."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from codefault.risk.evidence.pooled import largest_chance_size, standardised_size
from codefault.storage import atomic_path

Evidence = Literal["exact", "simulation", "recovery", "context"]

COLUMNS = (
    *("study", "exhibit", "quantity", "evidence", "published"),
    *("ours", "tolerance", "verdict", "note"),
)
LIKE_NO_EFFECT = "the tolerance cannot tell the published value from no effect"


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
        self,
        ours: float,
        evidence: Evidence,
        tolerance: float | None = None,
        note: str = "",
        std_error: float = math.nan,
    ) -> "Entry":
        """Set our value beside this one. An `exact` value must match the printed digits."""
        if evidence == "context":
            tolerance = None
        elif tolerance is None:
            if evidence != "exact":
                raise ValueError(f"'{self.quantity}' needs a tolerance.")
            tolerance = self.rounding
        place = self.study, self.exhibit, self.quantity
        entry = Entry(*place, evidence, self.value, ours, tolerance, note, std_error)
        if tolerance is not None and abs(self.value) <= tolerance:
            return entry.withhold(LIKE_NO_EFFECT)
        return entry


@dataclass(frozen=True)
class Entry:
    """`std_error` is that of ours less the published value. `withheld` says why a row that has
    a tolerance gets no verdict.
    """

    study: str
    exhibit: str
    quantity: str
    evidence: Evidence
    published: float
    ours: float
    tolerance: float | None
    note: str = ""
    std_error: float = math.nan
    withheld: str = ""

    def withhold(self, reason: str) -> "Entry":
        return replace(self, withheld=self.withheld or reason)

    @property
    def verdict(self) -> str:
        if self.withheld or self.tolerance is None or math.isnan(self.tolerance + self.ours):
            return "none"
        return "agrees" if abs(self.ours - self.published) <= self.tolerance else "differs"

    @property
    def row(self) -> dict[str, object]:
        note = f"No verdict: {self.withheld}. {self.note}".strip() if self.withheld else self.note
        return {**{column: getattr(self, column) for column in COLUMNS}, "note": note}


def judged_together(
    entries: Sequence[Entry], what: str, covariance: ArrayLike | None = None
) -> list[Entry]:
    """One row for those of `entries` that are too weak for a verdict each, if there are several.

    Without the `covariance` of all their errors, these are taken as independent.
    """
    weak = [at for at, entry in enumerate(entries) if entry.withheld and entry.std_error > 0]
    if len(weak) < 2:
        return []
    if covariance is None:
        covariance = np.diag([entry.std_error**2 for entry in entries])
    covariance = np.asarray(covariance)[np.ix_(weak, weak)]
    targets, ours = np.array([(entries[at].published, entries[at].ours) for at in weak]).T
    tolerance = largest_chance_size(len(weak)) - 1
    of_zeros = standardised_size(targets, covariance)
    exhibits = "; ".join(dict.fromkeys(entries[at].exhibit for at in weak))
    quantity = f"{len(weak)} {what} together: root mean square of the standardised errors"
    note = f"Chance gives about 1. Estimates of zero would give {of_zeros:.2f}."
    first = entries[weak[0]]
    together = Published(first.study, exhibits, quantity, "1").compare(
        standardised_size(ours - targets, covariance), first.evidence, tolerance, note
    )
    return [together if of_zeros > 1 + tolerance else together.withhold(LIKE_NO_EFFECT)]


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
    write_rows([entry.row for entry in entries], path)


def write_rows(rows: list[dict[str, object]], path: Path) -> None:
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
