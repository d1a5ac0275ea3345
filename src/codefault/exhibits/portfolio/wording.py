"""Amounts, shares and portfolios as the study's exhibits write them."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from codefault.exhibits.cards import amount

MOST_SHOWN = 4


def percent(level: float) -> str:
    """A level with the digits that it was given: 99.9%."""
    return f"{100 * level:.6g}%"


def share(value: float) -> str:
    """A share with three significant digits; blank where there is nothing to divide by."""
    return "" if pd.isna(value) else f"{round(100 * value, 4):.3g}%"


def largest_portfolios(frame: pd.DataFrame) -> list[str]:
    """The few portfolios that figures and findings have room for, by exposure."""
    exposure = frame.groupby("portfolio", sort=False, observed=True)["exposure"].sum()
    return [str(name) for name in exposure.nlargest(MOST_SHOWN).index]


def by_borrower(loans: pd.DataFrame) -> pd.DataFrame:
    """Contributions with a borrower's loans added up, and its name as the id."""
    if "borrower" not in loans:
        return loans
    rules = dict.fromkeys(["exposure", "loss", "expected_loss", "es_contribution"], "sum")
    rules |= {name: "first" for name in ("sector", "level") if name in loans}
    groups = loans.assign(loss=loans["exposure"] * loans["lgd"]).groupby(
        ["portfolio", "borrower"], observed=True, as_index=False
    )
    totals = groups.agg(rules).rename(columns={"borrower": "id"})
    return totals.assign(
        lgd=totals["loss"] / totals["exposure"], pd=totals["expected_loss"] / totals["loss"]
    )


def shortened(label: object, room: int = 28) -> str:
    text = str(label)
    return text if len(text) <= room else text[: room - 1] + "…"


_HEADINGS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "portfolio": ("Portfolio", str),
    "dependence": (
        "Defaults",
        {"independent": "independent", "frailty": "correlated"}.__getitem__,
    ),
    "id": ("Borrower", str),
    "borrower": ("Borrower", str),
    "rating": ("Rating", str),
    "asset_class": ("Asset class", lambda name: name.replace("_", " ")),
    "loans": ("Loans", "{:,}".format),
    "risk_weight": ("Risk weight", share),
    "capital": ("IRB capital", amount),
    "std_error": ("Standard error of VaR", lambda error: amount(error) if error else ""),
    "sector": ("Sector", str),
    "borrowers": ("Borrowers", "{:,}".format),
    "level": ("Level", percent),
    "factor_quantile": ("Factor quantile", percent),
    "logit_shift": ("Logit shift", "{:z.3f}".format),
    "exposure": ("Exposure", amount),
    "lgd": ("LGD", share),
    "pd": ("PD", share),
    "mean_pd": ("Mean PD", share),
    "expected_loss": ("Expected loss", amount),
    "var": ("VaR", amount),
    "es": ("ES", amount),
    "numerical_error": (
        "Numerical error",
        lambda error: f"±{amount(error)}" if error else "exact",
    ),
    "es_contribution": ("ES contribution", amount),
    "exposure_share": ("Share of exposure", share),
    "es_share": ("Share of ES", share),
    "large_portfolio_var": ("Limit of this model", amount),
    "vasicek_var": ("Vasicek", amount),
    "asset_correlation": ("Asset correlation", share),
}


def display(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    several = ["portfolio"] if frame["portfolio"].nunique() > 1 else []
    known = [name for name in several + columns if name in frame and frame[name].notna().any()]
    shown = [(name, *_HEADINGS[name]) for name in known]
    return pd.DataFrame({title: list(map(write, frame[name])) for name, title, write in shown})
