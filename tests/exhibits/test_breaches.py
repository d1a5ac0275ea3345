"""The scores' tail columns, and what the report says of a VaR that its backtest rejects."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

from codefault.exhibits.breaches import book_warnings, breach_table
from codefault.exhibits.forecasting import scores
from codefault.risk.forecasts import Forecasts, write_forecasts
from codefault.risk.frailty import Frailty


def forecasts(counts):
    """A thousand independent firms a quarter, each with a PD of 2%."""
    periods = range(8000, 8000 + len(counts))
    events = (np.arange(1000) < np.array(counts)[:, None]).ravel().astype(np.int8)
    roles = {"_id": np.arange(len(events)), "_period": np.repeat(periods, 1000), "_event": events}
    frame = pd.DataFrame({**roles, "logit": logit(0.02), "pd": 0.02})
    frailty, sound = dict.fromkeys(periods, Frailty.none()), dict.fromkeys(periods, True)
    return Forecasts("glm", frame, 4, False, frailty, sound)


def test_the_tail_columns_are_the_binomial_s():
    counts, law = np.array([0, 20, 30, 45]), stats.binom(1000, 0.02)
    table = scores([forecasts(counts)], True).data
    assert table["tail_probability"].tolist() == pytest.approx(law.sf(counts - 1), rel=1e-3)
    for column, level in (("upper", 0.95), ("upper_99", 0.99), ("upper_999", 0.999)):
        assert table[column].tolist() == pytest.approx([law.ppf(level) / 1000] * 4)
    low, high = law.ppf([0.05, 0.95])
    expected = high - low + 20 * (np.maximum(low - counts, 0) + np.maximum(counts - high, 0))
    assert table["interval_score"].tolist() == pytest.approx(expected / 1000)


@pytest.mark.parametrize(
    ("bad", "rejected"), [([], []), ([29, 29], []), ([29, 29, 29], [0.95]), ([45], [0.999])]
)
def test_a_var_is_rejected_for_many_breaches_or_one_far_out(bad, rejected):
    given = forecasts(bad + [20] * (11 - len(bad)))
    table = breach_table(scores([given], True).data, True).data
    assert table.loc[table["rejected"], "level"].tolist() == rejected
    warnings = book_warnings(given)
    assert len(warnings) == len(rejected)
    for warning, level in zip(warnings, rejected, strict=True):
        assert f"Of 11 past periods, the failures exceeded its {100 * level:g}% VaR" in warning


def test_the_file_of_forecasts_has_plain_names(tmp_path):
    given = forecasts([1, 2])
    write_forecasts(given, tmp_path / "glm.parquet")
    plain = pd.read_parquet(tmp_path / "glm.parquet")
    assert plain.groupby("period")["event"].sum().to_dict() == {"2000Q1": 1, "2000Q2": 2}
    assert plain["id"].equals(given.frame["_id"])
    pd.testing.assert_frame_equal(Forecasts.load(tmp_path / "glm.parquet").frame, given.frame)
