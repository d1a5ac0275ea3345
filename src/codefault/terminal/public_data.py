"""`codefault claims`: the papers' claims on every public data set that is in data/."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml

from codefault.errors import InputError, suggestion
from codefault.exhibits.claims.overview import NOT_TRIED, markdown_table
from codefault.exhibits.claims.table import joined
from codefault.locations import PIPELINE
from codefault.storage import write_csv, write_text
from codefault.terminal.launch import run_pipeline

Config = dict[str, Any]

OVERLAYS = PIPELINE / "workflow" / "configs"
_PAPERS_MODELS = ["glm", "gam", "boost", "glmm"]
_COUNTS = "distress/tables/graded_counts.csv"


class DataSet(NamedTuple):
    """`sector` is the column that stands for industry when a panel is turned into counts."""

    label: str
    caveat: str = ""
    sector: str | None = None


DATA_SETS = {
    "american_bankruptcy": DataSet(
        "US firms",
        "the file has implausibly few failures before 2003, which inflates the frailty and its "
        "persistence.",
    ),
    "us_banks": DataSet("US banks", "only banks that failed or lasted to 1999 are in the file."),
    "lending_club": DataSet("Lending Club", sector="purpose"),
    "sp_defaults": DataSet("S&P counts"),
    "sba_loans": DataSet("SBA loans"),
}


def try_claims(names: Sequence[str], folder: Path, arguments: Sequence[str] = ()) -> int:
    """Run these data sets, or all, and write the table. The status is 1 if a study stopped.

    Each study is a run of its own, so that one that stops takes no other with it.
    """
    if unknown := [name for name in names if name not in DATA_SETS]:
        hint = suggestion(unknown[0], list(DATA_SETS))
        raise InputError(f"there is no public data set '{unknown[0]}'. {hint}")
    found: list[pd.DataFrame] = []
    labels: dict[str, str] = {}
    remarks: list[str] = []
    status = 0
    for name in [name for name in DATA_SETS if name in names or not names]:
        sections, label = _sections(name), DATA_SETS[name].label
        file = next(iter(sections.values()))["data"]
        if not Path(file).is_file():
            remarks.append(f"{label}: {file} is absent. {name}.yaml says where to get it.")
            continue
        if caveat := DATA_SETS[name].caveat:
            remarks.append(f"{label}: {caveat}")
        for study, section in _studies(name, sections, folder, remarks):
            print(f"\n{label}: {study}", file=sys.stderr, flush=True)
            if table := _run_study(study, section, folder / f"{name}-{study}", arguments):
                found.append(joined([table]).assign(data=name))
                labels[name] = label
            else:
                status = 1
                remarks.append(f"{label}: the {study} study stopped, for the reason given above.")
    closing = "".join(f"- {remark}\n" for remark in dict.fromkeys(remarks))
    if not found:
        for stale in ("findings.csv", "claims.md"):
            (folder / stale).unlink(missing_ok=True)
        raise InputError(f"no public data set could be run.\n{closing}The configs: {OVERLAYS}")
    findings = pd.concat(found, ignore_index=True)
    write_csv(findings, folder / "findings.csv")
    verdicts, numbers = (markdown_table(findings, labels, shown) for shown in (False, True))
    key = f"{NOT_TRIED} marks a claim that was not tried on that data."
    page = f"{verdicts}\n{key} With the estimates and their 95% intervals:\n\n{numbers}\n{closing}"
    write_text(page.rstrip() + "\n", folder / "claims.md")
    print(f"\n{verdicts}\n{closing}Wrote {folder / 'claims.md'} and {folder / 'findings.csv'}.")
    return status


def _sections(name: str) -> dict[str, Config]:
    """The overlay's settings for those studies that have claims."""
    overlay = yaml.safe_load((OVERLAYS / f"{name}.yaml").read_text(encoding="utf-8"))
    return {study: overlay[study] for study in ("distress", "cycle", "network") if study in overlay}


def _studies(
    name: str, sections: dict[str, Config], folder: Path, remarks: list[str]
) -> Iterator[tuple[str, Config]]:
    """Each study with only the models that its claims need. A panel's counts follow the panel."""

    def if_present(macro: Config | None) -> Config | None:
        if macro and not Path(macro["data"]).is_file():
            remarks.append(f"{macro['data']} is absent, so the claims that need it are not tried.")
            return None
        return macro

    sector, graded = DATA_SETS[name].sector, folder / f"{name}-distress" / _COUNTS
    for study, section in sections.items():
        if study == "cycle":
            yield study, _cycle(section, if_present(section.get("macro")))
        elif study == "network":
            yield study, section
        else:
            panel = {**section, "models": _PAPERS_MODELS, "macro": if_present(section.get("macro"))}
            panel["columns"] = {**section["columns"], "sector": sector, "exposure": None}
            # These belong to the joint model and the forward hazards, which no claim needs.
            yield study, {key: panel[key] for key in panel if key not in ("joint", "horizon")}
            if _has_periods(section) and graded.is_file():
                counts = {"data": graded.as_posix(), "columns": {"sector": sector and "sector"}}
                index = _sections("sp_defaults")["cycle"]["macro"]
                yield "cycle", _cycle(counts, if_present(index))


def _cycle(section: Config, macro: Config | None) -> Config:
    models = [0, 1] + [2] * bool(macro) + [4] * bool(section["columns"].get("sector"))
    return {**section, "macro": macro, "models": models}


def _has_periods(section: Config) -> bool:
    return bool(section["columns"].get("period") or section.get("spells"))


def _run_study(study: str, section: Config, folder: Path, arguments: Sequence[str]) -> Path | None:
    """The study's table of claims, or None if the run stopped."""
    config, table = folder / "config.yaml", folder / study / "tables" / "claims.csv"
    settings = {"results": folder.as_posix(), "studies": [study], study: section}
    write_text(yaml.safe_dump(settings, sort_keys=False, allow_unicode=True), config)
    targets = [table] + [folder / _COUNTS] * (study == "distress" and _has_periods(section))
    if run_pipeline([*map(Path.as_posix, targets), "--configfile", str(config), *arguments]):
        # Counts from an earlier file must not pass for this one's.
        for target in targets:
            target.unlink(missing_ok=True)
        return None
    return table
