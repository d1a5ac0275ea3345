"""The joined ledger and the report."""

from pathlib import Path

from codefault.exhibits.ledger import read_rows, write_rows
from codefault.exhibits.report.attachments import embed_csv
from codefault.exhibits.report.chapters import read_chapters
from codefault.exhibits.report.opening import Opening
from codefault.exhibits.report.page import render_page
from codefault.exhibits.report.replication import LedgerSummary
from codefault.storage import read_json, write_json, write_text


def join_ledgers(ledgers: list[Path], joined: Path) -> None:
    write_rows([{**row} for ledger in ledgers for row in read_rows(ledger)], joined)


def report(
    cards: list[Path],
    ledger: Path,
    provenance: Path,
    left_out: dict[str, list[str]],
    places: dict[str, str],
    page: Path,
    summary: Path,
) -> None:
    opening = Opening(read_chapters(cards, left_out, places))
    text = render_page(
        opening,
        LedgerSummary(read_rows(ledger)),
        embed_csv(ledger, ledger.name, ledger.stem),
        read_json(provenance, "provenance"),
    )
    write_json(opening.summary(), summary, "summary")
    write_text(text, page)
