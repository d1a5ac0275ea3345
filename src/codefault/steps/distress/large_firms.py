"""A separate GLM for large firms (section 4)."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from codefault.data.panel import PanelInfo
from codefault.data.windows import Split, forecast_rows, training_rows
from codefault.errors import InputError
from codefault.models.base import Model
from codefault.risk.forecasts import write_forecasts
from codefault.steps.distress.forecast import gather, window_models

# The share of the paper's firms whose size is above 10 million DKK.
LARGE_SHARE = 0.21


def forecast(
    panel: Path, info: Path, windows: Path, fits: list[Path], split: Split | None, forecasts: Path
) -> None:
    """A window whose large firms have no event gives no forecast."""
    described = PanelInfo.load(info)
    size = described.size or "_exposure"
    if not described.size and size not in described.roles:
        raise InputError(
            "Large firms are found by their exposure. Set `distress.columns.exposure`."
        )

    def cases() -> Iterator[tuple[int, Model, pd.DataFrame]]:
        for window, periods, glm in window_models(windows, fits):
            columns = [*glm.covariates, size]
            rows = training_rows(panel, described, window, columns, split)
            least = rows[size].quantile(1 - LARGE_SHARE)
            large = rows[rows[size] >= least]
            if large["_event"].nunique() == 2:
                model = glm.refit(large, large["_event"])
                for period in periods:
                    rows = forecast_rows(panel, described, period, columns, split)
                    yield period, model, rows[rows[size] >= least]

    write_forecasts(gather("glm", described, cases()), forecasts)
