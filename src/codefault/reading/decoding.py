"""Find a text file's encoding and size in one pass over its bytes."""

import codecs
import re
from dataclasses import dataclass

from codefault.errors import InputError
from codefault.reading import cells
from codefault.reading.cells import AmbiguityError
from codefault.reading.unpacking import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 936, 949, 950)]
# The lead bytes of each East Asian page's everyday characters, and its least trail byte.
_EVERYDAY = {
    "cp949": ((0xA1, 0xA3), (0xB0, 0xC8), 0xA1),
    "gbk": ((0xA1, 0xA3), (0xB0, 0xD7), 0xA1),
    "cp950": ((0xA1, 0xA3), (0xA4, 0xC6), 0x40),
    "cp932": ((0x81, 0x84), (0x88, 0x98), 0x40),
}
# Nearly half of the everyday Chinese characters lie outside Hangul's bytes, so this many that do
# not are Korean.
_SURELY_KOREAN = 12
_WESTERN_SIGNS = set("€£¥–—‘’“”«»°§·\xa0")
_BLOCK_BYTES = 2**22
# Long enough for a hundred rows of the widest table allowed.
_START_BYTES = 2**22


@dataclass(frozen=True)
class Text:
    """What is known of a text file before it is parsed."""

    encoding: str
    start: str
    """The first whole lines, decoded."""
    lines: int
    ends_with_line_break: bool
    note: str | None


def inspect_text(source: Source, encoding: str | None) -> Text:
    """Trust a byte-order mark, then the setting, then UTF-8; guess a code page last, aloud."""
    with source.open() as stream:
        start = stream.read(_START_BYTES)
    stated = _marked_encoding(start) or encoding
    note = None
    try:
        encoding = stated or "utf-8"
        lines, complete = _scan(source, encoding)
    except _UndecodableError as fault:
        if stated:
            raise fault.refusal(source.name, stated) from None
        encoding, example = _guess_code_page(source.name, fault)
        note = (
            f"The file is not UTF-8 and was read as {encoding}, which gives '{example}'. "
            "If that is wrong, set `read: {encoding: ...}`."
        )
        try:
            lines, complete = _scan(source, encoding)
        except _UndecodableError as second_fault:
            raise second_fault.refusal(source.name, encoding) from None
    text = codecs.getincrementaldecoder(encoding)().decode(start).lstrip("\ufeff")
    if len(start) == _START_BYTES:
        text = text[: max(text.rfind("\n"), text.rfind("\r")) + 1] or text
    return Text(encoding, text, lines, complete, note)


class _UndecodableError(Exception):
    def __init__(self, row: int, block: bytes, place: int) -> None:
        self.row, self.block, self.place = row, block, place

    def refusal(self, name: str, encoding: str) -> InputError:
        return InputError(
            f"{name}, row {self.row}: is not valid {encoding} text. The file may be cut off or "
            "mix encodings. Save it as UTF-8, or set `read: {encoding: ...}`, such as cp1252."
        )


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each digit and delimiter.
    even, odd = start[:2000:2], start[1:2000:2]
    if odd.count(0) > 0.5 * len(odd) and even.count(0) < 0.05 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.5 * len(even) and odd.count(0) < 0.05 * len(odd):
        return "utf-16-be"
    return None


def _scan(source: Source, encoding: str) -> tuple[int, bool]:
    decoder = codecs.getincrementaldecoder(encoding)()
    size = lines = 0
    last = ""
    with source.open() as stream:
        while True:
            block = stream.read(_BLOCK_BYTES)
            size += len(block)
            cells.check_size(source.name, size, cells.MAX_BYTES)
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeDecodeError as error:
                row = lines + error.object[: error.start].count(b"\n") + 1
                raise _UndecodableError(row, error.object, error.start) from None
            if "\0" in text:
                if text.count("\0") > 0.01 * len(text) and not lines:
                    raise _not_text(source.name)
                row = lines + text.count("\n", 0, text.index("\0")) + 1
                raise InputError(
                    f"{source.name}, row {row}: holds a zero byte, which a damaged file or a "
                    "fixed-width export leaves. Remove it, or export the file again."
                )
            if not block:
                return lines, last in "\r\n"
            lines += text.count("\n") or text.count("\r")
            cells.check_shape(source.name, lines - 1, 1)
            last = text[-1:] or last


def _not_text(name: str) -> InputError:
    return InputError(
        f"{name}: is damaged, or is not a table in a known format. Save it as CSV, Excel, "
        "Parquet, Stata, SAS, SPSS, ARFF or R data."
    )


def _guess_code_page(name: str, fault: _UndecodableError) -> tuple[str, str]:
    if b"\0" in fault.block:
        raise _not_text(name)
    fields = re.split(rb'[,;\t"\r\n]', fault.block[max(0, fault.place - 2**18) :][: 2**20])
    words = list(dict.fromkeys(word for word in fields if not word.isascii()))[:500]
    as_utf8 = [word.decode("utf-8", "replace") for word in words]
    if sum("\ufffd" not in word for word in as_utf8) >= len(words) / 2:
        raise fault.refusal(name, "utf-8")
    sample = b"\n".join(words)
    encoding = "cp1252"
    # Statistical detection is erratic on a few names, so it only gets what is clearly not Western.
    if not _is_western(sample.decode(encoding, "replace")):
        pages = _east_asian_pages(sample)
        if not pages:
            from charset_normalizer import from_bytes

            best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
            if best is None:
                raise fault.refusal(name, "utf-8")
            pages = [best.encoding]
            if best.encoding in _EVERYDAY:
                pages += [page for page in _EVERYDAY if page != pages[0] and _reads(sample, page)]
        if len(pages) > 1:
            readings = " or ".join(f"'{_example(words, page)}' ({page})" for page in pages)
            raise AmbiguityError(
                f"{name}, row {fault.row}: is not UTF-8, and may read {readings}. Name the right "
                "one in `read: {encoding: ...}`, or save the file as UTF-8.",
                {"encoding": "gbk" if "gbk" in pages else pages[0]},
            )
        encoding = pages[0]
    return encoding, _example(words, encoding)


def _example(words: list[bytes], encoding: str) -> str:
    return words[0].decode(encoding, "replace").strip()[:40]


def _reads(sample: bytes, encoding: str) -> str:
    try:
        return sample.decode(encoding)
    except UnicodeDecodeError:
        return ""


def _is_korean(signs: list[str]) -> bool:
    """In words, many syllables end in a vowel; among all that the page has, few do."""
    open_syllables = sum((ord(sign) - ord("가")) % 28 == 0 for sign in signs)
    return len(signs) >= _SURELY_KOREAN and open_syllables >= 0.3 * len(signs)


def _east_asian_pages(sample: bytes) -> list[str]:
    """Those under which nearly every character is an everyday one; the others give rare ones."""
    pages = []
    for page, (*leads, trail) in _EVERYDAY.items():
        signs = [sign for sign in set(_reads(sample, page)) if not sign.isascii()]
        codes = [sign.encode(page) for sign in signs]
        everyday = [
            len(code) == 2 and code[1] >= trail and any(a <= code[0] <= b for a, b in leads)
            for code in codes
        ]
        if page == "cp949" and all(everyday) and _is_korean(signs):
            return [page]
        # An accented letter and its plain neighbour also make a pair of bytes.
        paired = re.search(rb"[\x81-\xfe][\x40-\xfe][\x81-\xfe]", sample)
        latin = len(re.findall(rb"[A-Za-z]", sample)) > 2 * len(re.findall(rb"[\x80-\xff]", sample))
        if codes and paired and not (latin and trail < 0x80) and sum(everyday) >= 0.85 * len(codes):
            pages.append(page)
    # Russian words of even length pair up as well.
    return [*pages, "cp1251"] if pages and not re.search(rb"[\x80-\xbf]", sample) else pages


def _is_western(text: str) -> bool:
    foreign = {character for character in text if not character.isascii()}
    plausible = all(character.isalpha() or character in _WESTERN_SIGNS for character in foreign)
    return plausible and not re.search(r"[À-ÿ]{4}|[£¥][^\W\d]|[a-zà-ÿ][ŒŸ]", text)
