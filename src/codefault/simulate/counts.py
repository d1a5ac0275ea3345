"""Default counts from McNeil and Wendin's models."""

from dataclasses import dataclass, replace

import numpy as np

from codefault.arrays import FloatArray
from codefault.data.counts import Counts
from codefault.data.draws import Draws
from codefault.links import Link

RATINGS = ["A", "BBB", "BB", "B", "CCC"]
# Table 3: the obligors ever seen in each of six sectors, out of 5,676 in all.
SECTORS = {
    "Aerospace, automotive, capital goods, metal": 725,
    "Consumer, service sector": 888,
    "Leisure time, media": 545,
    "Utility": 477,
    "Health care, chemicals": 395,
    "High tech, computers, office equipment, telecom": 523,
}
_ALL_OBLIGORS = 5676
# The paper gives CCC's growth from 10 to 70 and B's by a factor of four or more; the other sizes
# are round figures of the order of S&P's rated US firms.
_FIRST_OBLIGORS = (450, 270, 200, 150, 10)
_LAST_OBLIGORS = (700, 750, 600, 700, 70)
_MACRO_SD, _MACRO_PERSISTENCE = 0.7, 0.3


@dataclass(frozen=True)
class Truth:
    """Parameters in the paper's notation. Model 3 has a phi and a beta for each rating."""

    mu: tuple[float, ...]
    phi: float | tuple[float, ...]
    alpha: float
    beta: float | tuple[float, ...] = 0.0
    omega: float = 0.0

    def draw(self, periods: int, rng: np.random.Generator) -> Draws:
        by_rating, ones = isinstance(self.phi, tuple), np.ones(len(self.mu))
        phi = np.array(1.0 if by_rating else self.phi)
        return Draws(
            mu=np.array(self.mu),
            beta=ones * self.beta,
            loading=ones * (self.phi if by_rating else 1),
            phi=phi,
            alpha=np.array(self.alpha),
            omega=np.array(self.omega),
            factor=phi * autoregression(periods, self.alpha, rng),
        )


# The posterior means of Tables 1, 2 and 4, by sample and model.
ESTIMATES = {
    ("main", 1): Truth((-9.097, -7.144, -5.712, -3.872, -1.593), 0.396, 0.649),
    ("main", 2): Truth((-8.977, -7.018, -5.587, -3.740, -1.461), 0.367, 0.647, 0.290),
    ("main", 3): Truth(
        mu=(-10.079, -7.170, -5.759, -3.807, -1.464),
        phi=(1.191, 0.375, 0.257, 0.442, 0.261),
        alpha=0.680,
        beta=(-0.654, 0.457, 0.683, 0.192, 0.141),
    ),
    ("sectors", 2): Truth((-30.103, -7.785, -5.859, -4.083, -1.547), 0.415, 0.596, 0.224),
    ("sectors", 4): Truth((-30.118, -7.836, -5.904, -4.112, -1.550), 0.349, 0.683, 0.237, 0.417),
}


def autoregression(periods: int, alpha: float, rng: np.random.Generator) -> FloatArray:
    """A stationary AR(1) path with unit innovations (equation 5)."""
    path = rng.standard_normal(periods)
    path[0] /= np.sqrt(1 - alpha**2)
    for t in range(1, periods):
        path[t] += alpha * path[t - 1]
    return path


def draw_defaults(design: Counts, truth: Draws, link: Link, rng: np.random.Generator) -> Counts:
    """The design with new defaults, given one value of every parameter."""
    eta = (
        truth.mu - np.outer(design.filled_macro, truth.beta) - np.outer(truth.factor, truth.loading)
    )
    effects = rng.normal(0, truth.omega, (*design.obligors.shape[:2], 1))
    defaults = rng.binomial(design.obligors, link.probability(eta[:, None] - effects))
    return replace(design, defaults=defaults)


def simulate_counts(
    sample: str, model: int, seed: int, periods: int = 40, replication: int = 0
) -> Counts:
    """Half-yearly counts from 1981 on, with one of the paper's logit fits as the truth.

    The sample "main" has all obligors and no sectors; "sectors" is the paper's smaller subset.
    """
    rng = np.random.default_rng([seed, len(sample), model, replication])
    shares = np.array([*SECTORS.values()]) / _ALL_OBLIGORS if sample == "sectors" else np.ones(1)
    sizes = np.geomspace(_FIRST_OBLIGORS, _LAST_OBLIGORS, periods)
    obligors = np.rint(sizes[:, None] * shares[:, None]).astype(np.int64)
    macro = autoregression(periods + 1, _MACRO_PERSISTENCE, rng)
    macro *= _MACRO_SD * np.sqrt(1 - _MACRO_PERSISTENCE**2)
    labels = [f"{1981 + t // 2}H{t % 2 + 1}" for t in range(periods + 1)]
    design = Counts(
        obligors=obligors,
        defaults=np.zeros_like(obligors),
        periods=labels[:-1],
        ratings=RATINGS,
        sectors=list(SECTORS) if sample == "sectors" else ["all"],
        macro=macro[:-1],
        macro_name="activity index",
        next_period=labels[-1],
        next_macro=float(macro[-1]),
        start=1981.0,
        per_year=2,
        simulated=True,
    )
    return draw_defaults(design, ESTIMATES[sample, model].draw(periods, rng), Link("logit"), rng)
