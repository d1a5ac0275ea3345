"""The files of an exhibit, as a rule's outputs."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.io import ReportObject, flag

from codefault.locations import PIPELINE

_EXHIBIT = re.compile(r"/(cards|tables|figures)/[^/]+$")


def notes(study: str, name: str) -> dict[str, Any]:
    """A card with sentences for the report, and no table or figure."""
    return {"card": f"{{run}}/{study}/cards/{name}.json"}


def table(study: str, name: str) -> dict[str, Any]:
    stem = f"{{run}}/{study}/tables/{name}"
    return {**notes(study, name), "csv": _shown(f"{stem}.csv", study, name), "tex": f"{stem}.tex"}


def figure(study: str, name: str) -> dict[str, Any]:
    stem = f"{{run}}/{study}/figures/{name}"
    drawn = {"png": _shown(f"{stem}.png", study, name), "pdf": f"{stem}.pdf"}
    return {**notes(study, name), **drawn, "csv": f"{stem}.csv"}


def is_exhibit(outputs: Iterable[str]) -> bool:
    """Whether a rule with these outputs makes exhibits and nothing else."""
    return all(_EXHIBIT.search(str(file)) for file in outputs)


def captions(outputs: Iterable[str]) -> dict[str, tuple[str, str]]:
    """For `snakemake --report`: the title and caption of each table and figure that is made."""
    found = {}
    for file in map(Path, outputs):
        if (file.parent.name, file.suffix) in (("tables", ".csv"), ("figures", ".png")):
            with suppress(OSError, ValueError):
                card = json.loads((file.parents[1] / "cards" / f"{file.stem}.json").read_bytes())
                title = card["title"] + (" (simulated data)" if card["simulated"] else "")
                found[str(file)] = " ".join(title.split()), " ".join(card["caption"].split())
    return found


def _shown(path: str, study: str, name: str) -> Any:
    """Mark a file for `snakemake --report`."""
    labels = {"exhibit": name, "results": "{run}"}
    caption = str(PIPELINE / "report" / "caption.rst")
    return flag(path, "report", ReportObject(caption, study, None, labels, [], None))
