"""Reading a user's counts."""

import numpy as np
import pytest

from codefault.config.cycle import CountColumns
from codefault.config.settings import load_settings
from codefault.data.count_files import read_counts
from codefault.errors import InputError

HEADER = "year,rating,obligors,defaults\n"
ROWS = "2001,A,100,0\n2001,B,50,4\n2002,A,110,1\n2002,B,55,9\n2003,A,120,0\n2003,B,60,2\n"


@pytest.fixture
def read(tmp_path):
    def run(text, macro=None, **options):
        (tmp_path / "counts.csv").write_text(text)
        if macro:
            (tmp_path / "macro.csv").write_text("observation_date,X\n" + macro)
            options["macro"] = {"data": tmp_path / "macro.csv"}
        return read_counts(tmp_path / "counts.csv", **options)

    return run


def months(first, last):
    return "".join(
        f"{y}-{m:02d}-01,{y + m / 100}\n" for y in range(first, last + 1) for m in range(1, 13)
    )


@pytest.mark.parametrize(
    "header",
    [
        "Aobligors,Adefaults,Bobligors,Bdefaults",
        "obligors_A,defaults_A,obligors_B,defaults_B",
        "A Obligors,A Defaults,B Obligors,B Defaults",
        "A-obligors,A-defaults,B-obligors,B-defaults",
    ],
)
def test_a_wide_file_equals_the_long_one(read, header):
    wide = read(f"year,{header}\n2003,120,0,60,2\n2001,100,0,50,4\n2002,110,1,55,9\n")
    assert {**wide.to_dict(), "checks": []} == {**read(HEADER + ROWS).to_dict(), "checks": []}
    assert wide.defaults[:, 0].tolist() == [[0, 4], [1, 9], [0, 2]]


def test_the_public_wide_file_equals_the_long_one(public_data):
    long, wide = (read_counts(public_data / f"sp_defaults{end}.csv") for end in ("", "_wide"))
    assert long.ratings == ["A", "BBB", "BB", "B", "CCC"]
    assert {**wide.to_dict(), "checks": []} == {**long.to_dict(), "checks": []}


def test_a_misspelt_role_is_refused_with_the_nearest(read):
    with pytest.raises(InputError, match=r"(?s)`columns`.*unknown key 'sectr'.*sector"):
        read(HEADER + ROWS, columns={"sectr": "industry"})


def test_notches_stay_apart(read):
    notches = ["BB+", "BB", "BB-"]
    rows = "".join(f"{y},{r},90,{k}\n" for y in (2001, 2002, 2003) for k, r in enumerate(notches))
    assert read(HEADER + rows).ratings == notches
    header = ",".join(f"{r}_obligors,{r}_defaults" for r in notches)
    rows = "".join(f"{y},90,0,90,1,90,2\n" for y in (2001, 2002, 2003))
    assert read(f"year,{header}\n{rows}").ratings == notches


@pytest.mark.parametrize(
    ("periods", "labels", "macro"),
    [
        (["2001H2", "2002H1", "2002H2"], ["2001H2", "2003H1"], [2001.07, 2002.01, 2002.07]),
        (["2001Q3", "2001Q4", "2002Q1"], ["2001Q3", "2002Q2"], [2001.07, 2001.1, 2002.01]),
        (
            ["2001-11-30", "2001-12-31", "2002-01-31"],
            ["2001-11", "2002-02"],
            [2001.11, 2001.12, 2002.01],
        ),
    ],
)
def test_each_period_takes_its_first_month(read, periods, labels, macro):
    counts = read(HEADER + "".join(f"{p},B,50,2\n" for p in periods), months(2001, 2003))
    assert [counts.periods[0], counts.next_period] == labels
    assert counts.macro == pytest.approx(macro)


def test_missing_cells_and_periods_are_kept_as_gaps_and_reported(read):
    text = HEADER + ROWS + "2005,A,130,\n2005,B,65,3\n2006,B,70,\n"
    counts = read(text, months(2001, 2003) + months(2005, 2005), ratings=["a", "b"])
    assert counts.observed.tolist() == [True, True, True, False, True]
    assert counts.obligors[-1].tolist() == [[0, 65]]
    assert counts.next_book.tolist() == [[130, 70]]
    assert np.isnan(counts.macro[3]) and counts.next_macro is None
    said = " ".join(counts.checks)
    assert "first in row 8" in said and "bridges: 2004" in said and "not known for 2006" in said


def test_sectors_are_read(read):
    rows = [f"{row},{sector}" for row in ROWS.split() for sector in ("oil", "food")]
    text = "year,rating,obligors,defaults,industry\n" + "\n".join(rows) + "\n"
    counts = read(text, columns=CountColumns(sector="industry"))
    assert counts.sectors == ["food", "oil"]
    assert counts.pooled().defaults[:, 0].tolist() == [[0, 8], [2, 18], [0, 4]]
    with pytest.raises(InputError, match=r"name `columns\.sector`"):
        read(text)


def test_a_reversed_order_is_warned_of(read):
    assert "has the best first" in " ".join(read(HEADER + ROWS, ratings=["B", "A"]).checks)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEADER + ROWS + "2004,B,5,6\n", {}, "row 8: 'defaults' is above 'obligors'"),
        (HEADER + ROWS + "2002,B,55,8\n", {}, "rows 5, 8: year '2002' and rating 'B' is repeated"),
        (HEADER + ROWS + "2004,B,50,0.02\n", {}, "row 8: 'defaults' holds '0.02'"),
        (HEADER + ROWS + "2004,B,-50,0\n", {}, "row 8: 'obligors' holds '-50'"),
        (HEADER + ROWS, {"ratings": ["A"]}, "rows 3, 5, 7: the rating 'B' is not in `ratings`"),
        (HEADER + ROWS, {"ratings": ["A", "BB", "B"]}, "no obligors .* rating 'BB'"),
        (HEADER + ROWS, {"macro": months(2001, 2002)}, "rows 6, 7: no macro value.*2003-01"),
        (HEADER + "2001,B,50,4\n2002,B,55,9\n", {}, "at least 3"),
        (HEADER + "2001,B,5,0\n2002,B,5,0\n2003,B,5,0\n", {}, "no defaults at all"),
        ("year,Aobligors,Adefaults,Bobligors\n2001,5,1,5\n", {}, "'Bobligors' has no partner"),
        ("year,ratng,obligors,defaults\n" + ROWS, {}, "Did you mean 'ratng'"),
    ],
)
def test_bad_counts_are_refused_with_their_place(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_the_models_follow_the_data():
    def settings(**keys):
        return load_settings({"cycle": {"data": "counts.csv", **keys}}, check_files=False).cycle

    assert settings().active_models == [0, 1, 3]
    with pytest.raises(InputError, match="Model 4 needs sectors"):
        settings(models=[4])
