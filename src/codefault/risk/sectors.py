"""Sector labels as codes, and as keys that ignore how they are written."""

from typing import Any

import numpy as np
import pandas as pd

from codefault.arrays import IntArray
from codefault.errors import InputError


def sector_key(name: object) -> str:
    """A label without its case and spaces; 11.0 is 11."""
    whole = isinstance(name, float) and name.is_integer()
    return "".join(str(name).removesuffix(".0" if whole else "").casefold().split())


def sector_codes(sectors: Any, firms: int) -> tuple[IntArray, list[Any]]:
    """Each firm's place in the sorted list of labels that occur, and that list."""
    labels = sectors if isinstance(sectors, pd.Series | pd.Categorical) else np.asarray(sectors)
    if labels.shape != (firms,):
        raise InputError(f"{firms} firms came with {labels.size} sectors. Give one per firm.")
    codes, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    return codes, list(names)
