"""The network study's rows of the replication ledger."""

from pathlib import Path

import pandas as pd

from codefault.data.network_sample import SampleInfo
from codefault.exhibits.ledger import write_ledger
from codefault.exhibits.network import replication
from codefault.exhibits.network.fits import Models, accuracies
from codefault.exhibits.network.sample import statistics_by_outcome
from codefault.exhibits.network.slopes import summarise_slopes
from codefault.plan.network import REPLICATION_ORDER
from codefault.steps.loading import load


def write(
    sample: Path,
    info: Path,
    trained: list[Path],
    predictions: Path | None,
    slopes: list[Path],
    as_planted: bool,
    ledger: Path,
) -> None:
    models = load(Models, trained)
    statistics = statistics_by_outcome(pd.read_parquet(sample), SampleInfo.load(info).covariates)
    entries = replication.statistics_entries(statistics)
    if slopes:
        replications = load(pd.DataFrame, slopes, order=REPLICATION_ORDER)
        entries += replication.simulation_entries(summarise_slopes(replications))
    entries += replication.coefficient_entries(models, as_planted)
    if predictions:
        threshold = models[0].record.events / models[0].record.n
        entries += replication.accuracy_entries(accuracies(pd.read_parquet(predictions), threshold))
    write_ledger(entries, ledger)
