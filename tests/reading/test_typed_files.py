"""Types that only some programs have. The data in files/ is simulated."""

import datetime
import uuid
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata

from codefault import GLM
from codefault.config.base import ReadOptions, SampleSettings
from codefault.data.sample import prepare_sample
from codefault.errors import InputError
from codefault.reading.reader import read_table, read_tables, table_of_frame
from codefault.reading.statistical_formats import _r_long_integers, _r_periods

FILES = Path(__file__).parent / "files"


def test_r_long_integers():
    amounts = read_table(FILES / "integer64.rds").numbers("ead")
    assert amounts[:2].tolist() == [3_000_000_000, 239_692_288]
    bits = np.array([-5, np.iinfo(np.int64).min, 2**60 + 1]).view(np.float64).astype(">f8")
    assert _r_long_integers(bits, {}).tolist() == [-5, pd.NA, 2**60 + 1]


def test_r_quarters_and_months():
    periods = read_table(FILES / "year_quarter.rds").periods("year")
    assert (periods.per_year, sorted(set(periods.index - 2018 * 4))) == (4, list(range(8)))
    assert _r_periods(np.array([2009 + 11 / 12, np.nan]), 12).tolist() == ["2009-12", pd.NA]


def test_a_transport_file_with_two_tables():
    with pytest.raises(InputError, match=r"data sets a, b.*sheet"):
        read_table(FILES / "two_tables.xpt")
    for sheet, expected in (("a", [10, 20, 30]), ("B", [20, 40, 60]), (2, [20, 40, 60])):
        table = read_table(FILES / "two_tables.xpt", ReadOptions(sheet=sheet))
        assert table.numbers("v").tolist() == expected


@pytest.mark.parametrize("name", ["date_yymm.xpt", "date_ampm.xpt"])
def test_sas_months_and_times(name):
    assert read_table(FILES / name).periods("v").index.tolist() == [2009, 2010, 2011, 2012]


@pytest.mark.parametrize(
    ("write", "shown_as", "value"),
    [
        *(("xport", name, 18_171) for name in ("YYMMN6.", "MMYY7.", "YYQ6.", "WORDDATE18.")),
        *(("xport", name, 18_171 * 86_400 + 5) for name in ("DATETIME20.", "DTDATE9.", "B8601DT.")),
        *(("dta", "%tq", 199), ("dta", "%tm", 597), ("dta", "%td", 18_171)),
        ("dta", "%tc", 18_171 * 86_400_000),
        ("sav", "QYR8", (datetime.date(2009, 10, 1) - datetime.date(1582, 10, 14)).days * 86_400),
    ],
)
def test_date_formats(tmp_path, write, shown_as, value):
    path = tmp_path / f"dates.{write}"
    frame = pd.DataFrame({"day": [float(value), np.nan], "x": [1.0, 2.0]})
    getattr(pyreadstat, f"write_{write}")(frame, path, variable_format={"day": shown_as})
    assert read_table(path).dates("day", missing=True).astype(str).tolist() == ["2009-10-01", "NaT"]


@pytest.mark.parametrize("write", ["dta", "sav"])
def test_a_few_labels_leave_numbers_as_numbers(tmp_path, write):
    frame = pd.DataFrame(
        {"late": [0, 30, 0, -9, 7], "kind": [1, 2, 2, 1, 3], "bad": [0, 1, 0, 0, 1]}
    )
    labels = {
        "late": {0: "none", -9: "refused"},
        "kind": {1: "plc", 2: "ltd"},
        "bad": {1: "failed"},
    }
    path = tmp_path / f"labels.{write}"
    getattr(pyreadstat, f"write_{write}")(frame, path, variable_value_labels=labels)
    table = read_table(path)
    assert table.covariate("late").tolist() == [0, 30, 0, -9, 7]
    assert list(table.covariate("kind")) == ["plc", "ltd", "ltd", "plc", "3"]
    assert table.numbers("kind").tolist() == [1, 2, 2, 1, 3]
    assert table.events("bad").tolist() == table.events("bad", "failed").tolist() == [0, 1, 0, 0, 1]
    assert table.events("kind", 2).tolist() == [0, 1, 1, 0, 0]
    marked = read_table(path, ReadOptions(missing_values={"late": ["refused"], "kind": [1]}))
    assert np.isnan(marked.covariate("late")).tolist() == [False, False, False, True, False]
    assert marked.covariate("kind").isna().sum() == 2


def test_labels_that_are_numbers_stand_for_their_codes(tmp_path):
    labels = {"debt": {1: "12.5", 2: "300"}}
    frame = pd.DataFrame({"debt": [2, 1, 2]})
    pyreadstat.write_dta(frame, tmp_path / "encoded.dta", variable_value_labels=labels)
    assert read_table(tmp_path / "encoded.dta").numbers("debt").tolist() == [300, 12.5, 300]


def test_files_that_share_their_settings_need_not_share_their_columns(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n9,1\n")
    (tmp_path / "b.csv").write_text("z,y\n9,1\n9,2\n")
    options = ReadOptions(missing_values={"z": [9]}, expect={"rows": 1})
    first, second = read_tables([str(tmp_path / "a.csv"), str(tmp_path / "b.csv")], options)
    assert first.numbers("x").tolist() == [9]
    assert np.isnan(second.numbers("z", missing=True)).all()


def test_a_decimal_event_and_uuids():
    sample = prepare_sample(
        read_table(FILES / "decimal_event.parquet"),
        SampleSettings(),
        {"id": "id", "event": "failed"},
    )
    assert (sample.frame["_event"].sum(), sample.frame["_id"].nunique()) == (2, 4)
    assert sample.frame["_id"][0] == "2844150f-235c-45d2-b5c4-a08ed206b277"


def test_decimals_durations_and_bytes(tmp_path):
    columns = {
        "rate": pa.array([Decimal("0.1"), None], pa.decimal128(38, 10)),
        "account": pa.array([Decimal(10**19 + 1), Decimal(0)], pa.decimal128(38, 10)),
        "late": pa.array([datetime.timedelta(hours=36), None], pa.duration("ms")),
        "name": pa.array([b"caf\xc3\xa9", None]),
        "key": pa.array([uuid.UUID(int=255).bytes, None], pa.binary(16)),
    }
    pq.write_table(pa.table(columns), tmp_path / "typed.parquet")
    in_memory = table_of_frame(pa.table(columns).to_pandas(), "frame")
    for table in (read_table(tmp_path / "typed.parquet"), in_memory):
        np.testing.assert_array_equal(table.covariate("rate"), [0.1, np.nan])
        np.testing.assert_array_equal(table.covariate("late"), [1.5, np.nan])
        assert list(table.labels("account")) == [str(10**19 + 1), "0"]
        assert table.labels("name", missing=True)[0] == "café"
    assert read_table(tmp_path / "typed.parquet").labels("key", True)[0] == str(uuid.UUID(int=255))


@pytest.mark.parametrize(
    ("index", "column", "expected"),
    [
        (pd.RangeIndex(2008, 2012, 2, name="year"), "year", ["2008", "2010"]),
        (pd.Index(["a", "b"]), "column_1", ["a", "b"]),
        (pd.MultiIndex.from_tuples([("a", 1), ("b", 1)], names=["firm", "t"]), "firm", ["a", "b"]),
        (pd.period_range("2009Q4", periods=2, freq="Q", name="q"), "q", ["2009Q4", "2010Q1"]),
    ],
)
def test_a_stored_index_is_a_column(tmp_path, index, column, expected):
    pd.DataFrame({"x": [1.5, 2.5]}, index).to_parquet(tmp_path / "indexed.parquet")
    assert list(read_table(tmp_path / "indexed.parquet").labels(column)) == expected


@pytest.mark.parametrize("name", ["rows.txt", "rows.xlsx"])
def test_no_header(tmp_path, name):
    frame = pd.DataFrame([["a", 1.5, None], ["b", 2.5, "x"]])
    if name.endswith("txt"):
        frame.to_csv(tmp_path / name, sep="|", header=False, index=False)
    else:
        frame.to_excel(tmp_path / name, header=False, index=False)
    table = read_table(tmp_path / name, ReadOptions(header_row=0))
    assert (table.rows.tolist(), table.numbers("column_2").tolist()) == ([1, 2], [1.5, 2.5])
    with pytest.raises(InputError, match="header_row: 0"):
        read_table(tmp_path / name).resolve("column_2")


@pytest.mark.parametrize(
    ("cells", "per_year", "first"),
    [
        (["092018", "102018", "112018", "122018", "012019"], 12, 2018 * 12 + 8),
        (["92018", "102018", "112018", "122018", "12019"], 12, 2018 * 12 + 8),
        (["31032018", "30062018", "30092018"], 4, 2018 * 4),
        (["2018.25", "2018.5", "2018.75", "2019"], 4, 2018 * 4 + 1),
        (["2018.917", "2019", "2019.083"], 12, 2018 * 12 + 11),
        (["41974", "42005"], 1, 2014),
    ],
)
def test_periods_in_digits(tmp_path, cells, per_year, first):
    (tmp_path / "periods.csv").write_text("t,x\n" + "".join(f"{cell},a\n" for cell in cells))
    periods = read_table(tmp_path / "periods.csv").periods("t")
    assert periods.per_year == per_year
    assert periods.index.tolist() == list(range(first, first + len(cells)))


@pytest.mark.parametrize(
    ("encoding", "words", "is_clear"),
    [
        ("gbk", "北京 上海 广东 浙江 制造业 房地产", True),
        ("cp949", "서울 부산 삼성전자 제조업 현대자동차 건설업", True),
        ("cp950", "台北 高雄 製造業 台積電股份有限公司", True),
        ("cp932", "東京 大阪 トヨタ自動車株式会社 製造業", True),
        ("gbk", "北京 广东", False),
        ("gbk", "帮紧蓖姐 光钒潮键 腊街奸辊 剧偿慧程", False),
        ("cp949", "서울", False),
        ("cp1251", "МОСКВА КАЗАНЬ", False),
    ],
)
def test_east_asian_text_is_read_right_or_asked_about(tmp_path, encoding, words, is_clear):
    path = tmp_path / "cities.csv"
    path.write_bytes(("city,x\n" + "".join(f"{w},1\n" for w in words.split())).encode(encoding))
    if not is_clear:
        with pytest.raises(InputError, match=f"'{words.split()[0]}' \\({encoding}\\).*encoding"):
            read_table(path)
    options = ReadOptions(encoding=None if is_clear else encoding)
    assert list(read_table(path, options).labels("city")) == words.split()


def _as_decimals(frame, path):
    amounts = frame["lev"].map(lambda value: None if np.isnan(value) else Decimal(str(value)))
    frame.assign(lev=amounts, failed=frame["failed"].map(Decimal)).to_parquet(path)


def _as_r(frame, path):
    frame = frame.astype({"firm": object, "region": object})
    frame.columns = frame.columns.astype(object)
    rdata.write_rds(path, frame)


WRITERS = {
    "semicolons.csv": lambda f, path: f.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "packed.tsv.gz": lambda f, path: f.to_csv(path, sep="\t", index=False, na_rep="NA"),
    "sheet.xlsx": lambda f, path: f.to_excel(path, index=False),
    "indexed.parquet": lambda f, path: f.set_index(["firm", "year"]).to_parquet(path),
    "decimals.parquet": _as_decimals,
    "stata.dta": lambda f, path: f.to_stata(path, write_index=False, version=118),
    "sas5.xpt": lambda f, path: pyreadstat.write_xport(f, path, file_format_version=5),
    "sas8.xpt": lambda f, path: pyreadstat.write_xport(f, path, file_format_version=8),
    "spss.sav": pyreadstat.write_sav,
    "r.rds": _as_r,
}


@pytest.mark.parametrize("seed", range(3))
def test_the_format_matters_neither_to_the_sample_nor_to_the_fit(tmp_path, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "firm": np.repeat([f"{number:04}" for number in range(60)], 4),
            "year": np.tile(range(2008, 2012), 60),
            "lev": np.where(rng.random(240) < 0.1, np.nan, rng.normal(size=240).round(4)),
            "late": rng.choice([0, 0, 0, 30, 90], 240),
            "region": rng.choice(["NA", "Sør", "East"], 240),
            "failed": 1 * (rng.random(240) < 0.2),
        }
    )

    def fitted(table):
        roles = {"id": "firm", "period": "year", "event": "failed"}
        sample = prepare_sample(table, SampleSettings(event_on="every_row"), roles)
        covariates = sample.frame[sample.covariates]
        return sample.frame, GLM().fit(covariates, sample.frame["_event"]).summary()

    expected = fitted(table_of_frame(frame, "frame"))
    for name, write in WRITERS.items():
        write(frame, tmp_path / name)
        for found, wanted in zip(fitted(read_table(tmp_path / name)), expected, strict=True):
            pd.testing.assert_frame_equal(found, wanted, rtol=1e-12, obj=name)
