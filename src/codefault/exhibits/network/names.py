"""One name and one colour for each of the study's models and estimators."""

from codefault.exhibits.names import PALETTE

MODELS = {"graphical": "Graphical probit", "sector": "Sector effects", "probit": "Plain probit"}
COMPARED = {**MODELS, "dummies": "Region and sector dummies"}
COLOURS = {
    "graphical": PALETTE[0],
    "sector": PALETTE[1],
    "probit": PALETTE[6],
    "dummies": PALETTE[2],
}
LINES = {"graphical": "-", "sector": "--", "probit": ":", "dummies": "-."}

ESTIMATORS = {
    "probit": "I. Plain probit",
    "group_average": "II. Group averages",
    "mean_field": "III. Mean field",
    "mcem": "IV. Monte Carlo EM",
    "ep": "Expectation propagation",
    "group_average_converged": "II, run to convergence",
    "mean_field_converged": "III, run to convergence",
}

RULES = {
    "ebic": "eBIC",
    "auc": "AUC on a validation split of the training rows",
    "holdout_auc": "AUC on the hold-out rows, as in the paper",
}
