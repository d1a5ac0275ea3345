"""Fit the three models: on the training rows to test them, and on all rows to use them."""

from pathlib import Path

import numpy as np
import pandas as pd

from codefault.config.network import NetworkModelSettings
from codefault.models.network.dummies import DummyProbit
from codefault.models.network.graphical import GraphicalProbit, Holdout
from codefault.models.network.probits import Probit, SectorProbit
from codefault.steps.cost import measured
from codefault.storage import write_parquet

ROLES = ["_event", "_region", "_sector", "_holdout"]


def training(
    sample: Path,
    settings: NetworkModelSettings,
    seed: int,
    models: list[Path],
    predictions: Path,
    simulated: bool = False,
) -> None:
    firms = pd.read_parquet(sample)
    rows, held = _parts(firms[~firms["_holdout"]]), _parts(firms[firms["_holdout"]])
    fitted = [
        GraphicalProbit(**settings.model_dump() | settings.preparation, seed=seed).fit(
            *rows, holdout=held
        ),
        SectorProbit(**settings.preparation).fit(*rows),
        Probit(**settings.preparation).fit(*rows),
    ]
    covariates, events, regions, sectors = held
    compared = [*fitted, DummyProbit(**settings.preparation).fit(*rows)]
    scores = {model.name: model.predict(covariates, regions, sectors) for model in compared}
    keys = settings.model_dump() | settings.preparation
    keys["penalty"] = np.inf
    unlinked = GraphicalProbit(**keys, seed=seed)
    scores["unlinked"] = unlinked.fit(*rows).predict(covariates, regions, sectors)
    write_parquet(
        pd.DataFrame({"_event": events, "_region": regions, "_sector": sectors, **scores}),
        predictions,
    )
    for model, path in zip(fitted, models, strict=True):
        model.simulated = simulated
        model.save(path)


def all_rows(
    sample: Path,
    tuned: Path | None,
    settings: NetworkModelSettings,
    seed: int,
    models: list[Path],
    costs: Path,
    simulated: bool = False,
) -> None:
    """`tuned` is the training rows' model, if its penalty is to be kept."""
    rows, keys = _parts(pd.read_parquet(sample)), settings.model_dump()
    if tuned:
        keys["penalty"] = GraphicalProbit.load(tuned).chosen_penalty
    comparisons = [kind(**settings.preparation) for kind in (SectorProbit, Probit)]
    spent = []
    for model, path in zip(
        [GraphicalProbit(**keys | settings.preparation, seed=seed), *comparisons],
        models,
        strict=True,
    ):
        with measured() as cost:
            model.fit(*rows)
        model.simulated = simulated
        model.save(path)
        spent.append({"model": model.name, **cost})
    write_parquet(pd.DataFrame(spent), costs)


def _parts(firms: pd.DataFrame) -> Holdout:
    return firms.drop(columns=ROLES), firms["_event"], firms["_region"], firms["_sector"]
