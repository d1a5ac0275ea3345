"""A long table is written by a faster route, and reads back as a short one does."""

import numpy as np
import pandas as pd

from codefault import storage


def test_both_routes_give_the_same_table(tmp_path, monkeypatch):
    frame = pd.DataFrame(
        {
            "id": pd.Categorical(["007", "=1+1", None, 'a, "b"']),
            "mixed": [1, "-x", None, "Å"],
            "amount": [1 / 3, np.nan, 1e-300, -np.inf],
            "stage": np.int8([1, 2, 3, 1]),
        }
    )
    storage.write_csv(frame, tmp_path / "short.csv")
    monkeypatch.setattr(storage, "_MANY_ROWS", 1)
    storage.write_csv(frame, tmp_path / "long.csv")
    short, long = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("short", "long"))
    pd.testing.assert_frame_equal(long, short, check_exact=True)
    assert long.id[1] == "'=1+1"
