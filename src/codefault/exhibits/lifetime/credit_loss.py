"""Expected credit loss, loan by loan and in sum."""

import pandas as pd

from codefault.config.lifetime import WEIGHTED
from codefault.data.book import BookInfo
from codefault.data.lifetime import LifetimeInfo
from codefault.exhibits.cards import Exhibit, Headline, amount
from codefault.exhibits.portfolio.wording import share

_AMOUNTS = {
    "exposure": "Exposure",
    "ecl_12m": "12-month ECL",
    "ecl_lifetime": "Lifetime ECL",
    "ecl": "ECL by stage",
}
_SHOWN_LOANS = 10
_ALL = "all"


def loans_table(losses: pd.DataFrame, info: BookInfo) -> Exhibit:
    largest = losses[losses["scenario"] == WEIGHTED].nlargest(_SHOWN_LOANS, "ecl")
    return Exhibit(
        title="The loans with the largest expected credit loss",
        caption="The CSV file has every loan, under each scenario and weighted.",
        simulated=info.simulated,
        data=losses,
        display=_display(largest, {"id": "Loan", "stage": "Stage"}),
    )


def totals_table(losses: pd.DataFrame, info: BookInfo, remarks: LifetimeInfo) -> Exhibit:
    keys = ["portfolio", "scenario"]
    grouped = losses.groupby([*keys, "stage"], observed=True)
    by_stage = grouped[list(_AMOUNTS)].sum().assign(loans=grouped.size())
    whole = by_stage.groupby(keys, observed=True).sum().reset_index().assign(stage=_ALL)
    totals = pd.concat([by_stage.reset_index().astype({"stage": str}), whole], ignore_index=True)
    totals = totals.sort_values(keys, kind="stable", ignore_index=True)
    totals["weight"] = totals["scenario"].astype(str).map({**remarks.weights, WEIGHTED: 1.0})
    totals["numerical_error"] = remarks.numerical_error * totals["ecl_lifetime"]

    staged = losses["stage"].nunique() > 1
    shown = totals[(totals["stage"] == _ALL) | (staged & (totals["scenario"] == WEIGHTED))]
    shown = shown.assign(weight=shown["weight"].map(share), loans=shown["loans"].map("{:,}".format))
    labels = {"scenario": "Scenario", "weight": "Weight"} if remarks.weights else {}
    labels |= {"stage": "Stage", "loans": "Loans"} if staged else {"loans": "Loans"}

    # Portfolios may overlap, as when several banks lend to a firm, but each holds its own loans.
    sums = whole.groupby("scenario", observed=True)[list(_AMOUNTS)].sum()
    book = sums.loc[WEIGHTED]
    finding = (
        f"The expected credit loss is {amount(book['ecl_12m'])} over 12 months and "
        f"{amount(book['ecl_lifetime'])} over the loans' lives"
    )
    if named := [
        f"{amount(sums['ecl_lifetime'][name])} under '{name}'" for name in remarks.weights
    ]:
        finding += f" ({', '.join(named)})"
    finding += f"; by stage it is {amount(book['ecl'])}." if staged else "."
    accuracy = "It is exact, given the PDs."
    if remarks.numerical_error:
        accuracy = f"Averaging over the factor's paths errs by about {remarks.numerical_error:.2%}."
    note = f"{share(book['ecl'] / book['exposure'])} of exposure; lifetime "
    return Exhibit(
        title="Expected credit loss",
        caption=(
            "The chance of failing in each period, times LGD and the balance then, discounted. "
            "Stage 1 takes 12 months, stage 2 the loan's life, and stage 3 exposure times LGD. "
            + accuracy
        ),
        simulated=info.simulated,
        data=totals[[*keys, "weight", "stage", "loans", *_AMOUNTS, "numerical_error"]],
        display=_display(shown, labels),
        headlines=[
            Headline(
                "Expected credit loss", amount(book["ecl"]), note + amount(book["ecl_lifetime"])
            )
        ],
        findings=[finding],
        checks=remarks.checks,
        warnings=remarks.warnings,
    )


def _display(rows: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    if rows["portfolio"].nunique() > 1:
        labels = {"portfolio": "Portfolio", **labels}
    words = {title: rows[name].astype(str) for name, title in labels.items()}
    return pd.DataFrame(words | {title: rows[name].map(amount) for name, title in _AMOUNTS.items()})
