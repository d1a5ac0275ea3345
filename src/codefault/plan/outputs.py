"""The files of an exhibit, as a rule's outputs."""

from typing import Any

from snakemake.io import ReportObject, flag

from codefault.locations import PIPELINE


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


def _shown(path: str, study: str, name: str) -> Any:
    """Mark a file for `snakemake --report`."""
    labels = {"exhibit": name, "results": "{run}"}
    caption = str(PIPELINE / "report" / "caption.rst")
    return flag(path, "report", ReportObject(caption, study, None, labels, [], None))
