"""Whether several estimates together lie as near their targets as their standard errors say."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, ndtr

# Chance passes the limit as seldom as one estimate lies three standard errors off.
_FALSE_ALARMS = 2 * ndtr(-3)


def standardised_size(errors: ArrayLike, covariance: ArrayLike) -> float:
    """The root mean square of errors that are made independent, with variance one."""
    scale = np.sqrt(np.diag(covariance))
    root = np.linalg.cholesky(np.asarray(covariance) / np.outer(scale, scale))
    return float(np.sqrt(np.mean(np.linalg.solve(root, np.asarray(errors) / scale) ** 2)))


def largest_chance_size(count: int) -> float:
    """The limit of `standardised_size` for so many normal errors."""
    return float(np.sqrt(chdtri(count, _FALSE_ALARMS) / count))
