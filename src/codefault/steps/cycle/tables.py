"""The tables of the cycle study, and its ledger."""

from pathlib import Path

import pandas as pd

from codefault.data.counts import Counts
from codefault.exhibits.cards import save_table
from codefault.exhibits.cycle import estimates, replication, samples
from codefault.exhibits.cycle.calibration import calibration_table
from codefault.exhibits.ledger import write_ledger
from codefault.models.cycle.model import CycleModel
from codefault.storage import read_json


def paper_table(models: list[Path], number: int, card: Path) -> None:
    fits = [CycleModel.load(path) for path in models]
    build = {1: estimates.table1, 2: estimates.table2, 4: estimates.table4}[number]
    save_table(build(fits), card)


def table3(counts: Path, card: Path) -> None:
    save_table(samples.sector_table(Counts.load(counts)), card)


def summaries(
    models: list[Path], costs: list[Path], posterior: Path, rating_risk: Path, timings: Path
) -> None:
    fits = [CycleModel.load(path) for path in models]
    save_table(estimates.posterior_table(fits), posterior)
    save_table(estimates.risk_table(fits), rating_risk)
    save_table(estimates.timings_table(fits, [read_json(path, "cost") for path in costs]), timings)


def calibration(tests: list[Path], card: Path) -> None:
    save_table(calibration_table(pd.concat(map(pd.read_parquet, tests), ignore_index=True)), card)


def ledger(medians: Path, validation: list[Path], rows: Path) -> None:
    held_out = pd.concat(map(pd.read_parquet, validation), ignore_index=True)
    write_ledger(replication.entries(pd.read_parquet(medians), held_out), rows)
