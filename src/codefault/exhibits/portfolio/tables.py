"""Risk figures, contributions, stress scenarios and large-portfolio limits."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from codefault.data.book import BookInfo
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.portfolio.wording import amount, largest_portfolios, percent, share

_SHOWN_BORROWERS = 20
_PROMISED_ERROR = 0.005
_DOMINANT_SHARE = 0.2
_HEADINGS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "portfolio": ("Portfolio", str),
    "dependence": (
        "Defaults",
        {"independent": "independent", "frailty": "with frailty"}.__getitem__,
    ),
    "id": ("Borrower", str),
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
        lambda error: f"≤ {amount(error)}" if error else "exact",
    ),
    "es_contribution": ("ES contribution", amount),
    "exposure_share": ("Share of exposure", share),
    "es_share": ("Share of ES", share),
    "large_portfolio_var": ("Limit of this model", amount),
    "vasicek_var": ("Vasicek", amount),
    "asset_correlation": ("Asset correlation", share),
}


def _display(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    several = ["portfolio"] if frame["portfolio"].nunique() > 1 else []
    shown = [(name, *_HEADINGS[name]) for name in several + columns if name in frame]
    return pd.DataFrame({title: list(map(write, frame[name])) for name, title, write in shown})


def _share_of_portfolio(frame: pd.DataFrame, column: str) -> pd.Series:
    return frame[column] / frame.groupby("portfolio", observed=True)[column].transform("sum")


def risk_table(risk: pd.DataFrame, info: BookInfo) -> Exhibit:
    top = risk[risk["level"] == risk["level"].max()].set_index(["dependence", "portfolio"])
    findings = []
    for name in largest_portfolios(risk):
        joint, alone = top.loc["frailty"].loc[name], top.loc["independent"].loc[name]
        subject = "The book" if len(top) == 2 else f"Portfolio {name}"
        sentence = (
            f"{subject} ({joint['borrowers']:,.0f} borrowers, exposure "
            f"{amount(joint['exposure'])}) has an expected loss of "
            f"{amount(joint['expected_loss'])}. At {percent(joint['level'])} "
            f"its VaR is {amount(joint['var'])} and its expected shortfall {amount(joint['es'])}"
        )
        if alone["var"] != joint["var"]:
            sentence += f"; independent defaults would put the VaR at {amount(alone['var'])}"
        findings.append(sentence + ".")
    tail = top.loc["frailty"]
    coarse = tail[(tail["numerical_error"] > _PROMISED_ERROR * tail["var"]) & (tail["var"] > 0)]
    warnings = [
        f"The {percent(row['level'])} VaR of portfolio {name} is known to within "
        f"{share(row['numerical_error'] / row['var'])} only, because it is small beside the losses "
        "that the book can suffer. Losses rounded to a common unit would make it exact."
        for name, row in coarse.iterrows()
    ]
    return Exhibit(
        title="Expected loss, value at risk and expected shortfall",
        caption=(
            f"{info.source} VaR is the loss that is not exceeded with the level's probability, and "
            "ES the mean loss in the remaining worst outcomes; neither has the expected loss taken "
            "off. Independent defaults keep the same PDs. Amounts are in the exposure's unit."
        ),
        simulated=info.simulated,
        data=risk,
        display=_display(
            risk, ["dependence", "level", "expected_loss", "var", "es", "numerical_error"]
        ),
        findings=findings,
        checks=info.checks,
        warnings=info.warnings + warnings,
    )


def contributions_table(borrowers: pd.DataFrame, info: BookInfo) -> Exhibit:
    borrowers = borrowers.assign(es_share=_share_of_portfolio(borrowers, "es_contribution"))
    largest = borrowers.nlargest(_SHOWN_BORROWERS, "es_contribution")
    first = largest.assign(exposure_share=_share_of_portfolio(borrowers, "exposure")).iloc[0]
    findings = []
    if first["es_share"] > _DOMINANT_SHARE:
        findings.append(
            f"One borrower, {first['id']}, holds {share(first['exposure_share'])} of its "
            f"portfolio's exposure and makes {share(first['es_share'])} of the "
            f"{percent(first['level'])} expected shortfall."
        )
    columns = [
        "id",
        "sector",
        "exposure",
        "lgd",
        "pd",
        "expected_loss",
        "es_contribution",
        "es_share",
    ]
    return Exhibit(
        title="Borrowers that add most to the expected shortfall",
        caption=(
            f"A contribution is the borrower's mean loss in the outcomes that make up its "
            f"portfolio's {percent(borrowers['level'].iloc[0])} ES with frailty, so contributions "
            f"add up to that ES. The CSV file has all {len(borrowers):,} borrowers."
        ),
        simulated=info.simulated,
        data=borrowers,
        display=_display(largest, columns),
        findings=findings,
    )


def sector_table(borrowers: pd.DataFrame, info: BookInfo) -> Exhibit:
    sectors = borrowers.groupby(
        ["portfolio", "sector", "level"], observed=True, as_index=False
    ).agg(
        borrowers=("id", "size"),
        exposure=("exposure", "sum"),
        expected_loss=("expected_loss", "sum"),
        es_contribution=("es_contribution", "sum"),
    )
    sectors["exposure_share"] = _share_of_portfolio(sectors, "exposure")
    sectors["es_share"] = _share_of_portfolio(sectors, "es_contribution")
    sectors = sectors.sort_values(["portfolio", "es_contribution"], ascending=[True, False])
    return Exhibit(
        title="Expected shortfall by sector",
        caption=(
            f"Borrowers' contributions to the {percent(borrowers['level'].iloc[0])} ES with "
            "frailty, summed by sector. A share of ES above that of exposure marks a risky sector."
        ),
        simulated=info.simulated,
        data=sectors,
        display=_display(sectors, [name for name in sectors if name not in ("portfolio", "level")]),
    )


def stress_table(stress: pd.DataFrame, info: BookInfo) -> Exhibit:
    level = stress["level"].max()
    columns = ["factor_quantile", "logit_shift", "mean_pd", "expected_loss", "var", "es"]
    return Exhibit(
        title="Losses with the common factor held at a quantile",
        caption=(
            "A high quantile is a bad period. With the factor fixed, the remaining risk is that of "
            f"single borrowers and sectors. VaR and ES are at {percent(level)} within each "
            "scenario; the CSV file has every level."
        ),
        simulated=info.simulated,
        data=stress,
        display=_display(stress[stress["level"] == level], columns),
    )


def vasicek_table(limits: pd.DataFrame, info: BookInfo) -> Exhibit:
    return Exhibit(
        title="VaR beside its large-portfolio approximations",
        caption=(
            "Both approximations assume that no single borrower or sector matters. The first is "
            "the limit of this logit model, so its gap to the VaR is the cost of concentration. "
            "Vasicek's is the probit formula, with the same PDs and the asset correlation that the "
            "factor implies; at low PDs the probit reacts more strongly to the factor."
        ),
        simulated=info.simulated,
        data=limits,
        display=_display(limits, [name for name in limits if name != "portfolio"]),
    )
