"""Line the macro series up with the panel's periods."""

from pathlib import Path

import numpy as np

from codefault.config.base import MacroSettings
from codefault.data.macro import read_macro
from codefault.data.panel import PanelInfo
from codefault.storage import write_parquet

# A period's forecast may use only what was known before it began.
LAG = 1


def lagged(info: Path, supplied: MacroSettings | None, simulated: Path | None, macro: Path) -> None:
    panel = PanelInfo.load(info)
    settings = supplied or MacroSettings(data=str(simulated))
    series = read_macro(settings, np.array(panel.periods), panel.per_year, lag=LAG)
    write_parquet(series.reset_index(names="_period"), macro)
