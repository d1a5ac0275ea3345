"""Findings, checks and warnings, with those that say the same thing merged."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from codefault.exhibits.names import MODEL_LABELS
from codefault.exhibits.report.card import Card

DATA_WARNING = "Warning:"

_MODEL = "|".join(map(re.escape, MODEL_LABELS.values()))
_SPEAKER = re.compile(rf"^(?:{_MODEL})\b[^:]*: ")
# A quoted name keeps its digits: 'X1' and 'X2' are different columns.
_NUMBER = r"[-−]?\d[\d.,eE+QH%-]*"
_NUMBERS = re.compile(rf"('[^']*'|`[^`]*`)|(?<!\w){_NUMBER}(?:(?:,| and| to)? {_NUMBER})*")


@dataclass(frozen=True)
class Remark:
    """A sentence, the card that first has it, and others that differ only in model or numbers."""

    text: str
    card: Card
    alike: list[str] = field(default_factory=list)

    @property
    def is_data_warning(self) -> bool:
        return self.text.startswith(DATA_WARNING)

    def __str__(self) -> str:
        more = f" ({len(self.alike):,} more like it.)" if self.alike else ""
        return self.text.removeprefix(DATA_WARNING).strip() + more


def remarks(cards: Iterable[Card], kind: str) -> list[Remark]:
    found: dict[str, Remark] = {}
    for card in cards:
        for text in getattr(card, kind):
            key = text if kind == "findings" else _pattern(text)
            first = found.setdefault(key, Remark(text, card))
            if text != first.text and text not in first.alike:
                first.alike.append(text)
    return list(found.values())


def _pattern(text: str) -> str:
    return _NUMBERS.sub(lambda match: match[1] or "#", _SPEAKER.sub("", text))
