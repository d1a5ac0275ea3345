"""The priors: the paper's, and a proper default."""

import math
from typing import NamedTuple

from codefault.links import Link
from codefault.models.cycle.terms import Terms


class Priors(NamedTuple):
    """Ordered normal intercepts, normal slopes, and alpha uniform between `alpha_low` and 1.

    The log of each scale s (phi, omega, a loading) has the log density
    scale_power * log s - scale_inner / s² - scale_outer * s². This family holds the half-normal,
    the inverse gamma on s² and the paper's 1/x.
    """

    mu_mean: float
    mu_sd: float
    beta_sd: float
    scale_power: float
    scale_inner: float
    scale_outer: float
    alpha_low: float = -1.0


def paper_priors(terms: Terms) -> Priors:
    """McNeil and Wendin, section 3.3.1 and footnote 4."""
    delta = 0.01 if terms.by_rating else 0.0
    return Priors(0.0, 100.0, 100.0, -2 * delta, delta, 0.0)


def weak_priors(link: Link, macro_sd: float = 1.0) -> Priors:
    """On the logit scale: intercepts N(-4, 5²), scales half-normal(1), and a slope of N(0, 1)
    per standard deviation of the macro series. The probit's are these in its own units.
    """
    unit = math.sqrt(link.noise_variance / Link("logit").noise_variance)
    return Priors(-4 * unit, 5 * unit, unit / macro_sd, 1.0, 0.0, 0.5 / unit**2)
