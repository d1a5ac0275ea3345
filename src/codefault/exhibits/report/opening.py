"""The report's first screen, which the terminal repeats."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from codefault.exhibits.cards import Headline
from codefault.exhibits.report.card import Card
from codefault.exhibits.report.chapters import Chapter
from codefault.exhibits.report.remarks import Remark, remarks

_HEADLINES, _FIGURES, _FINDINGS, _CAUTIONS = 6, 2, 5, 3


@dataclass(frozen=True)
class Opening:
    chapters: list[Chapter]

    @property
    def simulated(self) -> bool:
        return all(chapter.simulated for chapter in self.chapters)

    @property
    def headlines(self) -> list[tuple[Headline, Card]]:
        cards = [card for chapter in self.chapters for card in chapter.cards]
        return [(line, card) for card in cards for line in card.headlines][:_HEADLINES]

    @property
    def figures(self) -> list[Card]:
        offered = [card for chapter in self.chapters for card in chapter.exhibits("opening")]
        return offered[:_FIGURES]

    @property
    def findings(self) -> list[Remark]:
        """The first finding of each main exhibit, from each study in turn."""
        by_study = [
            [
                Remark(card.findings[0], card)
                for card in chapter.exhibits("opening", "main")
                if card.findings
            ]
            for chapter in self.chapters
        ]
        return [each for turn in zip_longest(*by_study) for each in turn if each][:_FINDINGS]

    @property
    def warnings(self) -> list[Remark]:
        """All of them: about the headline numbers, then the data, then the other fits."""
        first = self._about_headlines
        fits = [each for chapter in self.chapters for each in chapter.warnings]
        said = {text for each in first for text in (each.text, *each.alike)}
        return first + self.data_warnings + [each for each in fits if each.text not in said]

    @property
    def data_warnings(self) -> list[Remark]:
        checks = [each for chapter in self.chapters for each in chapter.checks]
        return [each for each in checks if each.is_data_warning]

    @property
    def cautions(self) -> list[Remark]:
        """The warnings that stand beside the numbers."""
        return (self._about_headlines + self.data_warnings)[:_CAUTIONS]

    @property
    def _about_headlines(self) -> list[Remark]:
        return remarks([card for _, card in self.headlines], "warnings")

    def summary(self) -> dict[str, Any]:
        return {
            "simulated": self.simulated,
            "headlines": [line._asdict() for line, _ in self.headlines],
            "findings": [each.text for each in self.findings],
            "warnings": [str(each) for each in self.warnings],
        }
