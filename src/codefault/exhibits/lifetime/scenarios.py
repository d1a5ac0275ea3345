"""Losses by period ahead under each scenario."""

import pandas as pd

from codefault.config.lifetime import NO_SCENARIO
from codefault.data.book import BookInfo
from codefault.data.lifetime import LifetimeInfo
from codefault.exhibits.cards import Exhibit, amount
from codefault.exhibits.portfolio.wording import percent

_SHOWN_AHEADS = 6


def scenario_table(losses: pd.DataFrame, info: BookInfo, remarks: LifetimeInfo | None) -> Exhibit:
    top = losses[losses["level"] == losses["level"].max()]
    last, level = int(top["ahead"].max()), percent(top["level"].iloc[0])
    shown = top[(last - top["ahead"]) % -(-last // _SHOWN_AHEADS) == 0]
    display = pd.DataFrame(
        {
            "Portfolio": shown["portfolio"],
            "Scenario": shown["scenario"],
            "Periods ahead": shown["ahead"],
            "Loss in the period": shown["period_loss"].map(amount),
            "Expected loss": shown["expected_loss"].map(amount),
            f"{level} VaR": shown["var"].map(amount),
            f"{level} ES": shown["es"].map(amount),
            "Numerical error": shown["numerical_error"].map(amount),
        }
    )
    findings = []
    if remarks:
        end = top[top["ahead"] == last].groupby("scenario", sort=False, observed=True)
        means = end[["expected_loss", "loss_without_scenario"]].sum()
        each = [f"{amount(loss)} under '{name}'" for name, loss in means["expected_loss"].items()]
        findings.append(
            f"Over {last} period{'s' * (last > 1)} the expected loss is {', '.join(each)}, and "
            f"{amount(means['loss_without_scenario'].iloc[0])} without a scenario."
        )
    alike = [] if top["portfolio"].nunique() > 1 else ["Portfolio"]
    alike += ["Scenario"] if (top["scenario"] == NO_SCENARIO).all() else []
    return Exhibit(
        title="Losses by period ahead" + " and scenario" * bool(remarks),
        caption=(
            "Expected loss, VaR and ES are of all losses up to the period's end, undiscounted. "
            "A scenario fixes the economy's series; the common factor and the model's parameters "
            "stay uncertain."
            if remarks
            else "Expected loss, VaR and ES are of all losses up to the period's end, undiscounted."
        ),
        simulated=info.simulated,
        data=losses,
        display=display.drop(columns=alike),
        findings=findings,
        checks=remarks.checks if remarks else [],
        warnings=remarks.warnings if remarks else [],
    )
