"""One exhibit as the page shows it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from codefault.exhibits.cards import Headline
from codefault.exhibits.report.attachments import Download, Picture, embed_csv, embed_picture
from codefault.storage import read_json

_NUMERIC = re.compile(r"[\s(\[<>≤≥≈±+−-]*\.?\d(?:[\d\s.,;%*()\[\]eE±+−–-]|m|bn|tn|to)*|-?inf")
_LONG_CELL = 32


@dataclass(frozen=True)
class Card:
    """`place` is that of the exhibit's declaration."""

    anchor: str
    place: str
    title: str
    caption: str
    simulated: bool
    headlines: list[Headline]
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


def read_card(path: Path, place: str) -> Card:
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
    headlines = [Headline(*each) for each in record["headlines"]]
    return Card(anchor=f"{study}-{name}", place=place, headlines=headlines, **parts)


def _column_kind(cells: list[str]) -> str:
    """`number`, `word` or `prose`, which decides a column's alignment and wrapping."""
    filled = [cell for cell in cells if cell]
    if 2 * sum(bool(_NUMERIC.fullmatch(cell)) for cell in filled) > len(filled):
        return "number"
    return "prose" if any(len(cell) > _LONG_CELL for cell in filled) else "word"
