"""Reading a square table with the sectors' names along both sides."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from codefault.config.base import ReadOptions
from codefault.errors import InputError
from codefault.reading.reader import read_table


def read_sector_matrix(path: Path) -> pd.DataFrame:
    """The names are the header and the first column. Without that column, the header's serve."""
    table = read_table(path, ReadOptions(header_row=1))
    columns = table.columns
    corner = table.cell(columns[0], np.arange(len(table)) == 0)
    if len(columns) == len(table) and re.fullmatch(r"1([.,]0*)?", corner):
        names = columns
    else:
        names, columns = list(table.labels(columns[0])), columns[1:]
    if not columns:
        raise InputError(
            f"{table.name}: has one column. Give a square table, with the sectors' names in its "
            "header and its first column."
        )
    values = {column: table.numbers(column, missing=True) for column in columns}
    return pd.DataFrame(values, index=names)
