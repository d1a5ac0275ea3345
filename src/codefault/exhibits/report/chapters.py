"""The cards of each study, arranged for the page."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from codefault.exhibits.report.attachments import Download, Picture, embed_csv, embed_picture
from codefault.storage import read_json

STUDIES = {
    "distress": (
        "Firms in distress",
        "Which firms fail, and how many at once? After Christoffersen, Matin & Mølgaard (2018).",
    ),
    "cycle": (
        "The credit cycle",
        "How do default rates move together over time? After McNeil & Wendin.",
    ),
    "network": (
        "The network of sectors",
        "Which sectors' firms fail together? After Tosetti & Vinciotti (2019).",
    ),
    "portfolio": ("The loan book", "How much may the book lose, and through which borrowers?"),
    "coverage": ("Coverage of the VaR", "Is each model's VaR breached as often as it claims?"),
}

_OPENING_FINDINGS = 5
_OPENING_FINDINGS_OF_A_CARD = 2
_DATA_WARNING = "Warning:"
_NUMERIC = re.compile(r"[\s(\[<>≤≥≈±+−-]*\.?\d[\d\s.,;%*()\[\]eE±+−–-]*|-?inf")
_LONG_CELL = 32


@dataclass(frozen=True)
class Card:
    anchor: str
    title: str
    caption: str
    simulated: bool
    findings: list[str]
    checks: list[str]
    warnings: list[str]
    header: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    all_rows: int = 0
    picture: Picture | None = None
    download: Download | None = None

    @property
    def column_kinds(self) -> list[str]:
        return [_column_kind([row[at] for row in self.rows]) for at in range(len(self.header))]


@dataclass(frozen=True)
class Remark:
    text: str
    card: Card

    @property
    def is_data_warning(self) -> bool:
        return self.text.startswith(_DATA_WARNING)


@dataclass(frozen=True)
class Chapter:
    """One study's part of the report."""

    study: str
    title: str
    question: str
    cards: list[Card]
    left_out: list[str]

    @property
    def exhibits(self) -> list[Card]:
        return [card for card in self.cards if card.download]

    @property
    def simulated(self) -> bool:
        # A diagram has no data, so only the cards that speak of results count.
        speaking = [card for card in self.cards if card.findings or card.checks] or self.cards
        return bool(speaking) and all(card.simulated for card in speaking)

    @property
    def main_findings(self) -> list[Remark]:
        return self._remarks("findings", _OPENING_FINDINGS_OF_A_CARD)[:_OPENING_FINDINGS]

    @property
    def other_findings(self) -> list[Remark]:
        shown = {remark.text for remark in self.main_findings}
        return [remark for remark in self._remarks("findings") if remark.text not in shown]

    @property
    def checks(self) -> list[Remark]:
        return self._remarks("checks")

    @property
    def warnings(self) -> list[Remark]:
        return self._remarks("warnings")

    def _remarks(self, kind: str, most_of_a_card: int | None = None) -> list[Remark]:
        """Each sentence once, with the first card that has it."""
        remarks: dict[str, Remark] = {}
        for card in self.cards:
            for text in getattr(card, kind)[:most_of_a_card]:
                remarks.setdefault(text, Remark(text, card))
        return list(remarks.values())


def read_chapters(cards: Sequence[Path], left_out: Mapping[str, list[str]]) -> list[Chapter]:
    """A chapter for each study in `left_out`, with its cards in the order given."""
    return [
        Chapter(
            study,
            *STUDIES[study],
            cards=[_read_card(card) for card in cards if card.parents[1].name == study],
            left_out=sentences,
        )
        for study, sentences in left_out.items()
    ]


def _read_card(path: Path) -> Card:
    record = read_json(path, "card")
    study, name, kind = record["study"], record["name"], record["kind"]
    words = ("title", "caption", "simulated", "findings", "checks", "warnings")
    parts = {key: record[key] for key in (*words, "header", "rows", "all_rows") if key in record}
    if kind != "notes":
        stem = f"{study}/{kind}s/{name}"
        results = path.parents[2]
        parts["download"] = embed_csv(results / f"{stem}.csv", f"{stem}.csv", f"{study}_{name}")
        if kind == "figure":
            parts["picture"] = embed_picture(results / f"{stem}.png")
    return Card(anchor=f"{study}-{name}", **parts)


def _column_kind(cells: list[str]) -> str:
    """`number`, `word` or `prose`, which decides a column's alignment and wrapping."""
    filled = [cell for cell in cells if cell]
    if 2 * sum(bool(_NUMERIC.fullmatch(cell)) for cell in filled) > len(filled):
        return "number"
    return "prose" if any(len(cell) > _LONG_CELL for cell in filled) else "word"
