"""What a book takes from a cycle model or a network model, each under its own link."""

import numpy as np
import pandas as pd

from codefault.models.cycle.model import CycleModel
from codefault.models.network.gaussian import correlation
from codefault.models.network.graphical import GraphicalProbit
from codefault.risk.factors.ratings import RatingForecast

_FEWEST_DRAWS = 16_000


def cycle_forecast(model: CycleModel, seed: int) -> RatingForecast:
    """The period after the model's last, given where the cycle then stood."""
    draws = model.posterior.pooled(most=2 * _FEWEST_DRAWS)
    # A draw is used several times if there are few, each time with another macro value.
    each = -(-_FEWEST_DRAWS // len(draws.phi)) if draws.beta.any() else 1
    draws = draws.map(lambda values: values.repeat(each, axis=0))
    macro = model.next_macro(len(draws.phi), np.random.default_rng([seed, 4]))
    mean, sd = draws.ahead(1)
    centres = draws.mu - draws.beta * macro[:, None] - draws.loading * mean[:, None]
    slopes = draws.loading * sd[:, None]
    return RatingForecast(model.link, model.counts.ratings, centres, slopes, draws.omega)


def network_copula(model: GraphicalProbit) -> tuple[pd.Series, pd.DataFrame]:
    """Each sector's asset correlation, and the correlation matrix of their factors.

    A probit with normal sector effects is a Gaussian copula: an effect of variance v gives its
    sector the asset correlation v / (1 + v).
    """
    variances = model.covariance.diagonal()
    matrix = correlation(model.covariance + 1e-12 * np.eye(len(variances)))
    factors = pd.DataFrame((matrix + matrix.T) / 2, index=model.sectors, columns=model.sectors)
    return pd.Series(variances / (1 + variances), index=model.sectors), factors
