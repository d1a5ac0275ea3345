"""Backtesting curves from every origin that the one-period backtest has."""

import logging
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from codefault.data.panel import PanelInfo, read_panel
from codefault.data.windows import forecast_rows
from codefault.models.horizon.backtest import score_origin
from codefault.models.horizon.fates import Fates
from codefault.reading.periods import period_label
from codefault.steps.distress.forecast import window_models
from codefault.steps.horizon.fit import fit_window
from codefault.storage import write_parquet

_FEW_WINDOWS = (0, 8, 2)


def backtest(
    panel: Path,
    info: Path,
    outcomes: Path,
    windows: Path,
    fits: list[Path],
    model: str,
    options: dict[str, Any],
    demonstration: bool,
    scores: Path,
) -> None:
    """A `demonstration` makes do with a few of the early windows, which see farthest."""
    described = PanelInfo.load(info)
    keys, ended = read_panel(panel, ["_id", "_period"]), read_panel(outcomes)
    fates = Fates.settle(keys["_id"], keys["_period"], ended, described.exits_until)
    last, records = int(ended["_period"].max()), []
    del keys, ended
    chosen = _FEW_WINDOWS if demonstration else (None,)
    for window, origins, fitted in islice(window_models(windows, fits), *chosen):
        logging.getLogger(__name__).info("curves from the periods up to %s", window)
        hazards = fit_window(panel, described, outcomes, window, fitted, options)
        sound = fitted.record.sound and not hazards.warnings
        columns = [*hazards.covariates, *fitted.economy_columns]
        for origin in origins:
            rows = forecast_rows(panel, described, origin, columns, None)
            label = period_label(origin, described.per_year)
            records += [
                {"model": model, "index": origin, "period": label, **record, "sound": sound}
                for record in score_origin(hazards, rows, fates.of_period(origin), last)
            ]
    write_parquet(pd.DataFrame(records), scores)
