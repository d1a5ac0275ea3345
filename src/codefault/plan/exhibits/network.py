"""The network study's exhibits, in the report's order."""

from codefault.config.settings import Settings
from codefault.plan import network as plan
from codefault.plan.exhibits.declare import Made, Need, figure, table


def simulated(c: Settings) -> bool:
    return c.network.data is None


PATH = Need(lambda c: isinstance(c.network.penalty, str), "`ebic` or `auc` as `network.penalty`")
HOLDOUT = Need(lambda c: c.network.holdout, "a share of rows to set aside, in `network.holdout`")
EXPERIMENTS = Need(lambda c: c.network.runs_experiments)

SAMPLE = Made("network/data/sample.parquet")
INFO = Made("network/data/sample.json")
MODELS, TRAINED = Made(plan.models("all")), Made(plan.training_models)
GRAPHICAL = Made(plan.models("all")[0])
TRAINED_GRAPHICAL = Made(lambda c: plan.training_models(c)[0])
PREDICTIONS = Made(plan.predictions)
SLOPES = Made(lambda c: plan.batches(c, "slopes"), order=plan.REPLICATION_ORDER)
CURVES = Made(lambda c: plan.batches(c, "curves"), order=plan.REPLICATION_ORDER)

EXHIBITS = [
    table(
        "claims",
        "claims.network:claims",
        HOLDOUT,
        label="the paper's claims",
        model=TRAINED_GRAPHICAL,
        predictions=PREDICTIONS,
        source=lambda c: c.network.data,
    ),
    table("table1", "network.sample:definitions", firms=SAMPLE, info=INFO),
    table("table2", "network.sample:statistics", firms=SAMPLE, info=INFO),
    figure(
        "figure4",
        "network.links:penalty_path",
        PATH,
        label="the path of penalties",
        model=TRAINED_GRAPHICAL,
        simulated=simulated,
    ),
    figure("figure5", "network.links:network", place="opening", model=GRAPHICAL, info=INFO),
    table(
        "table4",
        "network.fits:coefficients",
        models=TRAINED,
        title="Table 4. Probit coefficients on the training rows",
        simulated=simulated,
    ),
    table(
        "table5",
        "network.fits:classification",
        HOLDOUT,
        place="main",
        label="the accuracies",
        model=TRAINED_GRAPHICAL,
        predictions=PREDICTIONS,
        simulated=simulated,
    ),
    figure(
        "figure6",
        "network.curves:holdout",
        HOLDOUT,
        place="opening",
        label="the ROC curves",
        predictions=PREDICTIONS,
        simulated=simulated,
    ),
    table(
        "fits",
        "network.fits:fit_records",
        place="later",
        models=MODELS,
        trained=TRAINED,
        simulated=simulated,
    ),
    table(
        "coefficients",
        "network.fits:coefficients",
        models=MODELS,
        title="Probit coefficients on all rows",
        simulated=simulated,
    ),
    table("covariance", "network.fits:covariance", model=GRAPHICAL, simulated=simulated),
    table(
        "effects",
        "network.fits:effects",
        model=GRAPHICAL,
        firms=Made(SAMPLE.files, ("_event", "_region", "_sector")),
        simulated=simulated,
    ),
    table(
        "timings",
        "network.fits:timings",
        place="later",
        costs=Made("network/data/costs.parquet"),
        slopes=SLOPES,
        simulated=simulated,
    ),
    table("table3", "network.slopes:slope_table", EXPERIMENTS, slopes=SLOPES),
    figure("figure1", "network.curves:link_recovery", EXPERIMENTS, curves=CURVES),
    figure("figure2", "network.curves:prediction", EXPERIMENTS, curves=CURVES),
    figure("figure3", "network.curves:against_probit", EXPERIMENTS, curves=CURVES),
]
