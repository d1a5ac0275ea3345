"""The network study's tables."""

from pathlib import Path

import pandas as pd

from codefault.data.network_sample import SampleInfo
from codefault.exhibits.cards import save_table
from codefault.exhibits.network import fits as fitted
from codefault.exhibits.network.sample import definitions, statistics
from codefault.exhibits.network.slopes import slope_table
from codefault.steps.network.loading import load_models, read_batches


def table1(sample: Path, info: Path, card: Path) -> None:
    save_table(definitions(pd.read_parquet(sample), SampleInfo.load(info)), card)


def table2(sample: Path, info: Path, card: Path) -> None:
    save_table(statistics(pd.read_parquet(sample), SampleInfo.load(info)), card)


def table3(slopes: list[Path], card: Path) -> None:
    save_table(slope_table(read_batches(slopes)), card)


def table4(trained: list[Path], info: Path, card: Path) -> None:
    title = "Table 4. Probit coefficients on the training rows"
    save_table(fitted.coefficients(load_models(trained), title, _simulated(info)), card)


def table5(trained: list[Path], predictions: Path, info: Path, card: Path) -> None:
    held = pd.read_parquet(predictions)
    save_table(fitted.classification(load_models(trained)[0], held, _simulated(info)), card)


def fits(models: list[Path], trained: list[Path], info: Path, card: Path) -> None:
    exhibit = fitted.fit_records(load_models(models), load_models(trained), _simulated(info))
    save_table(exhibit, card)


def coefficients(models: list[Path], info: Path, card: Path) -> None:
    title = "Probit coefficients on all rows"
    save_table(fitted.coefficients(load_models(models), title, _simulated(info)), card)


def covariance(models: list[Path], info: Path, card: Path) -> None:
    save_table(fitted.covariance(load_models(models)[0], _simulated(info)), card)


def effects(models: list[Path], sample: Path, info: Path, card: Path) -> None:
    firms = pd.read_parquet(sample, columns=["_event", "_region", "_sector"])
    save_table(fitted.effects(load_models(models)[0], firms, _simulated(info)), card)


def timings(costs: Path, slopes: list[Path], info: Path, card: Path) -> None:
    replications = read_batches(slopes) if slopes else None
    save_table(fitted.timings(pd.read_parquet(costs), replications, _simulated(info)), card)


def _simulated(info: Path) -> bool:
    return SampleInfo.load(info).simulated
