"""IRB capital by the Basel Committee's framework of June 2006, and its gap to a model's VaR."""

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.risk.limits import vasicek_pd
from codefault.risk.portfolio import PortfolioRisk

LEVEL = 0.999
PD_FLOOR = 0.0003
USUAL_MATURITY = 2.5
_RATIO = 0.08


def basel_correlation(loans: pd.DataFrame, yearly_pd: FloatArray) -> FloatArray:
    """The asset correlation of each loan's `asset_class`, less for a company with small `sales`."""
    chances, kind = np.maximum(yearly_pd, PD_FLOOR), loans["asset_class"]

    def falling(decay: float, low: float, high: float) -> FloatArray:
        return np.asarray(high - (high - low) * np.expm1(-decay * chances) / np.expm1(-decay))

    sales = _column(loans, "sales", 50).clip(5, 50)
    corporate = falling(50, 0.12, 0.24) - 0.04 * (50 - sales) / 45
    classes = [(kind == name).to_numpy() for name in ("mortgage", "revolving", "other_retail")]
    return np.select(classes, [0.15, 0.04, falling(35, 0.03, 0.16)], corporate)


def irb_capital(loans: pd.DataFrame, yearly_pd: FloatArray) -> pd.DataFrame:
    """Each loan's correlation, risk weight (1 is 100%) and capital; a defaulted loan needs none.

    `plain_capital` is the unexpected loss at that correlation, without the PD's floor and the
    adjustment for maturity.
    """
    correlation, floored = basel_correlation(loans, yearly_pd), np.maximum(yearly_pd, PD_FLOOR)
    slope = (0.11852 - 0.05478 * np.log(floored)) ** 2
    years = _column(loans, "maturity", USUAL_MATURITY).clip(1, 5)
    maturity = (1 + (years - USUAL_MATURITY) * slope) / (1 - 1.5 * slope)
    maturity = np.where(loans["asset_class"] == "corporate", maturity, 1)
    lgd, exposure = loans["lgd"].to_numpy(), loans["exposure"].to_numpy()
    required = lgd * (vasicek_pd(floored, correlation, LEVEL) - floored) * maturity
    plain = lgd * (vasicek_pd(yearly_pd, correlation, LEVEL) - yearly_pd)
    columns = {
        "pd": yearly_pd,
        "asset_correlation": correlation,
        "risk_weight": required / _RATIO,
        "capital": required * exposure,
        "plain_capital": plain * exposure,
    }
    return pd.DataFrame(columns, index=loans.index)


def _column(loans: pd.DataFrame, name: str, usual: float) -> FloatArray:
    values = loans[name].fillna(usual) if name in loans else np.full(len(loans), usual)
    return np.asarray(values, dtype=np.float64)


def capital_gap(capital: pd.DataFrame, risk: PortfolioRisk | None) -> dict[str, float]:
    """From IRB capital to the model's unexpected loss, changing one assumption at a time.

    `risk` is the loss over one year; without it only the capital is known.
    """
    required, plain = capital["capital"].sum(), capital["plain_capital"].sum()
    if risk is None:
        return {"capital": required}
    var, mean = risk.dependent.quantile(LEVEL), risk.dependent.mean
    one_factor = risk.one_factor_limit(LEVEL)
    limit = risk.limit([LEVEL])[0] if risk.has_sector_factors else one_factor
    return {
        "capital": required,
        "maturity_and_floor": plain - required,
        "correlation": one_factor - mean - plain,
        "sectors": limit - one_factor,
        "name_concentration": var - limit,
        "unexpected_loss": var - mean,
        "expected_loss": mean,
        "var": var,
    }
