"""The firm-level models: each one's name in a config, its module and its class."""

from typing import TYPE_CHECKING, Literal

# A book is scored by the first of these that is fitted.
MODELS = {
    "joint": ("models.joint", "Joint"),
    "glmm": ("models.firm.glmm", "GLMM"),
    "gam": ("models.firm.gam", "GAM"),
    "boost": ("models.firm.boost", "BoostedTrees"),
    "glm": ("models.firm.glm", "GLM"),
    "pygam": ("models.firm.pygam_model", "PyGAM"),
}
MODEL_NAMES = tuple(MODELS)

if TYPE_CHECKING:
    ModelName = str
    BaseName = str
else:
    ModelName = Literal[MODEL_NAMES]
    BaseName = Literal[tuple(name for name in MODELS if name != "joint")]
