"""ROC curves on one grid, so that they can be averaged."""

import numpy as np
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray

# Closer together near zero, where a curve is steep.
FALSE_POSITIVE_RATES = np.linspace(0, 1, 101) ** 2


def roc_curve(events: ArrayLike, scores: ArrayLike) -> FloatArray:
    """Rows of false and true positive rates. Tied scores are joined by a straight line."""
    codes = np.unique(-np.asarray(scores, dtype=float), return_inverse=True)[1]
    failed = np.asarray(events, dtype=float)
    hits, alarms = (
        np.append(0, np.bincount(codes, each).cumsum()) for each in (failed, 1 - failed)
    )
    rates = np.interp(FALSE_POSITIVE_RATES, alarms / alarms[-1], hits / hits[-1])
    return np.column_stack([FALSE_POSITIVE_RATES, rates])
