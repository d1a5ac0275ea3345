"""Correlated credit risk: how many borrowers may fail together?

The names in `__all__` are the public interface. Each is imported on first use, since every job of
the pipeline imports this package.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from codefault.data.count_files import read_counts
    from codefault.errors import InputError
    from codefault.models.cycle.model import CycleModel
    from codefault.models.firm.boost import BoostedTrees
    from codefault.models.firm.gam import GAM
    from codefault.models.firm.glm import GLM
    from codefault.models.firm.glmm import GLMM
    from codefault.models.firm.lasso import ThresholdedLasso
    from codefault.models.horizon.hazards import ForwardHazards
    from codefault.models.joint import Joint
    from codefault.models.network.graphical import GraphicalProbit
    from codefault.models.network.probits import Probit, SectorProbit
    from codefault.models.registry import load_model
    from codefault.risk.factors.copula import Copula
    from codefault.risk.frailty import Frailty
    from codefault.risk.loss import loss_distribution

__all__ = [
    "GAM",
    "GLM",
    "GLMM",
    "BoostedTrees",
    "Copula",
    "CycleModel",
    "ForwardHazards",
    "Frailty",
    "GraphicalProbit",
    "InputError",
    "Joint",
    "Probit",
    "SectorProbit",
    "ThresholdedLasso",
    "load_model",
    "loss_distribution",
    "read_counts",
]

_MODULES = {
    "GAM": "models.firm.gam",
    "GLM": "models.firm.glm",
    "GLMM": "models.firm.glmm",
    "BoostedTrees": "models.firm.boost",
    "Copula": "risk.factors.copula",
    "CycleModel": "models.cycle.model",
    "ForwardHazards": "models.horizon.hazards",
    "Frailty": "risk.frailty",
    "GraphicalProbit": "models.network.graphical",
    "InputError": "errors",
    "Joint": "models.joint",
    "Probit": "models.network.probits",
    "SectorProbit": "models.network.probits",
    "ThresholdedLasso": "models.firm.lasso",
    "load_model": "models.registry",
    "loss_distribution": "risk.loss",
    "read_counts": "data.count_files",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'codefault' has no attribute '{name}'")
    return getattr(importlib.import_module(f"codefault.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
