"""Fits to counts whose true parameters are known."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from codefault.links import Link
from codefault.models.cycle.calibration import calibration_ranks, uniformity
from codefault.models.cycle.model import CycleModel
from codefault.models.cycle.quantities import named_parameters, scalar_parameters
from codefault.models.cycle.terms import model_terms
from codefault.simulate.counts import ESTIMATES, simulate_counts
from codefault.storage import write_parquet

_RECOVERY_DRAWS = 300


def calibrate(model: int, link: str, replications: int, seed: int, tests: Path) -> None:
    table = uniformity(calibration_ranks(model, Link(link), replications, seed))
    write_parquet(table.assign(model=model, link=link), tests)


def recover(priors: str, periods: int, replications: int, seed: int, medians: Path) -> None:
    """Plant each published fit in new counts, and fit the same model to them."""
    rows = []
    for sample, model in ESTIMATES:
        estimator = CycleModel(model, priors=priors, seed=seed)
        for replication in range(1, replications + 1):
            logging.getLogger(__name__).info("Model %d, replication %d", model, replication)
            counts = simulate_counts(sample, model, seed, periods, replication)
            draws = estimator.sample(counts, 1, _RECOVERY_DRAWS, stream=replication)
            named = named_parameters(draws, model_terms(model, has_macro=True), estimator.link)
            for name, values in scalar_parameters(named, counts.ratings).items():
                rows.append((sample, model, name, np.median(values)))
    write_parquet(pd.DataFrame(rows, columns=["sample", "model", "parameter", "median"]), medians)
