"""The panel in numbers and in words."""

from pathlib import Path

import pandas as pd

from codefault.data.panel import PanelInfo, read_panel
from codefault.exhibits.cards import Exhibit
from codefault.reading.periods import period_label


def data_checks(info: PanelInfo, looks_ahead: bool) -> Exhibit:
    early = (
        "Warning: with `gap: 1` the backtest trains on events that nobody knew yet, so its scores "
        "are too good. A register's distress in one year can be declared up to a year later, as "
        "when a firm falls silent first. Set `distress.gap: 2`."
    )
    return Exhibit(
        title="Data checks", simulated=info.simulated, checks=[early] * looks_ahead + info.checks
    )


def data_summary(panel: Path, info: PanelInfo) -> Exhibit:
    roles = [name for name in ("_id", "_period", "_event", "_exposure") if name in info.roles]
    rows = read_panel(panel, roles)
    parts = {"firms": 1, "events": rows["_event"].astype(int)}
    if "_exposure" in rows:
        exposure = rows["_exposure"]
        parts |= {"exposure": exposure, "exposure_in_distress": exposure * rows["_event"]}
    table = pd.DataFrame(parts).groupby(rows["_period"]).sum()
    table.insert(2, "rate", table["events"] / table["firms"])
    labels = [period_label(period, info.per_year) for period in table.index]
    table.insert(0, "period", "all" if info.cross_section else labels)

    events, rates = int(table["events"].sum()), table["rate"]
    overall = f"{events:,} distresses ({events / len(rows):.2%})"
    if info.cross_section:
        finding = f"The cross-section has {len(rows):,} firms, with {overall}."
    else:
        finding = (
            f"The panel has {len(rows):,} rows of {rows['_id'].nunique():,} firms from {labels[0]} "
            f"to {labels[-1]}, with {overall}. The rate runs from {rates.min():.2%} in "
            f"{labels[rates.argmin()]} to {rates.max():.2%} in {labels[rates.argmax()]}."
        )
    display = table.assign(rate=100 * rates).rename(columns={"rate": "distress rate (%)"})
    return Exhibit(
        title="The sample" if info.cross_section else "The sample, period by period",
        simulated=info.simulated,
        caption="Firms at risk at the start of the period, and how many of them enter distress."
        + " Exposure is in the data's own unit." * ("_exposure" in rows),
        data=table,
        display=display.rename(columns=lambda name: name.replace("_", " ").capitalize()),
        findings=[finding],
    )


def future_book(future: pd.DataFrame, info: PanelInfo) -> str:
    """Whom a forecast is for, in words."""
    if info.future_is_copy:
        last = period_label(info.periods[-1], info.per_year)
        return f"a new period with {len(future):,} firms like those of {last}"
    period = period_label(future["_period"].iloc[0], info.per_year)
    return f"the {len(future):,} firms at risk in {period}"
