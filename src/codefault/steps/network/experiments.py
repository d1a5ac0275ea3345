"""One batch of the replications of Tosetti & Vinciotti's simulation study (section 4).

A replication's random numbers depend on the seed, its design and its number alone, so the way
that replications are batched changes no result.
"""

import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.config.network import Experiments
from codefault.models.network.cells import Cells, Estimate
from codefault.models.network.ep import ExpectationPropagation
from codefault.models.network.independent import fit_probit
from codefault.models.network.mcem import MonteCarloEM
from codefault.models.network.mean_field import MeanField, authors_start
from codefault.models.network.path import Fitter, PenaltyPath, sampling_covariance
from codefault.models.network.penalties import Unpenalised
from codefault.models.network.roc import roc_curve
from codefault.simulate.network import (
    PATH_DESIGNS,
    PATH_REGIONS,
    SLOPE_DESIGNS,
    Replication,
    simulate_replication,
)
from codefault.storage import write_parquet

PATH_LENGTH = 15
SMALLEST_SHARE = 0.02

_DESIGN = ["firms", "sectors", "regions", "replication"]
_SLOPES = [*_DESIGN, "estimator", "slope", "std_error", "converged", "seconds"]
_CURVES = [*_DESIGN, "curve", "point", "false_positive_rate", "true_positive_rate"]


def run_batch(settings: Experiments, seed: int, batch: int, slopes: Path, curves: Path) -> None:
    estimates: list[tuple[Any, ...]] = []
    points: list[tuple[Any, ...]] = []
    plans = [
        (SLOPE_DESIGNS, settings.regions, settings.replications),
        (PATH_DESIGNS, PATH_REGIONS, max(settings.recovery_replications, settings.replications)),
    ]
    tasks = [
        (designs is SLOPE_DESIGNS, (*design, regions, number))
        for designs, regions, replications in plans
        for design in designs
        for number in range(replications)
    ][batch :: settings.batches]
    for done, (for_slopes, key) in enumerate(tasks):
        logging.getLogger(__name__).info("data set %d of %d", done + 1, len(tasks))
        rng = np.random.default_rng([seed, *key])
        data = simulate_replication(*key[:3], rng)
        design = np.array([np.ones(len(data.cell)), data.training.covariate]).T
        cells = Cells(design, 2.0 * data.training.events - 1, data.cell, key[2], key[1])
        if for_slopes:
            rows, unpenalised = _estimate_slopes(cells, rng)
            estimates += [(*key, *row) for row in rows]
            found = {"unpenalised": _test_curve(data, unpenalised)}
        else:
            found = _recover_network(cells, data, predict=key[3] < settings.replications)
            if key[3] >= settings.recovery_replications:
                found.pop("links", None)
        for name, curve in found.items():
            points += [(*key, name, point, *rates) for point, rates in enumerate(curve)]
    write_parquet(pd.DataFrame(estimates, columns=_SLOPES), slopes)
    write_parquet(pd.DataFrame(points, columns=_CURVES), curves)


def _estimate_slopes(
    cells: Cells, rng: np.random.Generator
) -> tuple[list[tuple[str, float, float, bool, float]], Estimate]:
    """Table 3's rows, and estimator II's fit. A time covers the start but no standard error."""
    began = time.process_time()
    probit = fit_probit(cells)
    error = np.sqrt(probit.sampling_covariance[1, 1])
    rows = [
        ("probit", probit.coefficients[1], error, probit.converged, time.process_time() - began)
    ]
    estimates = {}
    for name, fitter, setup in _fitters(cells, rng):
        began = time.process_time()
        estimate = estimates[name] = fitter.fit(Unpenalised())
        seconds = setup + time.process_time() - began
        error = np.sqrt(sampling_covariance(cells, estimate)[1, 1])
        rows.append((name, estimate.coefficients[1], error, estimate.converged, seconds))
    return rows, estimates["group_average"]


def _fitters(cells: Cells, rng: np.random.Generator) -> Iterator[tuple[str, Fitter, float]]:
    """Each estimator, with the seconds that its start took."""
    began = time.process_time()
    start = authors_start(cells)
    shared = time.process_time() - began
    for name, averages in (("group_average", True), ("mean_field", False)):
        yield name, MeanField(cells, start, group_averages=averages), shared
        converged = MeanField(cells, start, group_averages=averages, stopping="converged")
        yield f"{name}_converged", converged, shared
    yield "mcem", MonteCarloEM(cells, start, rng), shared
    began = time.process_time()
    yield "ep", ExpectationPropagation(cells), time.process_time() - began


def _recover_network(cells: Cells, data: Replication, predict: bool) -> dict[str, FloatArray]:
    """Estimator II's links along the path, and its predictions at the true number of links."""
    path = PenaltyPath(cells, "group_average", start=authors_start(cells))
    fits = [path.fit(penalty) for penalty in path.grid(PATH_LENGTH, SMALLEST_SHARE)]
    curves = {}
    # A network with every link, or with none, has only one of the two rates.
    if 0 < data.links.sum() < len(data.links):
        rates = [
            (fit.links[~data.links].mean(), fit.links[data.links].mean()) if fit else (np.nan,) * 2
            for fit in fits
        ]
        curves["links"] = np.array([*rates, (1, 1)])
    if predict:
        nearest = min(filter(None, fits), key=lambda fit: abs(fit.links.sum() - data.links.sum()))
        curves["penalised"] = _test_curve(data, nearest)
        slope = fit_probit(cells).coefficients[1]
        curves["probit"] = roc_curve(data.test.events, slope * data.test.covariate)
    return curves


def _test_curve(data: Replication, estimate: Estimate) -> FloatArray:
    scores = estimate.coefficients[1] * data.test.covariate + estimate.effects.ravel()[data.cell]
    return roc_curve(data.test.events, scores)
