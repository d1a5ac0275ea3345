"""`codefault init` on files whose roles are known."""

import numpy as np
import pandas as pd
import pytest
import yaml

from codefault.config.settings import load_settings
from codefault.data.panel_sources import panel_of_table
from codefault.errors import InputError
from codefault.reading.reader import read_table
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


def test_a_book_with_borrowers_sectors_and_maturities(start, tmp_path):
    rows = np.arange(90)
    frame = pd.DataFrame({"loan_id": rows, "customer_type": rows % 2, "obligor_id": rows // 3})
    frame = frame.assign(industry=rows // 30, maturity=1 + rows % 7, ead=100.5 + rows, pd=0.01)
    _, section, text = start(frame)
    named = {role: column for role, column in section.columns if column}
    assert named == {
        **{"id": "loan_id", "borrower": "obligor_id", "sector": "industry"},
        **{"maturity": "maturity", "exposure": "ead", "pd": "pd"},
    }
    assert "needs a choice of correlation" in text
    (tmp_path / "my.yaml").unlink()
    assert start(frame.assign(maturity=12 * frame["maturity"]))[1].columns.maturity is None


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


def test_a_label_that_stays_on_and_gaps_that_tell(start, tmp_path):
    frame = panel().drop(columns="sales")
    frame["failed"] = (frame["failed"] == "yes").groupby(frame["Firm ID"]).cummax()
    rng = np.random.default_rng(1)
    gaps = rng.random(len(frame)) < np.where(frame["failed"], 0.4, 0.1)
    section = start(frame)[1]
    assert (section.event_on, section.missing) == ("first_row", "impute")
    (tmp_path / "my.yaml").unlink()
    assert (
        start(frame.assign(roa=np.where(gaps, np.nan, rng.random(1600))))[1].missing == "indicator"
    )


def loans(rng):
    issued = np.datetime64("2008-01") + rng.integers(0, 48, 3000)
    last = np.minimum(issued + rng.integers(1, 36, 3000), np.datetime64("2012-02"))
    status = rng.choice(["Fully Paid", "Charged Off", "Default"], 3000, p=[0.8, 0.15, 0.05])
    return pd.DataFrame(
        {
            "id": rng.permutation(10**6)[:3000],
            "customer": rng.integers(0, 2500, 3000),
            "issue_d": pd.to_datetime(issued).strftime("%b-%Y"),
            "last_pymnt_d": pd.to_datetime(last).strftime("%b-%Y"),
            "loan_status": np.where(last == np.datetime64("2012-02"), "Current", status),
            "term": rng.choice([" 36 months", " 60 months"], 3000),
            "int_rate": [f"{rate:.2f}%" for rate in rng.uniform(5, 20, 3000)],
            "age": rng.integers(20, 70, 3000),
            "total_pymnt": rng.uniform(0, 9000, 3000).round(2),
        }
    )


def test_a_row_per_loan_as_lending_club_exports_it(start):
    frame = loans(np.random.default_rng(0))
    frame.loc[frame.index[frame["loan_status"] == "Default"][:5], "last_pymnt_d"] = None
    _, section, _ = start(frame)
    spells = section.spells
    assert (spells.start, spells.period_length, spells.as_of) == (
        "issue_d",
        "quarter",
        "2011-12-31",
    )
    assert section.event_value == ["Charged Off", "Default"]
    assert section.covariates[-4:] == ["term", "int_rate", "borrower_age", "age"]
    built = panel_of_table(read_table(section.data), section, dict(section.columns))
    ended = ~frame["last_pymnt_d"].fillna("").str.endswith("2012")
    assert (
        built.frame["_event"].sum()
        == (ended & frame["loan_status"].isin(section.event_value)).sum()
    )
    assert len(built.future) == (~ended).sum()


def test_no_header_a_blank_period_and_two_formats(start, tmp_path):
    frame = panel().drop(columns="sales").assign(closed=np.tile(range(2001, 2009), 200))
    _, section, _ = start(frame.assign(failed=1 * (frame["failed"] == "yes")), header=False)
    assert (section.read.header_row, section.columns.period) == (0, "column_2")
    (tmp_path / "my.yaml").unlink()
    both = pd.concat([frame.assign(form="INDL"), frame[::4].assign(form="FS")], ignore_index=True)
    both.loc[3, "closed"] = None
    assert start(both)[1].filter == "not is_missing(closed) and form in ['INDL']"


def test_the_banks_outcomes_are_left_out(start, public_data):
    _, section, text = start(public_data / "us_banks.csv")
    assert (len(section.covariates), section.missing) == (18, "indicator")
    assert "Left out 'fail_year'" in text
    assert "Left out 'fail_month'" in text


def test_lending_clubs_loans_become_spells(start, public_data):
    _, section, _ = start(public_data / "lending_club.csv")
    assert (section.spells.as_of, len(section.event_value)) == ("2011-12-31", 2)
    later = ("total_rec", "recoveries", "collection", "last_pymnt")
    assert not [name for name in section.covariates if name.startswith(later)]
