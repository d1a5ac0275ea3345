"""One name and one colour for each model, in every table and figure."""

from itertools import cycle

from codefault.config.models import MODELS

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#7F7F7F", "#000000")

MODEL_LABELS = {
    "glm": "GLM",
    "gam": "GAM",
    "boost": "Boosted trees",
    "glmm": "Frailty GLMM",
    "joint": "Joint model",
    "pygam": "pyGAM",
}
MODEL_LABELS |= {name: name for name in MODELS if name not in MODEL_LABELS}
MODEL_COLOURS = dict(zip(MODEL_LABELS, cycle(PALETTE)))
MODEL_MARKERS = dict(zip(MODEL_LABELS, cycle("o^sDPv<>")))
REALISED = "#000000"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
