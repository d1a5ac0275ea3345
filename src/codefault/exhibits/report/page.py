"""Filling the report's templates."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import jinja2
import yaml
from markupsafe import Markup, escape

from codefault.exhibits.report.attachments import Download
from codefault.exhibits.report.opening import Opening
from codefault.exhibits.report.remarks import remarks
from codefault.exhibits.report.replication import EVIDENCE, LedgerSummary, ledger_number
from codefault.locations import PIPELINE

_SETTING = re.compile(r"`([^`\n]{1,80})`")


def render_page(
    opening: Opening,
    ledger: LedgerSummary,
    ledger_download: Download,
    provenance: Mapping[str, Any],
) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(PIPELINE / "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        sentence=_sentence, counted=_counted, ledger_number=ledger_number, grouped="{:,}".format
    )
    templates.globals["merged"] = remarks
    return templates.get_template("page.html.j2").render(
        opening=opening,
        chapters=opening.chapters,
        ledger=ledger,
        ledger_download=ledger_download,
        evidence=EVIDENCE,
        provenance=provenance,
        config=yaml.safe_dump(
            provenance["config"], sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        built=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
    )


def _sentence(text: str) -> Markup:
    """Plain text, in which backticks mark the name of a setting."""
    return Markup(_SETTING.sub(r"<code>\1</code>", str(escape(text))))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
