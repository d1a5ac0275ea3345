"""Which columns describe a period and not a borrower."""

import numpy as np
import pandas as pd
import pytest

from codefault.models.shift.economy import by_period, economy_warnings, economy_wide, is_calendar

RNG = np.random.default_rng(1)
PERIODS = np.repeat(np.arange(24), 300)
SERIES = np.sin(np.arange(24) * 0.7)[PERIODS]
NOISE, CHANCE = RNG.standard_normal(len(PERIODS)), RNG.random(len(PERIODS))

WIDE = {
    "constant": SERIES,
    "jittered": SERIES + 0.3 * NOISE,
    "wild": np.where(CHANCE < 0.02, 9999, SERIES),
    "stale": np.where(CHANCE < 0.2, np.roll(SERIES, 300), SERIES),
    "gappy": np.where(CHANCE < 0.9, np.nan, SERIES),
    "late": np.where(PERIODS < 12, np.nan, SERIES),
    "year": 2000 + PERIODS // 4,
    "date": PERIODS + CHANCE,
    "crisis": PERIODS == 7,
    "season": pd.Categorical(np.array([*"abcd"])[PERIODS % 4]),
    "nullable": pd.array(PERIODS % 5, dtype="Int64"),
}
OWN = {
    "noise": NOISE,
    "cyclical": SERIES + NOISE,
    "age": PERIODS + RNG.integers(10, size=len(PERIODS)),
    "rare": (PERIODS == 7) & (CHANCE < 0.1),
    "added": np.where(PERIODS < 12, np.nan, NOISE),
    "rescaled": np.where(PERIODS < 12, CHANCE, 100 + CHANCE),
    "name": pd.Series(np.arange(len(PERIODS))).astype(str),
    "fixed": 1.0,
    "empty": np.nan,
}


def test_economy_wide_columns_are_told_from_a_borrower_s():
    frame = pd.DataFrame({**OWN, **WIDE})
    assert economy_wide(frame, PERIODS) == list(WIDE)
    assert economy_wide(frame, np.zeros(len(frame))) == []
    assert "constant, year" in economy_warnings(frame[["noise", "constant", "year"]], PERIODS)[0]
    assert economy_warnings(frame[list(OWN)], PERIODS) == []


def test_a_period_s_value_ignores_wild_rows():
    values = by_period(pd.DataFrame(WIDE), PERIODS, ["wild", "season"])
    assert list(values) == ["wild"]
    assert values["wild"].to_numpy() == pytest.approx(SERIES[::300])


def test_only_what_counts_time_is_a_calendar():
    values = by_period(pd.DataFrame(WIDE), PERIODS, list(WIDE))
    values["period"], values["after"] = values.index, 1.0 * (values.index > 9)
    values["prices"] = 100 * 1.02**values.index
    assert {name for name in values if is_calendar(values[name])} >= {"year", "period"}
    for name in ("constant", "crisis", "nullable", "after", "prices"):
        assert not is_calendar(values[name])
    assert is_calendar(values["year"][:6])
