"""Amounts, shares and portfolios as the study's exhibits write them."""

import pandas as pd

MOST_SHOWN = 4


def amount(value: float) -> str:
    """Money with four significant digits, and all its digits from a thousand up."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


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


def shortened(label: object, room: int = 28) -> str:
    text = str(label)
    return text if len(text) <= room else text[: room - 1] + "…"
