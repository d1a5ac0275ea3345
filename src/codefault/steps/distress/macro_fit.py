"""Section 7.2: choosing a macro series in each window, and refitting the models with it."""

import logging
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from codefault.data.macro_covariate import MACRO, with_macro
from codefault.data.panel import PanelInfo
from codefault.data.windows import forecast_rows, training_rows
from codefault.models.base import Model
from codefault.models.firm.regression import Regression
from codefault.models.registry import load_model, model_class
from codefault.risk.forecasts import write_forecasts
from codefault.steps.distress.forecast import gather, window_models
from codefault.storage import read_json, write_json

log = logging.getLogger(__name__)

# What the second step calls the trees' linear predictor.
SCORE = "_score"
# Enough for a forecast or an AIC: it leaves the log-odds right to about 0.002.
_ACCURACY = 0.05


def choose(
    panel: Path, info: Path, macro: Path, windows: Path, fits: list[Path], whole: Path, choice: Path
) -> None:
    """Add each series to the window's GLM; the lowest AIC wins."""
    described = PanelInfo.load(info)
    candidates = pd.read_parquet(macro).columns.drop("_period")
    chosen = {}
    for window, _, glm in [*window_models(windows, fits), ("all", [], load_model(whole))]:
        rows = training_rows(panel, described, window, glm.covariates, None)
        aic = {
            name: _refit(glm, with_macro(rows, macro, name), _ACCURACY).record.aic
            for name in candidates
        }
        chosen[window] = {"winner": min(aic, key=aic.__getitem__), "aic": aic}
        log.info("window %s", window)
    write_json({"windows": chosen}, choice, "macro_choice")


def refit(
    panel: Path,
    info: Path,
    macro: Path,
    choice: Path,
    windows: Path,
    fits: list[Path],
    whole: Path,
    model: str,
    forecasts: Path,
    refitted: Path,
) -> None:
    described = PanelInfo.load(info)
    chosen = read_json(choice, "macro_choice")["windows"]

    def prepared(rows: pd.DataFrame, window: str, base: Model) -> pd.DataFrame:
        if base.name == "boost":
            rows = rows[described.roles].assign(**{SCORE: base.linear_predictor(rows)})
        return with_macro(rows, macro, chosen[window]["winner"])

    def fitted(window: str, base: Model) -> Model:
        log.info("window %s", window)
        rows = training_rows(panel, described, window, base.covariates, None)
        return _refit(base, prepared(rows, window, base), 0.0 if window == "all" else _ACCURACY)

    def cases() -> Iterator[tuple[int, Model, pd.DataFrame]]:
        for window, periods, base in window_models(windows, fits):
            extended = fitted(window, base)
            for period in periods:
                rows = forecast_rows(panel, described, period, base.covariates, None)
                yield period, extended, prepared(rows, window, base)

    write_forecasts(gather(model, described, cases()), forecasts)
    fitted("all", load_model(whole)).save(refitted)


def _refit(base: Model, rows: pd.DataFrame, accuracy: float) -> Model:
    """The same terms and the macro series; for the trees, a GLM on their score and the series."""
    if isinstance(base, Regression):
        return base.extended(MACRO, rows, rows["_event"], rows["_period"], accuracy)
    second_step: Model = model_class("glm")().fit(rows[[SCORE, MACRO]], rows["_event"])
    return second_step
