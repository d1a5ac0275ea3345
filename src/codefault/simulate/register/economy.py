"""What all simulated firms share: macro series, exchange rates and the yearly frailty."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.config.register import RegisterSimulation
from codefault.data.register.currency import ExchangeRate
from codefault.data.register.records import new_year

# The mean and standard deviation of each series, in per cent. Only the first moves distress.
_SERIES = {
    "unemployment": (5.5, 1.0),
    "inflation": (1.8, 0.8),
    "gdp_gap": (0.0, 1.8),
    "short_rate": (2.2, 1.2),
    "long_rate": (3.4, 1.1),
}
# Kroner per unit, and the monthly volatility.
_CURRENCIES = {"EUR": (7.45, 0.0005), "USD": (6.2, 0.02), "GBP": (9.8, 0.015), "SEK": (0.8, 0.01)}


@dataclass
class Economy:
    macro: pd.DataFrame
    quotes: pd.DataFrame
    frailty: dict[int, float]

    def exchange_rates(self) -> dict[str, ExchangeRate]:
        return {
            str(currency): ExchangeRate(
                rows["date"].to_numpy().astype("datetime64[D]"), rows["rate"].to_numpy()
            )
            for currency, rows in self.quotes.groupby("currency")
        }


def _autoregression(length: int, persistence: float, rng: np.random.Generator) -> FloatArray:
    """A stationary series of unit variance."""
    series = rng.standard_normal(length)
    for step in range(1, length):
        series[step] = persistence * series[step - 1] + np.sqrt(1 - persistence**2) * series[step]
    return series


def draw_economy(settings: RegisterSimulation, years: range, rng: np.random.Generator) -> Economy:
    """Year t's frailty falls with the unemployment of January t - 1, as in the paper's §7.2.

    Unemployment is as persistent as the rest of the frailty, so their sum is an AR(1) series with
    the standard deviation and persistence asked for.
    """
    januaries = np.arange(years.start - 3, years.stop + 1)
    rest = _autoregression(len(januaries), settings.persistence, rng)
    standard = {
        name: _autoregression(
            len(januaries), settings.persistence if name == "unemployment" else 0.6, rng
        )
        for name in _SERIES
    }
    frailty = settings.sigma * (
        np.sqrt(1 - settings.macro_share) * rest[1:]
        - np.sqrt(settings.macro_share) * standard["unemployment"][:-1]
    )

    months = np.arange(12 * (len(januaries) - 1) + 1)
    dates = (new_year(int(januaries[0])).astype("datetime64[M]") + months).astype("datetime64[s]")
    macro = {
        name: np.round(mean + sd * np.interp(months, months[::12], standard[name]), 3)
        for name, (mean, sd) in _SERIES.items()
    }
    quotes = [
        pd.DataFrame(
            {"date": dates, "currency": currency, "rate": np.round(level * np.exp(walk), 4)}
        )
        for currency, (level, volatility) in _CURRENCIES.items()
        for walk in [np.cumsum(rng.normal(0, volatility, len(months)))]
    ]
    return Economy(
        macro=pd.DataFrame({"date": dates, **macro}),
        quotes=pd.concat(quotes, ignore_index=True),
        frailty=dict(zip(januaries[1:].tolist(), frailty.tolist(), strict=True)),
    )
