"""The firm-period panel: its description, and reading parts of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from codefault.storage import atomic_path, read_json, write_json

if TYPE_CHECKING:
    import pandas as pd
    from pyarrow.parquet import ParquetFile

ROLE_COLUMNS = ("_id", "_period", "_event", "_exposure", "_sector", "_portfolio", "_exit", "_age")
RESERVED_COLUMNS = (*ROLE_COLUMNS, "_region", "_row")
_GROUP_ROWS = 131_072


@dataclass(frozen=True)
class PanelInfo:
    """What `panel.parquet` holds.

    Only the trees see `tree_covariates`. `periods` are the period indices with rows, in order, and
    `roles` the role columns present. `size` names the covariate that measures a firm's size.
    `future_is_copy` says that the future's rows are the last period's, for want of newer ones.
    `checks` account for every row of the input. `spells` says that the file had a row per loan.
    An exit can be seen up to the period `exits_until`; with `exits_inferred` it shows only as the
    borrower's absence from later periods. `none_at_risk` says that every borrower has failed or
    left, so that the future's rows are no book.
    """

    covariates: list[str]
    tree_covariates: list[str] = field(default_factory=list)
    per_year: int = 1
    simulated: bool = False
    cross_section: bool = False
    size: str | None = None
    gam_smooths: list[str] | None = None
    glmm_smooths: list[str] | None = None
    labels: dict[str, str] = field(default_factory=dict)
    periods: list[int] = field(default_factory=list)
    roles: list[str] = field(default_factory=list)
    future_is_copy: bool = False
    checks: list[str] = field(default_factory=list)
    spells: bool = False
    exits_until: int | None = None
    exits_inferred: bool = False
    none_at_risk: bool = False

    def label(self, covariate: str) -> str:
        """A covariate's name for readers."""
        return self.labels.get(covariate, covariate)

    def save(self, path: Path | str) -> None:
        write_json(asdict(self), path, "panel")

    @classmethod
    def load(cls, path: Path | str) -> PanelInfo:
        return cls(**read_json(path, "panel"))


def write_panel(frame: pd.DataFrame, path: Path | str) -> None:
    """Row groups end where periods do, so that reading one period decodes little else."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    periods, cuts = frame["_period"].to_numpy(), [0]
    for start in map(int, np.flatnonzero(periods[1:] != periods[:-1]) + 1):
        if start - cuts[-1] >= min(max(len(frame) // 20, 2048), _GROUP_ROWS // 4):
            cuts.append(start)
    table = pa.Table.from_pandas(frame, preserve_index=False)
    # Measurements rarely repeat, and looking for repeats takes most of the time.
    repeating = [name for name in frame if frame[name].dtype.kind != "f"]
    with (
        atomic_path(path) as scratch,
        pq.ParquetWriter(scratch, table.schema, use_dictionary=repeating) as writer,
    ):
        for start, stop in pairwise([*cuts, len(frame)]):
            writer.write_table(table.slice(start, stop - start), _GROUP_ROWS)


def read_panel(
    path: Path | str,
    columns: Sequence[str] | None = None,
    first: int | None = None,
    last: int | None = None,
) -> pd.DataFrame:
    """Some columns of the rows from period `first` to period `last`, both included."""
    import pandas as pd
    import pyarrow.parquet as pq

    limits = [("_period", ">=", first), ("_period", "<=", last)]
    filters = [limit for limit in limits if limit[2] is not None] or None
    names = None if columns is None else list(dict.fromkeys(columns))
    with pq.ParquetFile(path) as file:
        schema = file.schema_arrow
        names = schema.names if names is None else names
        numbers = [name for name in names if schema.field(name).type == "double"]
        others = [name for name in names if name not in numbers]
        if not others or "_period" not in schema.names:
            others, numbers = names, []
        table = pq.read_table(path, columns=others, filters=filters)
        read = dict(table.to_pandas(split_blocks=True, self_destruct=True).items())
        if numbers:
            read |= _read_numbers(file, numbers, first, last)
    return pd.DataFrame({name: read[name] for name in names}, copy=False)


def _read_numbers(
    file: ParquetFile, names: list[str], first: int | None, last: int | None
) -> dict[str, Any]:
    """A row group at a time into place, which takes half the memory and time of a whole table."""
    import numpy as np

    low, high = -np.inf if first is None else first, np.inf if last is None else last
    wanted, place = {}, file.schema.names.index("_period")
    for group in range(file.num_row_groups):
        span = file.metadata.row_group(group).column(place).statistics
        if span and span.has_min_max and (span.max < low or high < span.min):
            continue
        periods = file.read_row_group(group, ["_period"]).column(0).to_numpy()
        inside = (low <= periods) & (periods <= high)
        if inside.any():
            wanted[group] = inside
    values, start = np.empty((len(names), sum(int(rows.sum()) for rows in wanted.values()))), 0
    for group, inside in wanted.items():
        stop = start + int(inside.sum())
        part = file.read_row_group(group, names, use_threads=False)
        for row, name in enumerate(names):
            column = part.column(name).to_numpy()
            values[row, start:stop] = column if stop - start == len(column) else column[inside]
        start = stop
    return dict(zip(names, values, strict=True))
