"""A config's checks that a file is the expected one."""

import pandas as pd
import pytest

from codefault.config.base import ReadOptions
from codefault.data.count_files import read_counts
from codefault.errors import InputError
from codefault.reading.reader import read_table

FIRMS = """state,ebitda,wear,ebit,opened
failed,1000.3,1000.2,0.1,2001-05-01
alive,5,2,3.001,2003-01-01
alive,,2,4,2002-01-01
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "firms.csv").write_text(FIRMS)
    return lambda **expect: read_table(tmp_path / "firms.csv", ReadOptions(expect=expect))


@pytest.mark.parametrize(
    "expect",
    [
        {"rows": 3},
        {"rows": [2, 9]},
        {"conditions": ["ebit == ebitda - wear"], "tolerance": 0.001},
        {"conditions": ["ebit == ebitda - wear"], "share": 0.5},
        {"conditions": ["opened >= '2001-01-01'", "state in ['alive', 'failed']"]},
        {"totals": {"state == 'failed'": 1, "wear": 1004.2, "ebit": [7, 8]}},
    ],
)
def test_a_file_that_passes_says_so(read, expect):
    assert "passes the checks" in read(**expect).notes[-1]


@pytest.mark.parametrize(
    ("expect", "message"),
    [
        ({"rows": 4, "source": "Get it from Ann."}, "rows is 3, not 4.*Get it from Ann."),
        ({"conditions": ["ebit == ebitda - wear"]}, "fails on 1 of 2 rows, first on row 3"),
        ({"conditions": ["state == 'alive'"], "tolerance": 0.9}, "fails on 1 of 3 rows"),
        ({"totals": {"state == 'alive'": 3}, "tolerance": 0.9}, "is 2, not 3"),
        (
            {"rows": [4, 5], "totals": {"wear": 1000}},
            "not 4 to 5; the sum .* is 1,004.2, not 1,000",
        ),
        ({"conditions": ["ebitda + 1"]}, "not a condition"),
        ({"conditions": ["sales > 0"], "source": "See Ann."}, "no column 'sales'.*See Ann."),
    ],
)
def test_another_file_is_refused_with_all_that_differs(read, expect, message):
    with pytest.raises(InputError, match=message):
        read(**expect)


def test_counts_are_checked_too():
    frame = pd.DataFrame({"year": range(2000, 2012), "rating": "A", "obligors": 9, "defaults": 1})
    with pytest.raises(InputError, match="is 12, not 13"):
        read_counts(frame, read={"expect": {"totals": {"defaults": 13}}})
