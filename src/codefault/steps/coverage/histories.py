"""Fitting models to each of many simulated histories, and judging their VaRs."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from codefault.config.coverage import TAIL_LEVEL, HistoryDesign
from codefault.models.base import Model
from codefault.models.firm.boost import BoostedTrees
from codefault.models.firm.glm import GLM
from codefault.models.firm.glmm import GLMM
from codefault.models.joint import Joint
from codefault.risk.loss import loss_distribution
from codefault.risk.scores import auc, quantile_loss
from codefault.simulate.histories import History, simulate_history
from codefault.storage import write_parquet

_FUTURES_RANKED = 5


def run_batch(
    design: HistoryDesign, histories: int, batches: int, batch: int, seed: int, rows: Path
) -> None:
    found = []
    for number in range(batch, histories, batches):
        logging.getLogger(__name__).info("history %d of %d", number + 1, histories)
        history = simulate_history(design, seed, number)
        for model in _fit_models(history, design.models, seed + number):
            scores = _judge(model, history, design.level)
            found.append({"history": number, "model": model.name, **scores})
    write_parquet(pd.DataFrame(found), rows)


def _fit_models(history: History, names: Sequence[str], seed: int) -> list[Model]:
    """The trees are few and untuned, since the histories are many."""
    trees = BoostedTrees(learning_rates=[0.3], max_trees=25, depth=2, bins=32, tune=False)
    rows = history.covariates, history.events, None, history.periods
    models: dict[str, Model] = {"glm": GLM(), "boost": trees, "glmm": GLMM()}
    fitted = [model.fit(*rows) for name, model in models.items() if name in names]
    if "joint" in names:
        fitted.append(Joint(trees, folds=2, seed=seed).fit(*rows, sectors=history.sectors))
    return fitted


def _judge(model: Model, history: History, level: float) -> dict[str, float]:
    logits, defaults = model.linear_predictor(history.book), history.outcomes.sum(axis=1)
    frailty = model.frailty_given(history.book, history.period)
    loss = loss_distribution(logits, None, frailty, history.book_sectors)
    var, ranked = loss.quantile(level), history.outcomes[:_FUTURES_RANKED]
    return {
        "forecasts": len(defaults),
        "breaches": int((defaults > var).sum()),
        "breaches_999": int((defaults > loss.quantile(TAIL_LEVEL)).sum()),
        "var": var,
        "quantile_loss": quantile_loss(defaults, var, level),
        "auc": float(np.mean([auc(outcome, logits) for outcome in ranked])),
        "mean_pd": loss.mean / len(logits),
        "realised_rate": float(history.outcomes.mean()),
    }
