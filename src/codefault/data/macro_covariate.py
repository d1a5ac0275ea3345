"""Adding a lagged macro series to firms' rows."""

from pathlib import Path

import pandas as pd

MACRO = "_macro"


def with_macro(rows: pd.DataFrame, macro: Path, series: str) -> pd.DataFrame:
    values = pd.read_parquet(macro).set_index("_period")[series]
    return rows.assign(**{MACRO: rows["_period"].map(values)})
