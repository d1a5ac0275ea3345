"""Fitting one model to one sample."""

from pathlib import Path
from typing import Any

from codefault.data.counts import Counts
from codefault.models.cycle.model import CycleModel
from codefault.steps.cost import measured
from codefault.storage import write_json


def fit(counts: Path, model: int, options: dict[str, Any], draws: Path, cost: Path) -> None:
    estimator, data = CycleModel(model, **options), Counts.load(counts)
    with measured() as spent:
        estimator.fit(data)
    estimator.save(draws)
    write_json({"model": model, **spent}, cost, "cost")
