"""Obligors and defaults by period, sector and rating."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.errors import InputError
from codefault.storage import read_json, write_json

FEWEST_PERIODS = 3


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Arrays of period × sector × rating over consecutive periods, best rating first.

    A cell without obligors is unobserved. Counts without sectors have one, called "all".
    `macro` may be NaN in a period without obligors. The `next_` fields describe the period after
    the last, and `start` is the first period's start in years. `next_macro` is None unless it is
    published by the forecast's date, which it never is without `macro_is_early`. `earlier_macro`
    is the series up to the first period.
    """

    obligors: IntArray
    defaults: IntArray
    periods: list[str]
    ratings: list[str]
    sectors: list[str] = field(default_factory=lambda: ["all"])
    macro: FloatArray | None = None
    macro_name: str = "macro"
    macro_is_early: bool = True
    earlier_macro: list[float] = field(default_factory=list)
    next_period: str = "next"
    next_macro: float | None = None
    next_obligors: IntArray | None = None
    start: float = 0.0
    per_year: int = 1
    simulated: bool = False
    checks: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        shape = (len(self.periods), len(self.sectors), len(self.ratings))
        if self.obligors.shape != shape or self.defaults.shape != shape:
            raise InputError(f"The counts need the shape {shape}: period, sector, rating.")
        if not ((self.defaults >= 0) & (self.defaults <= self.obligors)).all():
            raise InputError("Each cell needs between 0 and as many defaults as it has obligors.")
        if self.macro is not None and (
            self.macro.shape != shape[:1] or not np.isfinite(self.macro[self.observed]).all()
        ):
            raise InputError("The macro series needs a number for every period that has obligors.")

    @property
    def observed(self) -> BoolArray:
        """Which periods have obligors."""
        return self.obligors.sum(axis=(1, 2)) > 0

    @property
    def years(self) -> FloatArray:
        return self.start + np.arange(len(self.periods)) / self.per_year

    @property
    def filled_macro(self) -> FloatArray:
        """The macro series, at its mean where no cell needs it, and zero if there is none."""
        if self.macro is None:
            return np.zeros(len(self.periods))
        return np.where(self.observed, self.macro, self.macro[self.observed].mean())

    @property
    def next_book(self) -> IntArray:
        """Next period's obligors by sector and rating; unless given, the last period's."""
        return self.obligors[-1] if self.next_obligors is None else self.next_obligors

    def pooled(self) -> "Counts":
        """The sums over sectors."""
        obligors, defaults = (a.sum(axis=1, keepdims=True) for a in (self.obligors, self.defaults))
        book = self.next_book.sum(axis=0, keepdims=True)
        return replace(
            self, obligors=obligors, defaults=defaults, next_obligors=book, sectors=["all"]
        )

    def before(self, period: int) -> "Counts":
        """What was known at the start of the period in this position."""
        return replace(
            self,
            obligors=self.obligors[:period],
            defaults=self.defaults[:period],
            periods=self.periods[:period],
            macro=None if self.macro is None else self.macro[:period],
            next_period=self.periods[period],
            next_obligors=self.obligors[period],
            next_macro=float(self.macro[period])
            if self.macro is not None and self.macro_is_early
            else None,
        )

    def without(self, period: int, rating: int | None = None) -> "Counts":
        """These counts with one period, or one rating in it, unobserved."""
        kept = np.ones_like(self.obligors)
        kept[period, :, slice(None) if rating is None else rating] = 0
        return replace(self, obligors=self.obligors * kept, defaults=self.defaults * kept)

    def to_dict(self) -> dict[str, Any]:
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in asdict(self).items()}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Counts":
        names = ("obligors", "defaults", "macro", "next_obligors")
        arrays = {name: np.array(stored[name]) for name in names if stored[name] is not None}
        return cls(**{**stored, **arrays})

    def save(self, path: Path | str) -> None:
        write_json(self.to_dict(), path, "counts")

    @classmethod
    def load(cls, path: Path | str) -> "Counts":
        return cls.from_dict(read_json(path, "counts"))
