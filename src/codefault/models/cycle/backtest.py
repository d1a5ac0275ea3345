"""Forecasts of past periods, each from a fit to the periods before it."""

import logging

import numpy as np
import pandas as pd

from codefault.data.counts import Counts
from codefault.models.cycle.model import CycleModel
from codefault.models.cycle.predictive import describe, next_defaults, next_macro, score
from codefault.models.cycle.terms import model_terms

_DRAWS = 400
_SIMULATIONS = 6000


def backtest(model: CycleModel, counts: Counts, periods: int) -> pd.DataFrame:
    """Forecast the last `periods` periods, but none from less than half of the history."""
    observed = np.flatnonzero(counts.observed)
    first = max(-(-len(observed) // 2), len(observed) - periods)
    uses_macro = model_terms(model.model, counts.macro is not None).macro
    frames = []
    for period in map(int, observed[first:]):
        logging.getLogger(__name__).info("Model %d, %s", model.model, counts.periods[period])
        past, obligors = counts.before(period), counts.obligors[period]
        draws = model.sample(past, 1, _DRAWS, stream=period)
        rng = np.random.default_rng([model.seed, model.model, period])
        macro = next_macro(past, _SIMULATIONS, rng) if uses_macro else np.zeros(_SIMULATIONS)
        simulated = next_defaults(draws, model.link, obligors, macro, rng)
        frame = describe(simulated, obligors, counts.ratings)
        frame = frame.join(score(simulated, counts.defaults[period]))
        frame.insert(0, "period", counts.periods[period])
        frames.append(frame[frame["obligors"] > 0])
    return pd.concat(frames, ignore_index=True)
