"""The defaults that were forecast for an old book, beside those that followed."""

import pandas as pd
from matplotlib.ticker import MaxNLocator

from codefault.config.lifetime import NO_SCENARIO
from codefault.data.book import BookInfo
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.names import PALETTE, REALISED
from codefault.exhibits.portfolio.wording import shortened
from codefault.exhibits.style import new_figure


def _lifetime(defaults: pd.DataFrame) -> pd.DataFrame:
    return defaults[defaults["ahead"] == defaults["ahead"].max()]


def _label(scenario: str) -> str:
    return "without a scenario" if scenario == NO_SCENARIO else shortened(scenario)


def hindsight_table(defaults: pd.DataFrame, info: BookInfo) -> Exhibit:
    rows = _lifetime(defaults)
    plain = rows[rows["scenario"] == NO_SCENARIO].iloc[0]
    finding = (
        f"Of the book's {plain['loans']:,} loans, {plain['expected']:,.0f} were forecast to fail "
        f"in their lives (90% interval {plain['lower']:,.0f} to {plain['upper']:,.0f}), and "
        f"{plain['realised']:,} did."
    )
    missed = not plain["lower"] <= plain["realised"] <= plain["upper"]
    display = pd.DataFrame(
        {
            "Scenario": rows["scenario"].map(_label),
            "Forecast": rows["expected"].map("{:,.0f}".format),
            "90% interval": [f"{r.lower:,.0f} to {r.upper:,.0f}" for r in rows.itertuples()],
            "Realised": rows["realised"].map("{:,}".format),
        }
    )
    return Exhibit(
        title="Lifetime defaults: the forecast and what happened",
        caption="Numbers of loans. The outcomes took no part in the forecast.",
        simulated=info.simulated,
        data=rows,
        display=display,
        findings=[finding],
        warnings=["The defaults that followed lie outside the forecast's 90% interval."] * missed,
    )


def hindsight_figure(defaults: pd.DataFrame, info: BookInfo) -> Exhibit:
    figure, axes = new_figure()
    scenarios = defaults.groupby("scenario", sort=False, observed=True)
    for place, (name, rows) in enumerate(scenarios, -1):
        colour = "#555555" if name == NO_SCENARIO else PALETTE[place % len(PALETTE)]
        axes.plot(rows["ahead"], rows["expected"], color=colour, label=_label(str(name)))
        end = rows.iloc[-1]
        beside = end["ahead"] + 0.012 * (place + 2) * len(rows)
        axes.vlines(beside, end["lower"], end["upper"], color=colour, lw=2.5)
    axes.plot(rows["ahead"], rows["realised"], "o", color=REALISED, label="realised")
    axes.set(xlabel="Periods ahead", ylabel="Loans that have failed", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper left")
    return Exhibit(
        title="Forecast defaults against those that followed",
        caption="Lines are expected numbers, and bars the 90% intervals for the loans' lives.",
        simulated=info.simulated,
        data=defaults,
        figure=figure,
    )
