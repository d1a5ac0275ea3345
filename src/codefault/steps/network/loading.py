"""Reading what the fitting steps stored."""

from pathlib import Path

import pandas as pd

from codefault.exhibits.network.fits import Models
from codefault.models.network.graphical import GraphicalProbit
from codefault.models.network.probits import Probit, SectorProbit


def load_models(paths: list[Path]) -> Models:
    return GraphicalProbit.load(paths[0]), SectorProbit.load(paths[1]), Probit.load(paths[2])


def read_batches(paths: list[Path]) -> pd.DataFrame:
    """The replications in one order, however they were batched."""
    rows = pd.concat([batch for path in paths if len(batch := pd.read_parquet(path))])
    order = ["firms", "sectors", "regions", "replication"]
    return rows.sort_values(order, kind="stable", ignore_index=True)
