"""The cards of each study, arranged for the page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from codefault.exhibits.report.card import Card, read_card
from codefault.exhibits.report.remarks import Remark, remarks

# In the page's order.
STUDIES = {
    "portfolio": ("The loan book", "How much may the book lose, and through which borrowers?"),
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
    "coverage": ("Coverage of the VaR", "Is each model's VaR breached as often as it claims?"),
}


@dataclass(frozen=True)
class Chapter:
    """One study's part of the report."""

    study: str
    title: str
    question: str
    cards: list[Card]
    left_out: list[str]

    def exhibits(self, *places: str) -> list[Card]:
        return [card for card in self.cards if card.download and card.place in places]

    @property
    def simulated(self) -> bool:
        # A diagram has no data, so only the cards that speak of results count.
        speaking = [card for card in self.cards if card.findings or card.checks] or self.cards
        return bool(speaking) and all(card.simulated for card in speaking)

    @property
    def checks(self) -> list[Remark]:
        return remarks(self.cards, "checks")

    @property
    def warnings(self) -> list[Remark]:
        return remarks(self.cards, "warnings")


def read_chapters(
    cards: Sequence[Path], left_out: Mapping[str, list[str]], places: Mapping[str, str]
) -> list[Chapter]:
    """A chapter for each study in `left_out`, with its cards in the order given."""
    return [
        Chapter(
            study,
            *words,
            cards=[
                read_card(card, places[f"{study}/{card.stem}"])
                for card in cards
                if card.parents[1].name == study
            ],
            left_out=left_out[study],
        )
        for study, words in STUDIES.items()
        if study in left_out
    ]
