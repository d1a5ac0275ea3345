"""Exact intervals and bank VaRs for every model's forecasts."""

import logging
from pathlib import Path

import pandas as pd

from codefault.exhibits.distress.intervals import bank_vars, period_intervals
from codefault.risk.forecasts import read_forecasts
from codefault.storage import write_parquet

log = logging.getLogger(__name__)


def intervals(forecasts: list[Path], table: Path) -> None:
    parts = []
    for path in forecasts:
        model = read_forecasts(path)
        parts.append(period_intervals(model, with_debt="_exposure" in model.frame))
        log.info("%d of %d models", len(parts), len(forecasts))
    write_parquet(pd.concat(parts), table)


def banks(forecasts: list[Path], min_connections: int, table: Path) -> None:
    parts = [bank_vars(read_forecasts(path), min_connections) for path in forecasts]
    write_parquet(pd.concat(parts), table)
