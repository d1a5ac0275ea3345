"""`codefault init` on files whose roles are known."""

import numpy as np
import pandas as pd
import pytest
import yaml

from codefault.config.settings import load_settings
from codefault.errors import InputError
from codefault.starter.write import write_starter


@pytest.fixture
def start(tmp_path):
    """The validated settings of the guessed study, and the config's text."""

    def run(data, **options):
        if isinstance(data, pd.DataFrame):
            data.to_csv(tmp_path / "my data.csv", index=False, **options)
            data = tmp_path / "my data.csv"
        assert "will not run" not in write_starter(data, tmp_path / "my.yaml")
        text = (tmp_path / "my.yaml").read_text(encoding="utf-8")
        settings = load_settings(yaml.safe_load(text))
        (study,) = settings.studies
        return study, getattr(settings, study), text

    return run


def panel(years=8):
    rng = np.random.default_rng(0)
    firms = np.repeat(np.arange(200), years)
    return pd.DataFrame(
        {
            "Firm ID": firms,
            "closed": [f"03/04/{2001 + year}" for year in range(years)] * 200,
            "debt: #1": rng.normal(size=len(firms)).round(2),
            "no": rng.choice(["a", "b"], len(firms)),
            "legal_type": rng.integers(1, 4, len(firms)),
            "sales": ["secret", *rng.random(len(firms) - 1)],
            "failed": np.where(rng.random(len(firms)) < 0.1, "yes", "no"),
        }
    )


def test_a_panel_with_awkward_names_dates_and_cells(start):
    frame = panel().assign(written_off=lambda rows: 2.5 * (rows["failed"] == "yes"))
    study, section, text = start(frame, sep=";", decimal=",")
    columns = section.columns
    assert study == "distress"
    assert (columns.id, columns.period, columns.event) == ("Firm ID", "closed", "failed")
    assert section.covariates == ["debt: #1", "no", "legal_type"]
    assert section.categorical == ["legal_type"]
    assert "date_order: dmy # guess" in text
    assert "Left out 'sales': row 2" in text
    assert "Left out 'written_off'" in text


def test_a_short_panel_gets_a_shorter_gap(start):
    assert start(panel(years=3))[1].gap == 1


def test_two_periods_are_a_cross_section(start):
    assert start(panel(years=2))[1].cross_section


def test_a_book(start):
    frame = pd.DataFrame({"Borrower": ["a", "b"], "EAD": ["1,000", "20"], "PD (1y)": ["1%", "2%"]})
    study, section, _ = start(frame)
    columns = section.columns
    assert study == "portfolio"
    assert (columns.id, columns.exposure, columns.pd) == ("Borrower", "EAD", "PD (1y)")
    assert section.read.decimal == "."


def test_wide_counts_are_ordered_by_default_rate(start):
    frame = pd.DataFrame(
        {
            "year": range(2000, 2012),
            "issuers_weak": [10, 12] * 6,
            "defaults_weak": [3, 2] * 6,
            "issuers_fine": [50, 60] * 6,
            "defaults_fine": [0, 1] * 6,
        }
    )
    study, section, _ = start(frame)
    assert (study, section.ratings) == ("cycle", ["fine", "weak"])


def test_other_files_get_advice_and_nothing_is_overwritten(tmp_path):
    data, output = tmp_path / "data.csv", tmp_path / "my.yaml"
    data.write_text("date,gdp\n2000-01-01,1.5\n2000-04-01,2.5\n")
    assert "date: date, value: gdp}" in write_starter(data, output)
    data.write_text("a,b\n1.5,2\n2.5,3\n3.5,4\n")
    with pytest.raises(InputError, match="no study fits"):
        write_starter(data, output)
    assert not output.exists()
    output.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_starter(data, output)
    assert output.read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "study", "expected"),
    [
        ("american_bankruptcy.csv", "distress", {"event_value": "failed", "event_on": "last_row"}),
        ("polish_5year.arff", "distress", {"cross_section": True}),
        ("sba_loans.csv", "network", {"event_value": "CHGOFF"}),
        ("sp_defaults.csv", "cycle", {"ratings": ["A", "BBB", "BB", "B", "CCC"]}),
        ("sp_defaults_wide.csv", "cycle", {"ratings": ["A", "BBB", "BB", "B", "CCC"]}),
    ],
)
def test_public_files(start, public_data, name, study, expected):
    guessed, section, _ = start(public_data / name)
    assert guessed == study
    assert {key: getattr(section, key) for key in expected} == expected
