"""Missing-value marks, and labels that match whatever their case and stray spaces."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from codefault.reading.numerals import matches

MISSING_LEVEL = "(missing)"
MISSING_MARKS = ("", ".", "?", "#n/a", "#na", "n/a", "n.a.", "<na>", "\\n")
SPREADSHEET_ERRORS = ("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
# Missing among numbers, dates and yes/no answers; elsewhere NA may be North America.
MISSING_UNLESS_LABEL = ("na", "nan", "nat", "null", "none", "-", "--", "–", "—", "..")
TRUE_WORDS = ("1", "true", "yes", "y", "t")
FALSE_WORDS = ("0", "false", "no", "n", "f")
_TYPOGRAPHY = str.maketrans("‘’“”–—", "''\"\"--")
_SPACES = " \t\r\n\xa0\u202f\u2009\u200b\u3000\ufeff"


def name_key(name: object) -> str:
    """The form in which two labels are compared."""
    text = unicodedata.normalize("NFKC", str(name)).strip(_SPACES).translate(_TYPOGRAPHY)
    return re.sub(r"(?<=[a-z])\.$", "", " ".join(text.split()).lower())


def column_key(name: str) -> str:
    """The form in which two column names are compared: `total_assets` finds `Total Assets`."""
    return name_key(name).replace(" ", "_")


def as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Any column as trimmed text, with whole numbers written as integers."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.date32(), safe=False)
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**62))
        integers = pc.if_else(whole, column, None).cast(pa.int64(), safe=False).cast(pa.string())
        return pc.coalesce(integers, column.cast(pa.string()))
    return pc.utf8_trim(column.cast(pa.string()), _SPACES)


def blank_out(text: pa.ChunkedArray, marks: Sequence[str]) -> pa.ChunkedArray:
    """Make the cells that hold one of the lower-case marks null."""
    # A code of 999 is written 999.0 in a column that once had a gap.
    whole = [mark for mark in marks if re.fullmatch(r"-?\d+", mark)]
    marks = [*marks, *(f"{mark}.0" for mark in whole)]
    marked = pc.is_in(pc.utf8_lower(text), pa.array(marks, pa.string()))
    return pc.if_else(marked, None, text) if pc.any(marked).as_py() else text


def encode_labels(text: pa.ChunkedArray, match_case: bool) -> tuple[pd.Categorical, list[str]]:
    """Sorted categories under their commonest spelling, and the spellings merged into them."""
    encoded = text.combine_chunks().dictionary_encode()
    codes = encoded.indices.fill_null(-1).to_numpy()
    spellings = pa.chunked_array([encoded.dictionary])
    is_ascii = pc.all(pc.string_is_ascii(spellings), min_count=0).as_py()
    if not is_ascii:
        spellings = _each(partial(unicodedata.normalize, "NFC"), spellings)
    spellings = pc.replace_substring_regex(spellings, r"[\s\p{Zs}]+", " ")
    # Excel's ="007" guards leading zeros; 23.0 is an integer code that once sat beside a gap.
    spellings = pc.replace_substring_regex(spellings, '^="(.*)"$', r"\1")
    soft = np.asarray(pc.is_in(pc.utf8_lower(spellings), pa.array(MISSING_UNLESS_LABEL)))
    if (matches(spellings, r"^-?\d+([.,]0+)?$") | soft).all():
        spellings = pc.replace_substring_regex(spellings, r"[.,]0+$", "")
    if is_ascii:
        lower = pc.replace_substring_regex(pc.utf8_lower(spellings), r"([a-z])\.$", r"\1")
    else:
        lower = _each(name_key, spellings)
    numeric = matches(spellings, r"^-?\d+(\.\d+)?$")
    answers = np.asarray(pc.is_in(lower, pa.array(TRUE_WORDS + FALSE_WORDS)))
    kept = ~soft if (numeric | answers | soft).all() and not soft.all() else np.ones_like(soft)
    levels = pd.DataFrame(
        {
            "spelling": spellings.to_pandas(),
            "key": (spellings if match_case else lower).to_pandas(),
            "count": np.bincount(codes[codes >= 0], minlength=len(spellings)),
        }
    )[kept]
    by_value = bool(numeric[kept].all())
    levels["value"] = levels["key"].astype(float) if by_value else 0.0
    levels = levels.sort_values(
        ["value", "key", "count", "spelling"], ascending=[True, True, False, True]
    )
    first = ~levels["key"].duplicated().to_numpy()
    recode = np.full(len(spellings) + 1, -1, dtype=np.int32)
    recode[levels.index] = np.cumsum(first) - 1
    categories = pd.Index(levels["spelling"][first].array, dtype="str")
    merged = levels["spelling"][~first & ~levels["spelling"].duplicated()].tolist()
    return pd.Categorical.from_codes(recode[codes], categories=categories), merged


def _each(change: Callable[[str], str], spellings: pa.ChunkedArray) -> pa.ChunkedArray:
    return pa.chunked_array([list(map(change, spellings.to_pylist()))], pa.string())


def event_key(value: object) -> str:
    """One key for all ways to write yes, and one for no, and one for 02, 2 and 2.0.

    YAML reads `event_value: yes` as true, and 02 as 2.
    """
    key = re.sub(r"^(-?)0*(\d+)([.,]0+)?$", r"\1\2", name_key(value))
    return "1" if key in TRUE_WORDS else "0" if key in FALSE_WORDS else key
