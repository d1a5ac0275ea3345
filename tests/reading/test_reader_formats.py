"""Every way of saving one table must give that table."""

import bz2
import datetime
import gzip
import io
import lzma
import math
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata

from codefault.config.base import ReadOptions
from codefault.errors import InputError
from codefault.reading import cells
from codefault.reading.reader import read_table

FIRMS = pd.DataFrame(
    {
        "firm": ["Møller", "Café", "Smith, Jones", "Acme"],
        "year": [2008, 2009, 2009, 2010],
        "code": ["007", "010", "007", "120"],
        "region": ["NA", "EU", "NA", "Asia"],
        "assets": [1234.5, np.nan, 0.0, -0.25],
        "failed": [0, 1, 0, 1],
    }
)
CSV = FIRMS.to_csv(index=False, lineterminator="\n")


def assert_is_firms(table):
    for column in ("firm", "code", "region"):
        assert list(table.labels(column)) == list(FIRMS[column])
    assert list(table.covariate("code")) == list(FIRMS["code"])
    assert table.periods("year").index.tolist() == list(FIRMS["year"])
    np.testing.assert_array_equal(table.covariate("assets"), FIRMS["assets"])
    assert table.events("failed").tolist() == list(FIRMS["failed"])


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(f"{name}.csv", text)
    return content.getvalue()


def written(method, **options):
    content = io.BytesIO()
    getattr(FIRMS, method)(content, **options)
    return content.getvalue()


def transport(frame, formats=None):
    """A SAS version 5 transport file, laid out as in SAS's technical note TS-140."""

    def padded(content):
        return content + b" " * (-len(content) % 80)

    def header(kind, counts="0" * 30):
        return padded(f"HEADER RECORD*******{kind:8}HEADER RECORD!!!!!!!{counts}".encode())

    def ibm(value):
        if value == 0 or math.isnan(value):
            return bytes(8) if value == 0 else b"." + bytes(7)
        exponent = math.floor(math.log(abs(value), 16)) + 1
        fraction = int(abs(value) / 16**exponent * 2**56)
        return bytes([(value < 0) * 128 + 64 + exponent]) + fraction.to_bytes(7, "big")

    stamp = "01JAN20:00:00:00"
    text = [frame[name].dtype.kind not in "if" for name in frame]
    fields = b"".join(
        struct.pack(
            ">hhhh8s40s8s76x",
            *(1 + is_text, 0, 16 if is_text else 8, place + 1, name.ljust(8).encode(), b" " * 40),
            (formats or {}).get(name, "").ljust(8).encode(),
        )
        for place, (name, is_text) in enumerate(zip(frame, text, strict=True))
    )
    records = b"".join(
        cell.encode("cp1252").ljust(16) if isinstance(cell, str) else ibm(cell)
        for row in frame.itertuples(index=False)
        for cell in row
    )
    return b"".join(
        [
            header("LIBRARY"),
            f"{'SAS     SAS     SASLIB  9.4     Linux':64}{stamp}{stamp:80}".encode(),
            header("MEMBER", "000000000000000001600000000140"),
            header("DSCRPTR"),
            f"{'SAS     FIRMS   SASDATA 9.4     Linux':64}{stamp}{stamp:80}".encode(),
            header("NAMESTR", f"000000{len(text):04d}" + "0" * 20),
            padded(fields),
            header("OBS"),
            padded(records),
        ]
    )


ARFF = """% firms
@RELATION firms
@attribute firm string
@attribute 'year' numeric
@attribute code {007,010,120}
@attribute region {NA,EU,Asia}
@attribute assets real
@attribute failed {no,yes}

@data
Møller,2008,007,NA,1234.5,no
% a remark
'Café', 2009, 010, EU, ?, yes
"Smith, Jones",2009,007,NA,0,no
Acme,2010,120,Asia,-0.25,yes
"""
SAVED = {
    "plain.csv": CSV.encode,
    "mark.csv": lambda: CSV.encode("utf-8-sig"),
    "utf16.txt": lambda: FIRMS.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf16be.csv": lambda: CSV.encode("utf-16-be"),
    "windows.csv": lambda: CSV.replace("\n", "\r\n").encode("cp1252"),
    "mac.csv": lambda: CSV.replace("\n", "\r").encode(),
    "danish.csv": lambda: FIRMS.to_csv(index=False, sep=";", decimal=",").encode(),
    "declared.csv": lambda: ("sep=|\n" + FIRMS.to_csv(index=False, sep="|")).encode(),
    "titled.csv": lambda: f"Firms, all\n\nIn DKK,,,,,\n{CSV},,,,,\n \nSource: bank\n".encode(),
    "total.csv": lambda: f"{CSV}Total,,,,1234.25,2\n".encode(),
    "trailing.csv": lambda: CSV.replace("\n", ",\n").encode(),
    "indexed.csv": lambda: FIRMS.to_csv().encode(),
    "shouting.csv": lambda: (
        FIRMS.rename(columns=lambda name: f" {name.upper()} ").to_csv(index=False).encode()
    ),
    "really_text.xls": lambda: FIRMS.to_csv(index=False, sep="\t").encode(),
    "firms.csv.gz": lambda: gzip.compress(CSV.encode()),
    "firms.csv.bz2": lambda: bz2.compress(CSV.encode()),
    "firms.csv.xz": lambda: lzma.compress(CSV.encode()),
    "firms.zip": lambda: zipped(firms=CSV, readme="About"),
    "firms.xlsx": lambda: written("to_excel", index=False, startrow=2, startcol=1),
    "firms.parquet": lambda: written("to_parquet"),
    "firms.dta": lambda: written("to_stata", write_index=False, version=118),
    "old.dta": lambda: written("to_stata", write_index=False, version=114),
    "firms.xpt": lambda: transport(FIRMS),
    "firms.arff": ARFF.encode,
}


@pytest.mark.parametrize("name", SAVED)
def test_each_form_gives_the_same_table(tmp_path, name):
    (tmp_path / name).write_bytes(SAVED[name]())
    assert_is_firms(read_table(tmp_path / name))


@pytest.mark.parametrize(
    "name", ["firms.csv.gz", "firms.zip", "firms.xlsx", "firms.parquet", "firms.dta", "firms.xpt"]
)
def test_a_cut_off_file_is_refused(tmp_path, name):
    content = SAVED[name]()
    (tmp_path / name).write_bytes(content[: len(content) * 9 // 10 - 1])
    with pytest.raises(InputError, match=f"{name}.*cut off"):
        read_table(tmp_path / name)


def test_r_files(tmp_path):
    frame = FIRMS.astype({"firm": object, "code": object, "region": object})
    frame.columns = frame.columns.astype(object)
    rdata.write_rds(tmp_path / "firms.rds", frame)
    assert_is_firms(read_table(tmp_path / "firms.rds"))
    rdata.write_rda(tmp_path / "two.RData", {"firms": frame, "other": frame.head(1)})
    with pytest.raises(InputError, match=r"firms, other.*sheet"):
        read_table(tmp_path / "two.RData")
    assert_is_firms(read_table(tmp_path / "two.RData", ReadOptions(sheet="firms")))


def test_transport_files_keep_their_last_rows_and_their_dates(tmp_path):
    frame = pd.DataFrame({"day": [0.0, 366.0, 731.0], "name": ["a", "b", "c"]})
    (tmp_path / "short.xpt").write_bytes(transport(frame, {"day": "DATE"}))
    days = read_table(tmp_path / "short.xpt").dates("day")
    assert days.astype(str).tolist() == ["1960-01-01", "1961-01-01", "1962-01-01"]


def test_parquet_keeps_its_types(tmp_path):
    frame = pd.DataFrame(
        {
            "quarter": pd.period_range("2009Q4", periods=2, freq="Q"),
            "closed": pd.to_datetime(["2009-01-01", "2010-01-01"]).tz_localize("Europe/Berlin"),
            "listed": [True, False],
            "id": [2**60 + 1, 2**60 + 2],
        }
    )
    frame.to_parquet(tmp_path / "typed.parquet")
    table = read_table(tmp_path / "typed.parquet")
    assert table.periods("quarter").index.tolist() == [2009 * 4 + 3, 2010 * 4]
    assert table.periods("closed").index.tolist() == [2009, 2010]
    assert table.covariate("listed").tolist() == [1, 0]
    assert list(table.labels("id")) == [str(2**60 + 1), str(2**60 + 2)]


def test_sheets_and_their_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Loans")
    for row in (["Loan book"], [], ["day", "x", "y"], [datetime.date(2009, 4, 3), 1.234, 1]):
        sheet.append(row)
    sheet.append([datetime.date(2010, 4, 3), "n/a", "many"])
    book.save(tmp_path / "book.xlsx")
    table = read_table(tmp_path / "book.xlsx")
    assert table.dates("day").astype(str).tolist() == ["2009-04-03", "2010-04-03"]
    np.testing.assert_array_equal(table.covariate("x"), [1.234, np.nan])
    with pytest.raises(InputError, match="row 5: 'y' holds 'many'"):
        table.covariate("y")
    book.copy_worksheet(sheet)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read_table(tmp_path / "book.xlsx")
    assert len(read_table(tmp_path / "book.xlsx", ReadOptions(sheet="loans"))) == 2
    sheet["XFD1000000"] = "stray"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="16,384 columns"):
        read_table(tmp_path / "book.xlsx")


def test_a_guessed_code_page_is_named_and_can_be_set(tmp_path):
    path = tmp_path / "polish.csv"
    path.write_bytes("city,x\nŁódź,1\n".encode("cp1250"))
    assert "read: {encoding" in read_table(path).notes[0]
    assert list(read_table(path, ReadOptions(encoding="cp1250")).labels("city")) == ["Łódź"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\n \n", "empty"),
        (b"a,b\n", "no rows"),
        (b"a,b\n,\n", "no rows"),
        (b"a,b,c\n1,2,3\n4,5", "row 3.*cut off"),
        (b"a,b,c\n1,2,3\n\n4,5,6,7\n1,2,3\n", "row 4: has 4 cell"),
        (b'a,b\n1,"x\n2,y\n3,z"\n4,w\n', "row 2: a quote opens"),
        ("a,b\né,1\nø,2\n".encode() + b"\xe9,3\n", "row 4: is not valid utf-8"),
        (b"<!DOCTYPE html>\n<p>Sign in, please</p>\n", "HTML"),
        (bytes(range(256)), "known format"),
        (zipped(one=CSV, two=CSV), "one data file"),
        (ARFF.encode()[:-12], "row 15: has 4 cells"),
    ],
)
def test_broken_files_are_refused_by_name_and_cause(tmp_path, content, message):
    (tmp_path / "broken.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"broken.csv.*{message}"):
        read_table(tmp_path / "broken.csv")


@pytest.mark.parametrize(
    ("limit", "name", "unit"),
    [
        ("MAX_ROWS", "plain.csv", "rows"),
        ("MAX_ROWS", "firms.parquet", "rows"),
        ("MAX_COLUMNS", "firms.arff", "columns"),
        ("MAX_CELLS", "firms.dta", "cells"),
        ("MAX_BYTES", "firms.csv.gz", "unpacks"),
        ("MAX_BYTES", "firms.zip", "unpacks"),
        ("MAX_WHOLE_FILE_BYTES", "firms.xlsx", "unpacks"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, name, unit):
    (tmp_path / name).write_bytes(SAVED[name]())
    monkeypatch.setattr(cells, limit, 3)
    with pytest.raises(InputError, match=unit):
        read_table(tmp_path / name)
