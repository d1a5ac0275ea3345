"""The network study's files, and what its jobs need."""

from codefault.config.settings import Settings
from codefault.plan.memory import loaded_mb

MODELS = ("graphical", "sector", "probit")
# Replications stand in this order, however they were batched.
REPLICATION_ORDER = ("firms", "sectors", "regions", "replication")


def models(rows: str) -> list[str]:
    """The three models, fitted on `training` or on `all` rows."""
    return [f"network/models/{rows}/{model}.json" for model in MODELS]


def training_models(settings: Settings) -> list[str]:
    return models("training" if settings.network.holdout else "all")


def tuned_model(settings: Settings) -> str | None:
    """A penalty chosen by AUC is kept for the fit on all rows; eBIC can simply choose again."""
    by_auc = settings.network.holdout and settings.network.penalty in ("auc", "holdout_auc")
    return models("training")[0] if by_auc else None


def predictions(settings: Settings) -> str | None:
    return "network/data/predictions.parquet" if settings.network.holdout else None


def batches(settings: Settings, kind: str) -> list[str]:
    """The simulation study's `slopes` or `curves`, one file a job."""
    study = settings.network
    count = study.experiments.batches if study.runs_experiments else 0
    return [f"network/experiments/{kind}{batch}.parquet" for batch in range(count)]


def has_ledger(settings: Settings) -> bool:
    return settings.network.data is None


def memory(settings: Settings) -> int:
    study = settings.network
    return 450 + 3 * (loaded_mb(study.data) if study.data else study.simulation.firms // 5000)
