"""Scenario files become paths of the model's series, at the model's lag."""

import numpy as np
import pandas as pd
import pytest

from codefault.config.base import MacroSettings
from codefault.config.lifetime import Scenario
from codefault.config.settings import load_settings
from codefault.data.macro import read_macro
from codefault.data.scenarios import read_scenario
from codefault.errors import InputError
from codefault.plan.provenance import input_files, resolved_config

JOBLESS = "Unemployment rate"


@pytest.fixture
def file(tmp_path):
    """Eight quarters from 2025, numbered 1 to 8, in the Federal Reserve's layout."""
    dates = [f"{year} Q{quarter}" for year in (2025, 2026) for quarter in (1, 2, 3, 4)]
    frame = pd.DataFrame({"Scenario Name": "Made up", "Date": dates, JOBLESS: range(1, 9)})
    frame["Late"] = [None, None, 3, 4, 5, 6, None, None]
    frame.to_csv(tmp_path / "path.csv", index=False)
    return tmp_path / "path.csv"


def path(file, period, per_year, lag=1, series=JOBLESS, **keys):
    scenario = Scenario(data=str(file), **keys)
    frame, notes = read_scenario("bad", scenario, {series: lag}, period, per_year)
    assert frame.index[0] == period
    return frame[series].fillna(0).tolist(), " ".join(notes)


def test_a_path_dated_elsewhere_starts_with_the_first_period_ahead(file):
    values, notes = path(file, 2012 * 4, 4)
    assert values == [0, *range(1, 9)]
    assert "dated elsewhere" in notes and "2012Q1" in notes
    assert path(file, 2012 * 4, 4, lag=0)[0] == [*range(1, 9)]


def test_a_path_that_covers_the_first_period_ahead_keeps_its_dates(file):
    values, notes = path(file, 2026 * 4, 4)
    assert values == [0, 5, 6, 7, 8]
    assert "elsewhere" not in notes


def test_quarters_serve_years_and_months(file):
    assert path(file, 2012, 1)[0] == [0, 1, 5]
    assert path(file, 2012, 1, lag=0)[0] == [2.5, 6.5]
    assert path(file, 2012 * 12 + 1, 12)[0] == [0, *np.repeat(range(1, 9), 3)]
    assert path(file, 2025 * 12 + 2, 12)[0][:5] == [0, 1, 2, 2, 2]


@pytest.mark.parametrize("start", ["2026Q1", "2026 Q1", 2026, "2026-03-31"])
def test_a_replay_starts_where_it_is_told(file, start):
    assert path(file, 2025 * 4, 4, **{"from": start})[0] == [0, 5, 6, 7, 8]


def test_a_series_may_have_another_name_and_end_early(file):
    keys = {"from": "2025Q3", "columns": {"UNRATE": "late"}}
    assert path(file, 8000, 4, series="UNRATE", **keys)[0] == [0, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"series": "UNRATE"}, r"path.csv: lacks the series 'UNRATE'.*scenarios.bad.columns"),
        ({"series": "Late"}, "path.csv: 'Late' has no value for 2025Q1"),
        ({"from": "2008Q1"}, "runs from 2025Q1 to 2026Q4.*scenarios.bad.from"),
        ({"from": "soon"}, "scenarios.bad.from: 'soon' does not name one quarter"),
        ({"columns": {"Unemployment": "Late"}}, "no series 'Unemployment'. Did you mean"),
    ],
)
def test_refusals(file, keys, message):
    with pytest.raises(InputError, match=message):
        path(file, 8000, 4, **keys)


@pytest.mark.parametrize("per_year", [1, 4])
def test_history_as_a_scenario_is_what_training_would_have_seen(public_data, per_year):
    history, period = public_data / "fed" / "history.csv", 2007 * per_year
    later = np.arange(period + 1, period + 9)
    trained = read_macro(MacroSettings(data=str(history), value=JOBLESS), later, per_year, lag=1)
    assert path(history, period, per_year)[0][1:9] == trained[JOBLESS].tolist()


@pytest.mark.parametrize("year", [2024, 2025])
def test_the_federal_reserves_files_are_read_as_they_are(public_data, year):
    values, _ = path(public_data / "fed" / f"severely_adverse_{year}.csv", 2012 * 4, 4)
    assert (len(values), values[1], max(values)) == (14, 5.6, 10)


def settings(**weights):
    scenarios = {name: {"data": f"{name}.csv", "weight": w} for name, w in weights.items()}
    return load_settings({"portfolio": {"scenarios": scenarios}}, check_files=False)


def test_weights_sum_to_one_or_are_equal():
    assert settings(a=None, b=None).portfolio.scenario_weights == {"a": 0.5, "b": 0.5}
    assert settings(a=1, b=0).portfolio.scenario_weights == {"a": 1, "b": 0}
    with pytest.raises(InputError, match=r"portfolio.scenarios: the weights sum to 0.9 \(a 0.6"):
        settings(a=0.6, b=0.3)
    with pytest.raises(InputError, match="'b' has no weight"):
        settings(a=1, b=None)
    with pytest.raises(InputError, match="use the name 'weighted'"):
        settings(weighted=1)


def test_the_record_of_a_run_names_its_scenarios():
    config = {"portfolio": {"scenarios": {"crisis": {"data": "past.csv", "from": "2008Q1"}}}}
    given = load_settings(config, check_files=False)
    assert input_files([given]) == ["past.csv"]
    assert load_settings(resolved_config(given), check_files=False).portfolio == given.portfolio
