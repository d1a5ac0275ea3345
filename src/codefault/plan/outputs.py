"""The files of an exhibit, as a rule's outputs."""

import html
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.io import ReportObject, flag

from codefault.locations import PIPELINE

_EXHIBIT = re.compile(r"/(cards|tables|figures)/[^/]+$")


def exhibit_outputs(kind: str, study: str, name: str) -> dict[str, Any]:
    """The card, and the files of a table or a figure. Notes have a card alone."""
    files = {"card": f"{{run}}/{study}/cards/{name}.json"}
    stem = f"{{run}}/{study}/{kind}s/{name}"
    if kind == "table":
        files |= {"csv": _shown(f"{stem}.csv", study, name), "tex": f"{stem}.tex"}
    if kind == "figure":
        drawn = {"png": _shown(f"{stem}.png", study, name), "pdf": f"{stem}.pdf"}
        files |= {**drawn, "csv": f"{stem}.csv"}
    return files


def is_exhibit(outputs: Iterable[str]) -> bool:
    """Whether a rule with these outputs makes exhibits and nothing else."""
    return all(_EXHIBIT.search(str(file)) for file in outputs)


def captions(outputs: Iterable[str]) -> dict[str, tuple[str, str]]:
    """For `snakemake --report`: each table's and figure's title and caption, as a line of HTML."""
    found = {}
    for file in map(Path, outputs):
        if (file.parent.name, file.suffix) in (("tables", ".csv"), ("figures", ".png")):
            with suppress(OSError, ValueError):
                card = json.loads((file.parents[1] / "cards" / f"{file.stem}.json").read_bytes())
                title = card["title"] + (" (simulated data)" if card["simulated"] else "")
                found[str(file)] = _html_line(title), _html_line(card["caption"])
    return found


def _html_line(text: str) -> str:
    # Snakemake copies params into a script of its page, so they are escaped before it sees them.
    return html.escape(" ".join(text.split()))


def _shown(path: str, study: str, name: str) -> Any:
    """Mark a file for `snakemake --report`."""
    labels = {"exhibit": name, "results": "{run}"}
    caption = str(PIPELINE / "report" / "caption.rst")
    return flag(path, "report", ReportObject(caption, study, None, labels, [], None))
