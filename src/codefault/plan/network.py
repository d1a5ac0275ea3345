"""Which exhibits the network study makes, and from which files."""

from codefault.config.settings import Settings
from codefault.plan.memory import loaded_mb

MODELS = ("graphical", "sector", "probit")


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


def cards(settings: Settings) -> list[str]:
    study = settings.network
    path = ["figure4"] if isinstance(study.penalty, str) else []
    tested = ["table5", "figure6"] if study.holdout else []
    experiments = ["table3", "figure1", "figure2", "figure3"] if study.runs_experiments else []
    fitted = ["fits", "coefficients", "covariance", "effects", "timings"]
    return ["table1", "table2", *path, "figure5", "table4", *tested, *fitted, *experiments]


def left_out(settings: Settings) -> list[str]:
    sentences = []
    if not settings.network.holdout:
        sentences.append("Accuracies and ROC curves need rows set aside: set network.holdout.")
    if not isinstance(settings.network.penalty, str):
        sentences.append("The path of penalties is drawn only if network.penalty is ebic or auc.")
    return sentences


def has_ledger(settings: Settings) -> bool:
    return settings.network.data is None


def memory(settings: Settings) -> int:
    study = settings.network
    return 450 + 3 * (loaded_mb(study.data) if study.data else study.simulation.firms // 5000)
