"""One model's out-of-sample forecasts, stored as Parquet with their frailties inside."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from codefault.reading.periods import period_label
from codefault.risk.frailty import Frailty
from codefault.storage import FORMAT_VERSION, atomic_path, check_version

_KEY = b"codefault.forecasts"
# The file repeats these roles under plain names, and the period as its label.
_FOR_READERS = ("id", "period", "event")


@dataclass
class Forecasts:
    """`frame` has the panel's role columns, `logit` at zero frailty, and the marginal `pd`.

    Per period, `sound` says whether the fit behind it can be trusted, `warnings` why not, and
    `unseen` how many rows had a level that the fit never saw.
    """

    model: str
    frame: pd.DataFrame
    per_year: int
    cross_section: bool
    frailty: dict[int, Frailty]
    sound: dict[int, bool]
    warnings: dict[int, list[str]] = field(default_factory=dict)
    unseen: dict[int, dict[str, int]] = field(default_factory=dict)

    def label(self, period: int) -> str:
        return "hold-out" if self.cross_section else period_label(period, self.per_year)

    def by_period(self) -> Iterator[tuple[int, pd.DataFrame]]:
        for period, rows in self.frame.groupby("_period", sort=True):
            yield int(period), rows

    @staticmethod
    def load(path: Path, columns: Sequence[str] | None = None) -> "Forecasts":
        return read_forecasts(path, columns)


def write_forecasts(forecasts: Forecasts, path: Path) -> None:
    description = {
        "format_version": FORMAT_VERSION,
        "model": forecasts.model,
        "per_year": forecasts.per_year,
        "cross_section": forecasts.cross_section,
        "frailty": {period: frailty.to_dict() for period, frailty in forecasts.frailty.items()},
        "sound": forecasts.sound,
        "warnings": forecasts.warnings,
        "unseen": forecasts.unseen,
    }
    text = json.dumps(description, default=lambda value: value.tolist())
    frame = forecasts.frame
    periods = frame["_period"].astype("category").cat.rename_categories(forecasts.label)
    named = {name: frame[f"_{name}"] for name in _FOR_READERS if f"_{name}" in frame}
    named["period"] = periods.astype("str")
    table = pa.Table.from_pandas(pd.DataFrame({**named, **frame}), preserve_index=False)
    with atomic_path(path) as scratch:
        pq.write_table(
            table.replace_schema_metadata({**table.schema.metadata, _KEY: text}), scratch
        )


def read_forecasts(path: Path, columns: Sequence[str] | None = None) -> Forecasts:
    """`_period` is always among the columns."""
    file = pq.ParquetFile(path)
    stored = json.loads(file.schema_arrow.metadata[_KEY])
    check_version(stored.pop("format_version"), path)
    for key in ("frailty", "sound", "warnings", "unseen"):
        stored[key] = {int(period): value for period, value in stored[key].items()}
    stored["frailty"] = {period: Frailty.from_dict(f) for period, f in stored["frailty"].items()}
    if columns is None:
        columns = [name for name in file.schema_arrow.names if name not in _FOR_READERS]
    names = list(columns) if "_period" in columns else ["_period", *columns]
    return Forecasts(frame=file.read(names).to_pandas(), **stored)
