"""Show what happened to the input's rows, and what the panel holds."""

from pathlib import Path

from codefault.data.panel import PanelInfo, read_panel
from codefault.exhibits.cards import save_notes, save_table
from codefault.exhibits.distress import sample


def checks(info: Path, card: Path) -> None:
    save_notes(sample.data_checks(PanelInfo.load(info)), card)


def summary(panel: Path, info: Path, card: Path) -> None:
    facts = PanelInfo.load(info)
    columns = [name for name in ("_id", "_period", "_event", "_exposure") if name in facts.roles]
    save_table(sample.data_summary(read_panel(panel, columns), facts), card)
