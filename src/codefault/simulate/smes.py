"""Small firms like those of Tosetti & Vinciotti's application, whose own data is confidential.

Covariates have Table 2's means and standard deviations for surviving firms, and the slopes are
Table 4's first column, which has no intercept. The paper gives no shapes, cell sizes or sector
covariance, so those are this project's choices.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray, IntArray


class Variable(NamedTuple):
    label: str
    category: str
    mean: float
    sd: float
    slope: float


VARIABLES = {
    "liabilities": Variable("Total liabilities / total assets", "Leverage", 0.817, 1.243, 0.0201),
    "net_worth": Variable("Net worth / total liabilities", "Leverage", 6.315, 22.461, 0.0005),
    "cash": Variable("Cash / total assets", "Liquidity", 0.333, 0.348, -0.1115),
    "current": Variable("Current liabilities / current assets", "Liquidity", 1.826, 5.283, -0.0059),
    "trade_credit": Variable("Trade credit / total liabilities", "Liquidity", 0.197, 0.302, 0.0132),
    "trade_debt": Variable("Trade debt / total assets", "Liquidity", 0.155, 0.231, -0.2149),
    "retained": Variable("Retained profits / total assets", "Profitability", -0.03, 0.594, -0.142),
    "receivables": Variable("Receivables / total liabilities", "Activity", 0.006, 0.029, -0.8015),
    "size": Variable("Size: log of total assets", "Non-financial", 12.311, 2.899, -0.0855),
    "age": Variable("Age: log of years", "Non-financial", 2.382, 0.927, -0.1912),
    "age_risk": Variable("Age risk: 3 to 9 years old", "Non-financial", 0.346, 0.476, 0.0459),
    "local_gdp": Variable("Log of the region's GDP", "Non-financial", 10.229, 0.447, 0.0146),
}
# Each sector and the one whose effect it follows. The paper finds real estate, manufacturing and
# households central, and arts and transport little connected.
FOLLOWS = {
    "Real estate": None,
    "Manufacturing": "Real estate",
    "Households": "Real estate",
    "Construction": "Real estate",
    "Professional": "Real estate",
    "Trade": "Manufacturing",
    "Information": "Manufacturing",
    "Administrative": "Manufacturing",
    "Education": "Households",
    "Health": "Households",
    "Other services": "Households",
    "Arts": None,
    "Transport": None,
}
LINK_CORRELATION = 0.8
SIZE_AGE_CORRELATION = 0.4


def simulate_smes(firms: int, regions: int, sigma: float, rng: np.random.Generator) -> pd.DataFrame:
    """`sigma` is the standard deviation of a cell's effect, on the probit scale."""
    sectors = list(FOLLOWS)
    effects = rng.standard_normal((regions, len(sectors)))
    for column, leader in enumerate(FOLLOWS.values()):
        if leader:
            effects[:, column] *= np.sqrt(1 - LINK_CORRELATION**2)
            effects[:, column] += LINK_CORRELATION * effects[:, sectors.index(leader)]
    region, sector = (_uneven(count, firms, rng) for count in effects.shape)
    columns = _covariates(firms, rng)
    gdp = VARIABLES["local_gdp"]
    columns["local_gdp"] = rng.normal(gdp.mean, gdp.sd, regions)[region]
    latent = sigma * effects[region, sector] + rng.standard_normal(firms)
    latent += sum(variable.slope * columns[name] for name, variable in VARIABLES.items())
    roles = {
        "failed": (latent >= 0).astype(np.int8),
        "region": np.array([f"R{number + 1:02}" for number in range(regions)])[region],
        "sector": np.array(sectors)[sector],
    }
    return pd.DataFrame(roles | {name: columns[name] for name in VARIABLES})


def _uneven(groups: int, firms: int, rng: np.random.Generator) -> IntArray:
    weights = rng.lognormal(0, 0.5, groups)
    return rng.choice(groups, firms, p=weights / weights.sum())


def _covariates(firms: int, rng: np.random.Generator) -> dict[str, FloatArray]:
    moments = {name: (variable.mean, variable.sd) for name, variable in VARIABLES.items()}
    columns: dict[str, FloatArray] = {"retained": rng.normal(*moments["retained"], firms)}
    for name in ("liabilities", "net_worth", "current"):
        mean, sd = moments[name]
        columns[name] = rng.gamma((mean / sd) ** 2, sd**2 / mean, firms)
    for name in ("cash", "trade_credit", "trade_debt", "receivables"):
        mean, sd = moments[name]
        weight = mean * (1 - mean) / sd**2 - 1
        columns[name] = rng.beta(mean * weight, (1 - mean) * weight, firms)
    size, other = rng.standard_normal((2, firms))
    age = SIZE_AGE_CORRELATION * size + np.sqrt(1 - SIZE_AGE_CORRELATION**2) * other
    for name, scores in (("size", size), ("age", age)):
        columns[name] = moments[name][0] + moments[name][1] * scores
    columns["age_risk"] = ((columns["age"] >= np.log(3)) & (columns["age"] <= np.log(9))) * 1.0
    return columns
