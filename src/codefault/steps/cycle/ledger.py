"""The cycle study's rows of the replication ledger."""

from pathlib import Path

import pandas as pd

from codefault.exhibits.cycle import replication
from codefault.exhibits.ledger import write_ledger


def write(medians: Path, validation: list[Path], rows: Path) -> None:
    held_out = pd.concat(map(pd.read_parquet, validation), ignore_index=True)
    write_ledger(replication.entries(pd.read_parquet(medians), held_out), rows)
