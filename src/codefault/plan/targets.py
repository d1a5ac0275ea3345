"""What a config asks for, gathered from the studies' plans."""

import importlib
from types import ModuleType

from codefault.config.settings import Settings
from codefault.plan.exhibits.declare import Declared


def _plan(study: str) -> ModuleType:
    return importlib.import_module(f"codefault.plan.{study}")


def declared(study: str) -> list[Declared]:
    exhibits: list[Declared] = _plan(f"exhibits.{study}").EXHIBITS
    return exhibits


def study_cards(settings: Settings, study: str) -> list[str]:
    return [f"{study}/cards/{e.name}.json" for e in declared(study) if not e.lacks(settings)]


def study_ledgers(settings: Settings, study: str) -> list[str]:
    return [f"{study}/replication.csv"] if _plan(study).has_ledger(settings) else []


def study_files(settings: Settings, study: str) -> list[str]:
    return study_cards(settings, study) + study_ledgers(settings, study)


def cards(settings: Settings) -> list[str]:
    return [card for study in settings.active_studies for card in study_cards(settings, study)]


def places(settings: Settings) -> dict[str, str]:
    return {f"{s}/{e.name}": e.place for s in settings.active_studies for e in declared(s)}


def ledgers(settings: Settings) -> list[str]:
    return [file for study in settings.active_studies for file in study_ledgers(settings, study)]


def claims(settings: Settings) -> list[str]:
    built = cards(settings)
    studies = [study for study in settings.active_studies if f"{study}/cards/claims.json" in built]
    return [f"{study}/tables/claims.csv" for study in studies]


def left_out(settings: Settings) -> dict[str, list[str]]:
    """Per study, sentences on what the data cannot give and what would bring it back."""
    return {study: _left_out(settings, study) for study in settings.active_studies}


def _left_out(settings: Settings, study: str) -> list[str]:
    by_cure: dict[str, list[str]] = {}
    for exhibit in declared(study):
        if cures := [need.cure for need in exhibit.lacks(settings) if need.cure]:
            by_cure.setdefault(", and ".join(cures), []).append(exhibit.label)
    plan = _plan(study)
    return (plan.remarks(settings) if hasattr(plan, "remarks") else []) + [
        f"Left out: {'; '.join(labels)}. To bring that back, add {cure}."
        for cure, labels in by_cure.items()
    ]
