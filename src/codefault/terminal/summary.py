"""The last lines of a run: what it found, or why it stopped."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from codefault.plan.failures import MARK

_HEADLINES, _SENTENCES, _CAUSES = 6, 4, 3
# Names from the user's data must not move the cursor.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    return _CONTROL.sub(" ", text)


def findings(summary: Mapping[str, Any], width: int | None = None) -> list[str]:
    """The top of `summary.json`. Sentences are wrapped if a width is given."""
    lines = ["", "The data is simulated."] if summary.get("simulated") else []
    if headlines := summary["headlines"][:_HEADLINES]:
        labels, values = (max(len(each[key]) for each in headlines) for key in ("label", "value"))
        lines.append("")
        for each in headlines:
            start = f"  {each['label']:<{labels}}  {each['value']:>{values}}  "
            lines += _wrapped(each["note"] or "", start, width)
    for title in ("findings", "warnings"):
        if sentences := summary[title]:
            shown = sentences[:_SENTENCES]
            count = f" ({len(shown)} of {len(sentences)})" if shown != sentences else ""
            lines += ["", f"{title.capitalize()}{count}"]
            lines += [line for sentence in shown for line in _wrapped(sentence, "  - ", width)]
    return lines


def refusal(causes: Sequence[str], log: Path) -> list[str]:
    """Ends with a cause, whatever else there is to say."""
    more = len(causes) - _CAUSES
    lines = [f"{more} more causes are in {log}."] if more > 0 else []
    shown = causes[:_CAUSES] or [f"Snakemake failed. Its account is in {log}."]
    return lines + [printable(f"{MARK}{cause}") for cause in shown]


def _wrapped(text: str, start: str, width: int | None) -> list[str]:
    text = " ".join(printable(text).split())
    start = printable(start)
    if not text or width is None or width - len(start) < 20:
        return [(start + text).rstrip()]
    indent = " " * len(start)
    return textwrap.wrap(
        text, width, initial_indent=start, subsequent_indent=indent, break_on_hyphens=False
    )
