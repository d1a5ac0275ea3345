"""The curves of the borrowers who are still at risk when the panel ends."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from codefault.arrays import FloatArray
from codefault.data.panel import PanelInfo, read_panel
from codefault.models.horizon.curves import Curves
from codefault.models.horizon.hazards import ForwardHazards
from codefault.models.reconciliation import population_shift
from codefault.storage import atomic_path, write_parquet

_BLOCK_CELLS = 2**21
_KEYS = ["by", "group", "ahead"]


def curves(
    hazards: Path,
    future: Path,
    info: Path,
    model: str,
    grades: list[float],
    curves: Path,
    means: Path,
) -> None:
    """`means` has the curves' means over the book, by sector, and by grade of the first PD."""
    fitted, book = ForwardHazards.load(hazards), read_panel(future)
    described = PanelInfo.load(info)
    if described.none_at_risk:
        book = book.iloc[:0]
    if described.future_is_copy:
        # These are the last period's values, so the model has to forecast the new ones.
        book = book.drop(columns=list({*fitted.model.economy_columns} - {*fitted.covariates}))
    period = int(book["_period"].iloc[0]) if len(book) else fitted.next_period
    shift = population_shift(fitted.model)
    length, sums, writer = _BLOCK_CELLS // fitted.periods, [], None
    with atomic_path(curves) as scratch:
        for start in range(0, max(len(book), 1), length):
            rows = book.iloc[start : start + length]
            part = fitted.curves(rows, period=period, sectors=rows.get("_sector"), shift=shift)
            table = _long(rows["_id"], part)
            writer = writer or pq.ParquetWriter(
                scratch, table.schema, use_dictionary=["id", "ahead"]
            )
            writer.write_table(table)
            sums += _sums(rows, part, np.array(grades))
        assert writer is not None
        writer.close()
    totals = pd.concat(sums).groupby(_KEYS, as_index=False).sum()
    averaged = {name: totals[name] / totals["n"] for name in Curves._fields}
    write_parquet(totals.assign(**averaged, model=model, index=period), means)


def _long(ids: pd.Series, part: Curves) -> pa.Table:
    count, aheads = part.pd.shape
    columns = {
        "id": pa.array(np.asarray(ids)).take(np.repeat(np.arange(count), aheads)),
        "ahead": np.tile(np.arange(1, aheads + 1, dtype=np.int16), count),
    }
    return pa.table(columns | {name: values.ravel() for name, values in part._asdict().items()})


def _sums(rows: pd.DataFrame, part: Curves, bounds: FloatArray) -> list[pd.DataFrame]:
    groupings = {
        "book": np.full(len(rows), "all"),
        "grade": (np.searchsorted(bounds, part.pd[:, 0], side="right") + 1).astype(str),
    }
    if "_sector" in rows:
        groupings["sector"] = rows["_sector"].astype(str).to_numpy()
    aheads, tables = np.arange(1, part.pd.shape[1] + 1), []
    for by, labels in groupings.items():
        groups, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
        columns = {
            name: pd.DataFrame(values).groupby(codes).sum().to_numpy().ravel()
            for name, values in part._asdict().items()
        }
        places = {"group": groups.repeat(len(aheads)), "ahead": np.tile(aheads, len(groups))}
        tables.append(
            pd.DataFrame({"by": by, **places, "n": counts.repeat(len(aheads)), **columns})
        )
    return tables
