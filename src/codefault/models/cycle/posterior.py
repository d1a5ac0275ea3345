"""From counts to posterior draws."""

from dataclasses import replace

import numpy as np

from codefault.data.counts import Counts
from codefault.data.draws import Draws
from codefault.links import Link
from codefault.models.cycle.priors import Priors, paper_priors, weak_priors
from codefault.models.cycle.sampler import Observations, sample
from codefault.models.cycle.terms import Terms


def choose_priors(name: str, counts: Counts, terms: Terms, link: Link) -> tuple[Priors, float]:
    """The priors, and the macro value at which the intercepts' prior and order apply.

    The weak priors use the series' mean, so that its units and origin change nothing.
    """
    if name == "paper":
        return paper_priors(terms), 0.0
    macro = counts.filled_macro[counts.observed] * terms.macro
    return weak_priors(link, float(macro.std()) or 1.0), float(macro.mean())


def draw_posterior(
    counts: Counts,
    terms: Terms,
    link: Link,
    priors: tuple[Priors, float],
    seed: np.random.SeedSequence,
    chains: int,
    draws: int,
    thin: int = 1,
) -> Draws:
    distributions, centre = priors
    # Without sector effects, the sums over sectors have the same likelihood and cost less.
    counts = counts if terms.sectors else counts.pooled()
    cells = np.nonzero(counts.obligors)
    data = Observations(
        period=cells[0],
        sector=cells[1],
        rating=cells[2],
        trials=counts.obligors[cells].astype(float),
        events=counts.defaults[cells].astype(float),
        offset=np.zeros(len(cells[0])),
        macro=(counts.filled_macro - centre) * terms.macro,
        ratings=len(counts.ratings),
    )
    found = sample(data, terms, link, distributions, seed, chains, draws, thin)
    return replace(found, mu=found.mu + centre * found.beta)
