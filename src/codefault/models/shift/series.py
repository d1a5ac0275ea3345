"""The economy-wide series in the shift's equation: what was seen, and what may come."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray, IntArray
from codefault.errors import InputError, suggestion
from codefault.models.dynamics import Dynamics

# A new value often lies just outside the range seen. Only one further out gets a warning.
_TOLERATED = 0.5
_MOST_STATES = 100
# A series that hardly moved in training can lie hundreds of standard deviations out. Beyond about
# so many, distances count by their logarithm.
_FAR = 10.0


class Outlook(NamedTuple):
    """Standardised series by period ahead, and the covariance of those that are not known.

    `beyond` is how far each lies outside the range seen, and `unfollowed` the part of that which
    `values` leave out: they follow a series for about a standard deviation, then ever less.
    """

    values: FloatArray
    covariance: FloatArray
    beyond: FloatArray
    unfollowed: FloatArray

    def at(self, step: int) -> "Outlook":
        one = slice(step, step + 1)
        covariance = self.covariance[one, :, one]
        return Outlook(self.values[one], covariance, self.beyond[one], self.unfollowed[one])


@dataclass(frozen=True)
class Series:
    """`known` has a row for each period from the first in training, and may go on after `last`.

    `lags` is 1 for a macro series, which is published before its period, and 0 for a column.
    """

    known: pd.DataFrame
    lags: dict[str, int]
    last: int

    @cached_property
    def seen(self) -> pd.DataFrame:
        return self.known.loc[: self.last]

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {name: (float(own.min()), float(own.max())) for name, own in self.seen.items()}

    @cached_property
    def scales(self) -> FloatArray:
        return np.asarray(self.seen.std(), dtype=np.float64)

    @cached_property
    def _means(self) -> FloatArray:
        return np.asarray(self.seen.mean(), dtype=np.float64)

    @cached_property
    def _dynamics(self) -> Dynamics:
        return Dynamics.fit(self.seen)

    def in_training(self) -> FloatArray:
        """Standardised. A gap is bridged, and a value missing at an end is the nearest known."""
        filled = self.seen.interpolate(limit_direction="both") if self.lags else self.seen
        return np.asarray((filled.to_numpy(float) - self._means) / self.scales)

    def outlook(self, first: int, periods: int, given: pd.DataFrame | None) -> Outlook:
        """From `first` on, with what is published by then, and the values `given` by period."""
        count, steps = len(self.lags), np.arange(first, first + periods) - self.last
        values, covariance = np.zeros((periods, count)), np.zeros((periods, count) * 2)
        if not count or steps[-1] < 1:
            return Outlook(values, covariance, values, values)
        ahead, places = range(self.last + 1, first + periods), np.maximum(steps, 1) - 1
        fixed = self.known.loc[:first].reindex(ahead).to_numpy(float)
        if given is not None:
            more = self._numbers(given).reindex(ahead).to_numpy(float)
            fixed = np.where(np.isnan(more), fixed, more)
        values = fixed[places]
        if np.isnan(values).any():
            mean, joint = self._dynamics.forecast(len(ahead), fixed)
            values = mean[places]
            covariance = joint[places][:, :, places] / self.scales[:, None, None] / self.scales
        beyond = self._beyond(values)
        inside = (values - self._means) / self.scales - beyond
        beyond = _FAR * np.arcsinh(beyond / _FAR)
        followed = np.arcsinh(beyond)
        return Outlook(inside + followed, covariance, beyond, beyond - followed)

    def of_period(self, economy: Any, period: int) -> pd.DataFrame:
        """One period's values, from a mapping or from that period's rows."""
        if isinstance(economy, Mapping):
            for name in economy:
                if name not in self.lags:
                    hint = suggestion(name, list(self.lags))
                    raise InputError(f"The model has no economy-wide series '{name}'. {hint}")
            economy = pd.DataFrame({name: pd.Series(own) for name, own in economy.items()})
        elif isinstance(economy, pd.Series):
            economy = economy.to_frame().T
        return self._numbers(economy).median().to_frame(period).T

    def alike(self, rows: pd.DataFrame, slopes: FloatArray) -> Iterator[tuple[IntArray, pd.Series]]:
        """The rows of each state of the economy, with their values.

        Where there are too many, as with a nearly constant column, those with about the same
        effect under the standardised `slopes` count as one.
        """
        values = self._numbers(rows)
        groups = values.groupby(list(values), dropna=False, sort=False).ngroup().to_numpy()
        if groups.max() >= _MOST_STATES:
            effects = (values.to_numpy() - self._means) / self.scales @ slopes
            step = max(0.01, np.ptp(np.nan_to_num(effects)) / _MOST_STATES)
            groups = pd.factorize(np.rint(effects / step), use_na_sentinel=False)[0]
        for group in range(groups.max() + 1):
            members = np.flatnonzero(groups == group)
            yield members, values.iloc[members].mean()

    def extrapolation(self, given: pd.DataFrame) -> list[str]:
        beyond = self._beyond(self._numbers(given).to_numpy(float))
        return [
            f"'{name}' lies {side} every value that the model was fitted on. Its effect there is "
            "an extrapolation, which widens the forecast."
            for name, own in zip(self.lags, beyond.T, strict=True)
            for side, sign in (("above", 1), ("below", -1))
            if (sign * own > _TOLERATED).any()
        ]

    def _beyond(self, values: FloatArray) -> FloatArray:
        lows, highs = np.reshape(list(self.ranges.values()), (-1, 2)).T
        return np.asarray((values - values.clip(lows, highs)) / self.scales)

    def _numbers(self, given: pd.DataFrame) -> pd.DataFrame:
        try:
            values = given.reindex(columns=list(self.lags)).astype(float)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The economy's values must be numbers ({error}). Check: {', '.join(self.lags)}."
            ) from error
        return values.where(np.isfinite(values))

    def to_dict(self) -> dict[str, Any]:
        return {"known": self.known.to_numpy(float), "lags": self.lags, "last": self.last}

    @classmethod
    def from_dict(cls, stored: dict[str, Any], first: int) -> Self:
        periods = range(first, first + len(stored["known"]))
        known = pd.DataFrame(np.array(stored["known"], float), periods, list(stored["lags"]))
        return cls(known, stored["lags"], stored["last"])

    @classmethod
    def gather(cls, own: pd.DataFrame, macro: pd.DataFrame | None, first: int, last: int) -> Self:
        """From a panel's columns and macro series, both by period. Constants say nothing."""
        lags, end = dict.fromkeys(own, 0), last
        if macro is not None:
            macro = _checked(macro, first, last).drop(columns=list(own), errors="ignore")
            lags, end = lags | dict.fromkeys(macro, 1), max(last, int(macro.index.max()))
        periods = range(first, end + 1)
        known = own.reindex(periods)
        if macro is not None:
            known = known.join(macro)
        lags = {name: lag for name, lag in lags.items() if known.loc[:last, name].nunique() > 1}
        return cls(known[list(lags)], lags, last)


def _checked(macro: Any, first: int, last: int) -> pd.DataFrame:
    frame = pd.DataFrame(macro)
    usable = pd.api.types.is_integer_dtype(frame.index) and frame.index.is_unique
    if not usable or not frame.index.isin(range(first, last + 1)).any():
        raise InputError(
            f"`macro` needs a row for each period, indexed as `periods` are: {first} to {last}."
        )
    try:
        frame = frame.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"`macro` must hold numbers only ({error}).") from error
    return frame.where(np.isfinite(frame))
