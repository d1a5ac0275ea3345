"""Simulation-based calibration of the sampler (Talts et al. 2018).

Parameters drawn from the prior, with counts drawn from them, rank uniformly among the posterior
draws when the sampler is right and mixes.
"""

import logging

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from codefault.arrays import FloatArray
from codefault.data.counts import Counts
from codefault.data.draws import Draws
from codefault.links import Link
from codefault.models.cycle.posterior import draw_posterior
from codefault.models.cycle.priors import Priors, weak_priors
from codefault.models.cycle.quantities import named_parameters, scalar_parameters
from codefault.models.cycle.terms import Terms, model_terms
from codefault.simulate.counts import Truth, draw_defaults

BINS = 10
_DRAWS = 49
_THIN = 12


def draw_prior(
    priors: Priors, terms: Terms, ratings: int, periods: int, rng: np.random.Generator
) -> Draws:
    """One value of every parameter from priors whose scales are half-normal."""
    if (priors.scale_power, priors.scale_inner) != (1, 0):
        raise ValueError("Only half-normal scales can be drawn.")
    size = ratings if terms.by_rating else 1
    scales = np.abs(rng.normal(0, (2 * priors.scale_outer) ** -0.5, size + 1))
    slopes = rng.normal(0, priors.beta_sd, size) * terms.macro
    truth = Truth(
        mu=tuple(np.sort(rng.normal(priors.mu_mean, priors.mu_sd, ratings))),
        phi=tuple(scales[1:]) if terms.by_rating else scales[1] * terms.factor,
        alpha=rng.uniform(priors.alpha_low, 1) * terms.factor,
        beta=tuple(slopes) if terms.by_rating else slopes[0],
        omega=scales[0] * terms.sectors,
    )
    return truth.draw(periods, rng)


def _design(sectors: int) -> Counts:
    """Ten periods, with one missing, a missing cell, and a macro series that is not centred."""
    obligors = np.tile(np.array([400, 150, 30]) // sectors, (10, sectors, 1))
    obligors[4] = obligors[7, 0, 1] = 0
    return Counts(
        obligors=obligors,
        defaults=np.zeros_like(obligors),
        periods=[str(t) for t in range(10)],
        ratings=["best", "middle", "worst"],
        sectors=[str(s) for s in range(sectors)],
        macro=0.5 + np.sin(1.1 * np.arange(10)),
    )


def calibration_ranks(
    model: int, link: Link, replications: int, seed: int, assumed: Priors | None = None
) -> pd.DataFrame:
    """The truth's rank as a fraction, by replication and quantity.

    `assumed` gives the sampler other priors than the truth's, to show that the test has power.
    """
    terms, priors = model_terms(model, has_macro=True), weak_priors(link)
    design = _design(3 if terms.sectors else 1)
    rows = []
    for replication in range(replications):
        logging.getLogger(__name__).info("Model %d, replication %d", model, replication + 1)
        entropy = [seed, model, len(link.name), replication]
        for_truth, for_chain = np.random.SeedSequence(entropy).spawn(2)
        rng = np.random.default_rng(for_truth)
        truth = draw_prior(priors, terms, len(design.ratings), len(design.periods), rng)
        counts = draw_defaults(design, truth, link, rng)
        used = (assumed or priors, 0.0)
        draws = draw_posterior(counts, terms, link, used, for_chain, 1, _DRAWS, _THIN)
        planted = _quantities(truth.map(lambda values: values[None, None]), counts, terms, link)
        found = _quantities(draws, counts, terms, link)
        below = {name: np.sum(found[name] < planted[name]) for name in found}
        rows.append({name: (rank + 0.5) / (_DRAWS + 1) for name, rank in below.items()})
    return pd.DataFrame(rows)


def _quantities(draws: Draws, counts: Counts, terms: Terms, link: Link) -> dict[str, FloatArray]:
    """The parameters, three values of the factor, and the likelihood without sector effects.

    The likelihood depends on the counts, so it exposes a sampler that ignores them.
    """
    named = scalar_parameters(named_parameters(draws, terms, link), counts.ratings)
    named = {name: values for name, values in named.items() if not name.startswith("asset")}
    if terms.factor:
        named |= {f"factor[{t}]": draws.factor[..., t] for t in (0, 4, 9)}
    eta = draws.mu[..., None, :] - draws.beta[..., None, :] * counts.filled_macro[:, None]
    eta = eta - draws.loading[..., None, :] * draws.factor[..., None]
    fit = link.loglik(counts.defaults.sum(axis=1) * 1.0, counts.obligors.sum(axis=1) * 1.0, eta)
    return {**named, "loglik": fit.sum(axis=(-2, -1))}


def uniformity(ranks: pd.DataFrame) -> pd.DataFrame:
    """For each quantity, the 90% interval's coverage and a chi-square test on equal bins."""
    expected = len(ranks) / BINS
    rows = []
    for name, fractions in ranks.items():
        tally = np.bincount((fractions * BINS).astype(int), minlength=BINS)
        statistic = ((tally - expected) ** 2).sum() / expected
        # The outermost ranks of each tail count by the share of them that lies inside.
        inside = np.clip((0.45 - np.abs(fractions - 0.5)) * (_DRAWS + 1) + 0.5, 0, 1)
        rows.append(
            {
                "quantity": name,
                "replications": len(ranks),
                "mean_rank": fractions.mean(),
                "coverage_90": inside.mean(),
                "p_value": chdtrc(BINS - 1, statistic),
            }
        )
    return pd.DataFrame(rows)
