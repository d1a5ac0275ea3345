"""Reading or simulating the counts."""

from pathlib import Path

from codefault.config.base import MacroSettings, ReadOptions
from codefault.config.cycle import CountColumns
from codefault.data.count_files import read_counts
from codefault.simulate.counts import simulate_counts


def prepare(
    data: Path | None,
    sample: str,
    columns: CountColumns,
    ratings: list[str] | None,
    series: MacroSettings | None,
    read: ReadOptions,
    periods: int | None,
    seed: int | None,
    counts: Path,
) -> None:
    if data is not None:
        read_counts(data, columns, ratings, series, read).save(counts)
    else:
        assert periods is not None and seed is not None
        simulate_counts(sample, 4 if sample == "sectors" else 2, seed, periods).save(counts)
