"""Turn a column of text into numbers, in the forms that people and spreadsheets write them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from codefault.arrays import BoolArray, FloatArray

_CODES = "USD|EUR|GBP|DKK|SEK|NOK|CHF|JPY|CNY|CAD|AUD|NZD|PLN|CZK|HUF|INR|BRL|MXN|ZAR"
_CURRENCY = rf"(?:US|[ACR])?\p{{Sc}}|{_CODES}|[kK]r\.?|zł|Kč"
_GAP = r"[ '’\x{a0}\x{202f}\x{2009}]"


def _form(decimal: str, group: str) -> str:
    western = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:{_GAP}\d{{3}})+)"
    indian = rf"[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    digits = rf"(?:\d+|{western}|{indian})(?:{decimal}\d*)?|{decimal}\d+"
    return rf"^-?(?:{digits})(?:[eE][-+]?\d+)?$"


_FORMS = {".": _form(r"\.", ","), ",": _form(",", r"\.")}


def matches(text: pa.ChunkedArray, pattern: str) -> BoolArray:
    """Which cells hold the regular expression; missing cells do not."""
    found = pc.match_substring_regex(text, pattern).fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False), dtype=bool)


@dataclass(frozen=True)
class Numerals:
    """A column stripped of signs and units, and how it reads under each decimal mark."""

    digits: pa.ChunkedArray
    readable: dict[str, BoolArray]
    ambiguous: BoolArray
    """Cells such as 1,234 that are numbers under both marks, but not the same number."""
    percent: BoolArray
    currencies: list[str]
    plain: FloatArray | None = None

    @property
    def settled_mark(self) -> str | None:
        """The decimal mark that most of the cells that can only be read one way call for."""
        point = np.count_nonzero(self.readable["."] & ~self.readable[","])
        comma = np.count_nonzero(self.readable[","] & ~self.readable["."])
        return None if point == comma == 0 else "." if point >= comma else ","

    def values(self, mark: str) -> FloatArray:
        """The numbers under one decimal mark; NaN for cells that are none."""
        if self.plain is not None and mark == ".":
            return self.plain
        text = pc.if_else(pa.array(self.readable[mark]), self.digits, None)
        text = pc.replace_substring(text, "," if mark == "." else ".", "")
        text = pc.replace_substring(text, ",", ".")
        if matches(text, _GAP).any():
            text = pc.replace_substring_regex(text, _GAP, "")
        if self.percent.any():
            # Moving the exponent gives exactly the float of 0.123; dividing 12.3 by 100 may not.
            shifted = pc.binary_join_element_wise(text, "e-2", "")
            text = pc.if_else(pa.array(self.percent), shifted, text)
        return np.array(text.cast(pa.float64()).to_numpy(), dtype=np.float64)


def inspect_numerals(text: pa.ChunkedArray) -> Numerals:
    """Classify trimmed cells, of which the missing ones are null."""
    nowhere = np.zeros(len(text), dtype=bool)
    try:
        plain = np.array(text.cast(pa.float64()).to_numpy(), dtype=np.float64)
    except pa.ArrowInvalid:
        pass
    else:
        present = np.asarray(text.is_valid())
        pointed = np.asarray(pc.match_substring(text, ".").fill_null(False))
        ambiguous = matches(text, r"^[-+]?[1-9]\d{0,2}\.\d{3}$") if pointed.any() else nowhere
        readable = {".": present, ",": present & (~pointed | ambiguous)}
        digits = pc.utf8_ltrim(text, "+")
        return Numerals(digits, readable, ambiguous, nowhere, [], plain)
    percent = nowhere
    currencies: list[str] = []
    if matches(text, r"[^-0-9.,]|.-").any():
        percent = matches(text, r"^[^eE]*%\)?$|^%[^eE]*$")
        text, currencies = _strip_units(text, percent)
    readable = {mark: matches(text, form) for mark, form in _FORMS.items()}
    ambiguous = readable["."] & readable[","] & matches(text, "[.,]")
    return Numerals(text, readable, ambiguous, percent, currencies)


def _strip_units(text: pa.ChunkedArray, percent: BoolArray) -> tuple[pa.ChunkedArray, list[str]]:
    def swap(cells: pa.ChunkedArray, pattern: str, replacement: str) -> pa.ChunkedArray:
        return pc.replace_substring_regex(cells, pattern, replacement, max_replacements=1)

    space = r"[\s\p{Zs}]*"
    text = swap(text, "[−–‑]", "-")
    if percent.any():
        text = pc.if_else(pa.array(percent), swap(text, f"{space}%{space}", ""), text)
    currencies: list[str] = []
    if matches(text, _CURRENCY).any():
        signs = pc.struct_field(pc.extract_regex(text, f"(?P<sign>{_CURRENCY})"), "sign")
        currencies = sorted({sign.rstrip(".") for sign in pc.unique(signs).to_pylist() if sign})
        text = swap(text, rf"^([-+(]?){space}(?:{_CURRENCY}){space}", r"\1")
        text = swap(text, rf"{space}(?:{_CURRENCY})(\)?)$", r"\1")
        # The accounting format shows zero as a currency sign and a dash.
        text = swap(text, "^-$", "0")
    text = swap(text, rf"^\({space}([^-].*?){space}\)$", r"-\1")
    text = swap(text, r"^([\d.,]*\d)-$", r"-\1")
    return swap(text, rf"^(?:\+|(-)){space}", r"\1"), currencies
