"""Time and memory to turn a simulated file of loans into loan-months, beside plain pandas.

python benchmarks/spells.py [loans] [pandas]
"""

import sys
import time

import numpy as np
import pandas as pd

from codefault.config.base import PanelSettings
from codefault.data.panel_sources import panel_of_table
from codefault.reading.reader import table_of_frame
from codefault.steps.cost import peak_mb

AS_OF = pd.Period("2019-12", "M")


def simulate(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    start = np.datetime64("2010-01") + rng.integers(0, 120, count)
    loans = pd.DataFrame({f"x{number}": rng.normal(size=count) for number in range(6)})
    return loans.assign(
        loan=np.arange(count),
        start=start.astype("datetime64[s]"),
        end=(start + rng.integers(0, 60, count)).astype("datetime64[s]"),
        grade=rng.choice(list("ABCDEFG"), count),
        bad=rng.random(count) < 0.1,
    )


def with_codefault(loans: pd.DataFrame) -> tuple[int, int]:
    spells = {"start": "start", "end": "end", "period_length": "month", "as_of": str(AS_OF)}
    settings = PanelSettings.model_validate({"spells": spells})
    table = table_of_frame(loans, "loans")
    frame = panel_of_table(table, settings, {"id": "loan", "event": "bad"}).frame
    return len(frame), int(frame["_event"].sum())


def with_pandas(loans: pd.DataFrame) -> tuple[int, int]:
    """The rows alone, without checks, exits, outcomes or book."""
    first, last = (loans[name].dt.to_period("M").array.asi8 for name in ("start", "end"))
    loans = loans.assign(first=first, last=last)
    rows = loans.loc[loans.index.repeat(np.minimum(last, AS_OF.ordinal) - first + 1)]
    rows["age"] = rows.groupby("loan").cumcount()
    rows["period"] = rows["first"] + rows["age"]
    rows["event"] = rows["bad"] & (rows["period"] == rows["last"])
    rows = rows.sort_values("period", kind="stable")
    return len(rows), int(rows["event"].sum())


if __name__ == "__main__":
    loans = simulate(int(sys.argv[1]) if len(sys.argv) > 1 else 200_000)
    started = time.process_time()
    rows, events = (with_pandas if "pandas" in sys.argv[2:] else with_codefault)(loans)
    seconds = time.process_time() - started
    print(f"{rows:,} loan-months, {events:,} events: {seconds:.1f} CPU s, {peak_mb():,.0f} MB")
