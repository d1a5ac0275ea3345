"""Risk figures, contributions, stress scenarios and large-portfolio limits."""

from typing import Any

import pandas as pd

from codefault.data.book import BookInfo
from codefault.exhibits.breaches import book_warnings
from codefault.exhibits.cards import Exhibit, Headline, amount
from codefault.exhibits.portfolio.wording import (
    by_borrower,
    display,
    largest_portfolios,
    percent,
    share,
    shortened,
)
from codefault.risk.distribution import LOOSEST_ERROR
from codefault.risk.forecasts import Forecasts

_SHOWN_BORROWERS = 20
_PROMISED_ERROR = 0.005
_NOISY = 0.01
_DOMINANT_SHARE = 0.2


def _share_of_portfolio(frame: pd.DataFrame, column: str) -> pd.Series:
    return frame[column] / frame.groupby("portfolio", observed=True)[column].transform("sum")


def risk_table(risk: pd.DataFrame, info: BookInfo, backtest: Forecasts | None = None) -> Exhibit:
    top = risk[risk["level"] == risk["level"].max()].set_index(["dependence", "portfolio"])
    findings = []
    for name in largest_portfolios(risk):
        joint, alone = top.loc["frailty"].loc[name], top.loc["independent"].loc[name]
        subject = "The book" if len(top) == 2 else f"Portfolio {name}"
        sentence = (
            f"{subject} ({joint['borrowers']:,.0f} borrowers, exposure "
            f"{amount(joint['exposure'])}) has an expected loss of "
            f"{amount(joint['expected_loss'])}{_span(joint, ' over {} periods')}. "
            f"At {percent(joint['level'])} its "
            f"VaR is {amount(joint['var'])} and its expected shortfall {amount(joint['es'])}"
        )
        if alone["var"] != joint["var"]:
            sentence += f"; independent defaults would put the VaR at {amount(alone['var'])}"
        findings.append(sentence + ".")
    drawn = bool(risk["draws"].any())
    errors = ["std_error"] * drawn + ["numerical_error"]
    note = " The shared terms are drawn, so the numerical error includes three standard errors."
    return Exhibit(
        title="Expected loss, value at risk and expected shortfall"
        + _span(risk.iloc[0], " over {} periods"),
        caption=(
            f"{info.source} VaR is the loss that is not exceeded with the level's probability, and "
            "ES the mean loss in the remaining worst outcomes; neither has the expected loss taken "
            "off. Independent defaults keep the same PDs. Amounts are in the exposure's unit."
            + note
            * drawn
        ),
        simulated=info.simulated,
        data=risk,
        display=display(risk, ["dependence", "level", "expected_loss", "var", "es", *errors]),
        headlines=_headlines(top.loc["frailty"], largest_portfolios(risk)[0]),
        findings=findings,
        checks=info.checks,
        warnings=book_warnings(backtest) + info.warnings + _accuracy_warnings(risk),
    )


def _span(row: Any, words: str) -> str:
    """The horizon in these words, unless it is one period."""
    return words.format(int(row["horizon"])) if row["horizon"] > 1 else ""


def _headlines(top: Any, name: str) -> list[Headline]:
    """Of the book, or of its largest portfolio, since portfolios' VaRs do not add up."""
    row, whose = top.loc[name], f", {shortened(name, 16)}" * (len(top) > 1)
    level, whose = percent(row["level"]), whose + _span(row, ", {} periods")
    labels = {
        "expected_loss": "Expected loss",
        "var": f"{level} VaR",
        "es": f"{level} shortfall (ES)",
    }
    headlines = []
    for column, label in labels.items():
        note = f"{share(row[column] / (row['exposure'] or 1))} of exposure"
        if column == "expected_loss":
            note = (
                f"{share(row[column] / (row['exposure'] or 1))} of {amount(row['exposure'])} lent"
            )
        headlines.append(Headline(label + whose, amount(row[column]), note))
    return headlines


def _accuracy_warnings(risk: pd.DataFrame) -> list[str]:
    """Of each VaR that the grid, or the draws, leave in doubt."""
    warnings = []
    for row in risk[(risk["dependence"] == "frailty") & (risk["var"] > 0)].to_dict("records"):
        whose = f" of portfolio {row['portfolio']}" * (risk["portfolio"].nunique() > 1)
        subject = f"The {percent(row['level'])} VaR{whose}"
        promised = _PROMISED_ERROR if row["level"] >= 0.999 else LOOSEST_ERROR
        if row["grid_error"] > promised * row["var"]:
            warnings.append(
                f"{subject} is known to within {share(row['grid_error'] / row['var'])} only, "
                "because it is small beside the losses that the book can suffer. Losses rounded "
                "to a common unit would remove this error."
            )
        if row["std_error"] > _NOISY * row["var"] * (1 + (row["level"] < 0.999)):
            warnings.append(
                f"{subject} has a standard error of {share(row['std_error'] / row['var'])}, since "
                "it rests on draws."
            )
    return warnings


def contributions_table(borrowers: pd.DataFrame, info: BookInfo) -> Exhibit:
    borrowers = borrowers.assign(es_share=_share_of_portfolio(borrowers, "es_contribution"))
    totals = by_borrower(borrowers)
    totals = totals.assign(
        es_share=_share_of_portfolio(totals, "es_contribution"),
        exposure_share=_share_of_portfolio(totals, "exposure"),
    )
    largest = totals.nlargest(_SHOWN_BORROWERS, "es_contribution")
    first = largest.iloc[0]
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
        "rating",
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
            f"portfolio's {percent(borrowers['level'].iloc[0])} ES, so contributions "
            f"add up to that ES. The CSV file has all {len(borrowers):,} loans."
        ),
        simulated=info.simulated,
        data=borrowers,
        display=display(largest, columns),
        findings=findings,
    )


def sector_table(borrowers: pd.DataFrame, info: BookInfo) -> Exhibit:
    sectors = borrowers.groupby(
        ["portfolio", "sector", "level"], observed=True, as_index=False
    ).agg(
        borrowers=("borrower", "nunique") if "borrower" in borrowers else ("id", "size"),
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
            f"Borrowers' contributions to the {percent(borrowers['level'].iloc[0])} ES, "
            "summed by sector. A share of ES above that of exposure marks a risky sector."
        ),
        simulated=info.simulated,
        data=sectors,
        display=display(sectors, [name for name in sectors if name not in ("portfolio", "level")]),
    )


def stress_table(stress: pd.DataFrame, info: BookInfo) -> Exhibit:
    level = stress["level"].max()
    meaning = " The common factor is the mean of the sectors' factors." * ("matrix" in info.factors)
    meaning += " The factor is the next shock to the cycle." * (info.kind == "cycle")
    columns = ["factor_quantile", "logit_shift", "mean_pd", "expected_loss", "var", "es"]
    return Exhibit(
        title="Losses with the common factor held at a quantile",
        caption=(
            f"A high quantile is a bad period.{meaning} With the factor fixed, the remaining risk "
            "is that of single borrowers and of any other shared terms. VaR and ES are at "
            f"{percent(level)} within each scenario; the CSV file has every level."
        ),
        simulated=info.simulated,
        data=stress,
        display=display(stress[stress["level"] == level], columns),
    )


def vasicek_table(limits: pd.DataFrame, info: BookInfo) -> Exhibit:
    return Exhibit(
        title="VaR beside its large-portfolio approximations",
        caption=(
            "Both approximations assume that no single borrower matters. The first is the limit "
            "of the book's own model, sectors included, so its gap to the VaR is the cost of large "
            "names. Vasicek's is the Gaussian formula for one factor, with the same PDs and the "
            "model's asset correlations, if it has any."
        ),
        simulated=info.simulated,
        data=limits,
        display=display(limits, [name for name in limits if name != "portfolio"]),
    )
