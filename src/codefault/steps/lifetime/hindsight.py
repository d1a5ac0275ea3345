"""Counting the defaults that were forecast for an old book, and those that followed."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from codefault.config.lifetime import NO_SCENARIO, RunOff
from codefault.risk.lifetime.horizon import Legs
from codefault.risk.portfolio import SIDE_DRAWS
from codefault.steps.lifetime.ahead import BookAhead
from codefault.storage import write_parquet


def count(
    book: Path,
    info: Path,
    fitted: Path | None,
    stored: Path | None,
    covariates: Path | None,
    economy: Path | None,
    run_off: RunOff,
    life: int,
    seed: int,
    defaults: Path,
) -> None:
    book_ahead = BookAhead.load(book, info, run_off, fitted or stored, covariates, economy)
    schedule = replace(book_ahead.schedule(max(life, book_ahead.per_year)), repayment="bullet")
    loans, periods = np.arange(len(book_ahead.loans)), max(int(schedule.remaining.max()), 1)
    failed_in = book_ahead.column("failed_in", 0).astype(np.int64)
    if "remaining" in book_ahead.loans:
        # A loan that fails after it fell due has still failed in its life.
        failed_in = np.minimum(failed_in, periods)
    realised = np.bincount(failed_in, minlength=periods + 1)[1 : periods + 1].cumsum()
    legs, owed = Legs.of(np.ones(len(loans)), schedule, periods), schedule.owed(periods)
    frames = []
    for scenario in [NO_SCENARIO, *book_ahead.scenarios]:
        failing = book_ahead.failing(loans, periods, scenario)
        lifetime = book_ahead.risk(loans, legs, [0.95], seed, scenario, failing).drawn(SIDE_DRAWS)
        frame = pd.DataFrame(
            {
                "scenario": scenario,
                "ahead": np.arange(1, periods + 1),
                "loans": len(loans),
                "expected": (failing * owed).sum(axis=0).cumsum(),
                "realised": realised,
            }
        )
        frame.loc[periods - 1, ["lower", "upper"]] = np.rint(
            [lifetime.quantile(q) for q in (0.05, 0.95)]
        )
        frames.append(frame)
    write_parquet(pd.concat(frames), defaults)
