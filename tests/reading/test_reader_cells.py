"""Numbers, labels, events, dates and periods as people write them."""

import numpy as np
import pandas as pd
import pytest

from codefault.config.base import MacroSettings, ReadOptions
from codefault.data.macro import read_macro
from codefault.errors import InputError
from codefault.reading.periods import parse_period, period_label
from codefault.reading.reader import read_table, table_of_frame

NAN = np.nan


@pytest.fixture
def column(tmp_path):
    """A file whose column `x` holds the given cells."""

    def read(cells, delimiter=",", beside="a", **options):
        frame = pd.DataFrame({"other": beside, "x": cells})
        frame.to_csv(tmp_path / "f.csv", index=False, sep=delimiter)
        return read_table(tmp_path / "f.csv", ReadOptions(**options))

    return read


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "2,000", "7"], [1234.5, 2000, 7]),
        (["1.234,5", "2.000", "7"], [1234.5, 2000, 7]),
        (["1,234", "0,567"], [1.234, 0.567]),
        (["1,234", "1,234,567", "12,34,567"], [1234, 1234567, 1234567]),
        (["1 234,5", "1\xa0000", "1'000"], [1234.5, 1000, 1000]),
        (["$1,200.50", "($3.00)", "-$4", "$ (5)", "$ -"], [1200.5, -3, -4, -5, 0]),
        (["12,50 €", "−3 €"], [12.5, -3]),
        (["kr. 1.000,00", "5 kr"], [1000, 5]),
        (["12.3%", "(1.5%)", "7 %", "0"], [0.123, -0.015, 0.07, 0]),
        (["1.5E+03", "+2", ".5", "3-"], [1500, 2, 0.5, -3]),
        (["1", "NA", ".", "?", "#N/A", "", " ", "-", "inf", "#DIV/0!"], [1] + [NAN] * 9),
        (["1.234", "5.678"], [1.234, 5.678]),
        (["TRUE", "false", ""], [1, 0, NAN]),
    ],
)
def test_numbers(column, cells, expected):
    np.testing.assert_array_equal(column(cells).covariate("x"), expected)


def test_an_ambiguous_number_needs_the_setting_or_another_column(column):
    for cells, delimiter in ((["12", "1,234"], ","), (["12", "1.234"], ";")):
        with pytest.raises(InputError, match=r"row 3: in 'x'.*decimal"):
            column(cells, delimiter).numbers("x")
    assert column(["1,234"], decimal=".").numbers("x")[0] == 1234
    assert column(["1,234"], decimal=",").numbers("x")[0] == 1.234
    table = column(["1.234"], ";", beside="0,5")
    assert table.numbers("x")[0] == 1234
    assert "decimal" in table.notes[0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1", "2", "see note"], "row 4: 'x' holds 'see note'.*missing_values"),
        (["0.5"] * 200 + ["tbd"], "row 202: 'x' holds 'tbd'"),
        (["1.5", "2.5", "3,5"], "row 4.*decimal point"),
        (["5%", "3"], "row 3.*percent"),
        (["$5", "€3"], "currencies"),
        (["1", "2", "1,23,4"], "row 4"),
    ],
)
def test_a_stray_cell_never_makes_a_category(column, cells, message):
    with pytest.raises(InputError, match=message):
        column(cells).covariate("x")


def test_own_marks_for_missing(column):
    table = column(["1.5", "tbd", "-999.0"], missing_values=["TBD", -999])
    np.testing.assert_array_equal(table.covariate("x"), [1.5, NAN, NAN])
    with pytest.raises(InputError, match="rows 3, 4: 'x' is missing"):
        table.numbers("x")


def test_a_factor_stays_one_unless_it_is_amounts_with_a_stray_word():
    amounts = [f"{value}.5" for value in range(30)]
    frame = pd.DataFrame({"grade": ["1", "2", "3+"] * 10, "sales": [*amounts[1:], "secret"]})
    table = table_of_frame(frame.astype("category"), "firms")
    assert list(table.covariate("grade").categories) == ["1", "2", "3+"]
    with pytest.raises(InputError, match=r"row 30.*secret"):
        table.covariate("sales")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["North", " north ", "North", "NA", ""], ["North", "North", "North", "NA", None]),
        (["10", "2", "NA"], ["10", "2", None]),
        (["23.0", "7.0"], ["23", "7"]),
        (["01.10", "1.1", "1.10"], ["01.10", "1.1", "1.10"]),
        (['="007"', "007"], ["007", "007"]),
        (["Café", "Café", "Cafe\u0301", "CAFÉ"], ["Café"] * 4),
    ],
)
def test_labels(column, cells, expected):
    labels = column(cells).labels("x", missing=True)
    assert [None if pd.isna(label) else label for label in labels] == expected


def test_case_can_matter(column):
    assert list(column(["aB", "Ab"], match_case=True).labels("x")) == ["aB", "Ab"]


def test_events(column):
    assert column(["Yes", "no", "TRUE", "0", "1"]).events("x").tolist() == [1, 0, 1, 0, 1]
    assert column(["yes", "no"]).events("x", True).tolist() == [1, 0]
    assert column(["1.0", "2.0"]).events("x", "2").tolist() == [0, 1]
    assert column(["Failed ", "alive"]).events("x", "failed").tolist() == [1, 0]
    for cells, value, message in (
        (["0", "1", "2"], None, "row 4.*event_value"),
        (["failed", "alive"], "fail", "no events.*'alive', 'failed'"),
        (["failed", "alive", "NA"], "failed", "row 4.*missing"),
    ):
        with pytest.raises(InputError, match=message):
            column(cells).events("x", value)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2009", "FY2010", "2011.0"], "2009 2010 2011"),
        (["2009-12-31", "2010-12-31 00:00:00"], "2009 2010"),
        (["31/12/2009", "01/02/2010"], "2009 2010"),
        (["12/31/09", "3/31/10", "6/30/10"], "2009Q4 2010Q1 2010Q2"),
        (["2009Q3", "2009-q4", "Q1 2010", "2Q2010"], "2009Q3 2009Q4 2010Q1 2010Q2"),
        (["2009H1", "2009 H2"], "2009H1 2009H2"),
        (["200911", "200912"], "2009-11 2009-12"),
        (["Nov 2009", "31DEC2009", "January 5, 2010"], "2009-11 2009-12 2010-01"),
        (["40178", "40543"], "2009 2010"),
        (["01/04/2009", "01/07/2009", "01/10/2009", "01/01/2010"], "2009Q2 2009Q3 2009Q4 2010Q1"),
    ],
)
def test_periods(column, cells, expected):
    periods = column(cells).periods("x")
    labels = [period_label(index, periods.per_year) for index in periods.index]
    assert labels == expected.split()
    assert [parse_period(label, periods.per_year) for label in labels] == periods.index.tolist()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["03/04/2009", "05/06/2010"], "'x'.*date_order"),
        (["31/12/2009", "30/12/2009", "12/31/2009"], "row 4.*date_order"),
        (["2009-01-31", "2009-02-30"], "row 3"),
        (["2009", "2010", "2010Q1"], "row 4"),
        (["20091", "20092"], "period_length"),
    ],
)
def test_unclear_periods_are_refused(column, cells, message):
    with pytest.raises(InputError, match=message):
        column(cells).periods("x")


def test_settings_settle_periods(column):
    assert str(column(["03/04/2009"], date_order="mdy").dates("x")[0]) == "2009-03-04"
    assert column(["2009.2"], period_length="quarter").periods("x").index[0] == 2009 * 4 + 1
    assert column(["2009Q3"], period_length="half").periods("x").index[0] == 2009 * 2 + 1


def test_annual_accounts_may_close_in_any_month(column):
    table = column(["2009-06-30", "2010-06-30", "2009-12-31", "2010-12-31"])
    assert table.periods("x").per_year == 2
    assert table.periods("x", np.array([0, 0, 1, 1])).index.tolist() == [2009, 2010, 2009, 2010]


def test_names(tmp_path):
    (tmp_path / "f.csv").write_text("Total Assets,x,x\n1,2,3\n")
    table = read_table(tmp_path / "f.csv")
    assert table.numbers("total_assets")[0] == 1
    with pytest.raises(InputError, match="Did you mean 'Total Assets'"):
        table.numbers("total_asets")
    with pytest.raises(InputError, match="columns 2 and 3"):
        table.numbers("x")


def test_a_firm_called_total_is_kept(tmp_path):
    (tmp_path / "f.csv").write_text("firm,x\nBP,1\nShell,2\nTotal,4\n")
    assert len(read_table(tmp_path / "f.csv")) == 3


def test_macro_takes_the_first_month_of_the_lagged_period(tmp_path):
    months = pd.date_range("2000-01-01", periods=24, freq="MS")
    frame = pd.DataFrame({"DATE": months, "index": [*range(18), ".", *range(19, 24)]})
    frame[::-1].to_csv(tmp_path / "macro.csv", index=False)
    settings = MacroSettings(data=str(tmp_path / "macro.csv"))
    halves = np.array([4001, 4002, 4003])
    assert read_macro(settings, halves, 2, lag=1)["index"].to_dict() == {4001: 0, 4002: 6, 4003: 12}
    with pytest.raises(InputError, match="no value for 2001-07"):
        read_macro(settings, halves, 2)


def test_macro_series_of_other_frequencies(tmp_path):
    settings = MacroSettings(data=str(path := tmp_path / "macro.csv"))
    path.write_text("date,x\n2000-03-31,1\n2000-06-30,2\n2001-03-31,3\n")
    assert read_macro(settings, np.array([2000, 2001]), 1)["x"].tolist() == [1, 3]
    with pytest.raises(InputError, match="more frequent"):
        read_macro(settings, np.array([24000]), 12)
    path.write_text("date,x\n2000-01-04,2\n2000-01-03,1\n2000-01-01,.\n")
    assert read_macro(settings, np.array([2000]), 1)["x"].tolist() == [1]
    path.write_text("date,x\n2000Q1,1\n2000Q1,2\n")
    with pytest.raises(InputError, match=r"rows 2, 3.*repeated"):
        read_macro(settings, np.array([2000]), 1)
