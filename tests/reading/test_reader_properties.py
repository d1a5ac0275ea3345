"""Seeded properties of the reader and the expression parser."""

import contextlib
import csv
import io
import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codefault.config.base import ReadOptions, SampleSettings
from codefault.config.expressions import parse_expression
from codefault.data.preparation.variables import Variables
from codefault.data.sample import prepare_sample
from codefault.errors import InputError
from codefault.reading.reader import read_table, table_of_frame

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table.csv"


@seeded
@given(
    amounts=st.lists(st.integers(-(10**10), 10**10) | st.none(), min_size=1, max_size=8),
    places=st.integers(0, 4),
    marks=st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]),
    unit=st.sampled_from(["{}", "${}", "{} €", " {} "]),
    negative=st.sampled_from(["-{}", "({})", "−{}"]),
    absent=st.sampled_from(["", "NA", ".", "?", "#N/A"]),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    title=st.sampled_from(["", "Loans\r\n\r\n"]),
)
def test_any_spelling_gives_the_numbers_or_asks_for_the_decimal_mark(
    path, amounts, places, marks, unit, negative, absent, delimiter, encoding, title
):
    def spell(amount):
        digits = f"{Decimal(abs(amount)).scaleb(-places):,.{places}f}"
        text = unit.format(digits.translate({ord("."): marks[0], ord(","): marks[1]}))
        return negative.format(text) if amount < 0 else text

    # A comma-separated file whose only marks are points is read as programs write it.
    if delimiter == "," and marks[1] == "." and places == 0:
        delimiter = ";"
    text = io.StringIO()
    rows = [("a", absent if amount is None else spell(amount)) for amount in amounts]
    csv.writer(text, delimiter=delimiter).writerows([("id", "x"), *rows])
    path.write_bytes((title + text.getvalue()).encode(encoding))
    expected = [np.nan if amount is None else amount / 10**places for amount in amounts]
    try:
        values = read_table(path).numbers("x", missing=True)
    except InputError as refusal:
        assert "decimal mark or a thousands separator" in str(refusal)
        values = read_table(path, ReadOptions(decimal=marks[0])).numbers("x", missing=True)
    np.testing.assert_array_equal(values, expected)


@seeded
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8))
def test_floats_come_back_to_the_last_bit(path, values):
    path.write_text("x\n" + "".join(f"{value!r}\n" for value in values))
    assert read_table(path).numbers("x").tolist() == values


@settings(seeded, max_examples=300)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 90),
            st.integers(0, 6),
            st.sampled_from([b"", *(bytes([byte]) for byte in b'",;\n\r\t .-%(\0\xff\xc3e9')]),
        ),
        max_size=5,
    )
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(path, edits):
    content = b"id,year,x,bad\na,2001-12-31,1.5,0\na,2002-12-31,2.5,1\nb,2001-12-31,3,0\n"
    for place, length, insertion in edits:
        content = content[:place] + insertion + content[place + length :]
    path.write_bytes(content)
    try:
        roles = {"id": "id", "period": "year", "event": "bad"}
        sample = prepare_sample(read_table(path), SampleSettings(), roles)
    except InputError as refusal:
        assert str(path) in str(refusal)
    else:
        assert set(sample.frame["_event"]) == {0, 1}


ROWS = [{"a": a, "class": b} for a in (-2.0, 0.0, 0.5, 3.0) for b in (-1.0, 0.5, 4.0)]
BINARY = {
    "({} + {})": lambda x, y: x + y,
    "({} - {})": lambda x, y: x - y,
    "({}*{})": lambda x, y: x * y,
    "({} / (1 + abs({})))": lambda x, y: x / (1 + abs(y)),
    "maximum({}, {})": max,
    "({} <= {})": lambda x, y: x <= y,
    "({} != {})": lambda x, y: x != y,
    "({} and not {})": lambda x, y: bool(x) and not y,
    "({} OR {})": lambda x, y: bool(x) or bool(y),
    "where({} > 0, {}, -1)": lambda x, y: y if x > 0 else -1,
    "(-{} + 2 * sqrt(abs({})))": lambda x, y: -x + 2 * math.sqrt(abs(y)),
}
LEAVES = [(text, [row[name] for row in ROWS]) for text, name in (("A", "a"), ("class", "class"))]
LEAVES += [(text, [float(text)] * len(ROWS)) for text in ("0", "2.5", "1e-1")]


def combine(form, left, right):
    values = [float(BINARY[form](x, y)) for x, y in zip(left[1], right[1], strict=True)]
    return form.format(left[0], right[0]), values


def derived(text):
    table = table_of_frame(pd.DataFrame(ROWS).assign(word="w"), "rows")
    return Variables(table, SampleSettings.model_construct(derive={"x": text}), {}).values("x")


@seeded
@given(
    st.recursive(
        st.sampled_from(LEAVES),
        lambda parts: st.builds(combine, st.sampled_from(list(BINARY)), parts, parts),
        max_leaves=10,
    )
)
def test_expressions_agree_with_row_by_row_arithmetic(case):
    text, expected = case
    np.testing.assert_array_equal(derived(text), expected)


PIECES = "a word 'w' 1 0 ( ) [ ] , + - * / ** // % == < > & | ~ not in and log( where( lag( `"


@settings(seeded, max_examples=500)
@given(st.lists(st.sampled_from(PIECES.split()), max_size=7).map(" ".join) | st.text(max_size=12))
def test_any_text_is_evaluated_or_refused(text):
    with contextlib.suppress(InputError):
        assert len(derived(text)) == len(ROWS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("open('file')", "no function 'open'"),
        ("a.mean()", "no function"),
        ("(a).real", "not an operation"),
        ("a[0]", "Only arithmetic"),
        ("log(*a)", "Only arithmetic"),
        ("lambda: 1", "not an operation"),
        ("lg(a)", "Did you mean l"),
        ("log(a, 2)", "takes 1 argument"),
        ("lag(a, -1)", "whole number"),
        ("a ^ 2", r"\*\*"),
        ("a = 1", "=="),
        ("a > 1 & a < 2", "`and`"),
        ("total assets", "backticks"),
        ("-" * 150 + "a", "deep"),
        ("(" * 500 + "a" + ")" * 500, "brackets"),
        ("a + " * 600 + "a", "characters"),
    ],
    ids=lambda value: value[:20],
)
def test_only_listed_operations_are_accepted(text, message):
    with pytest.raises(InputError, match=message):
        parse_expression(text)


def test_the_deepest_expression_and_a_huge_power_are_harmless():
    assert derived("a" + " + 1" * 100)[0] == 98
    assert np.isnan(derived("9 ** 9 ** 9 ** 9")).all()
