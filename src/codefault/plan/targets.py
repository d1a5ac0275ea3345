"""What a config asks for, gathered from the studies' plans."""

import importlib
from types import ModuleType

from codefault.config.settings import Settings


def _plan(study: str) -> ModuleType:
    return importlib.import_module(f"codefault.plan.{study}")


def study_cards(settings: Settings, study: str) -> list[str]:
    return [f"{study}/cards/{name}.json" for name in _plan(study).cards(settings)]


def study_ledgers(settings: Settings, study: str) -> list[str]:
    return [f"{study}/replication.csv"] if _plan(study).has_ledger(settings) else []


def study_files(settings: Settings, study: str) -> list[str]:
    return study_cards(settings, study) + study_ledgers(settings, study)


def cards(settings: Settings) -> list[str]:
    return [card for study in settings.active_studies for card in study_cards(settings, study)]


def ledgers(settings: Settings) -> list[str]:
    return [file for study in settings.active_studies for file in study_ledgers(settings, study)]


def left_out(settings: Settings) -> dict[str, list[str]]:
    """Per study, sentences on what the data cannot give and what would bring it back."""
    return {study: _plan(study).left_out(settings) for study in settings.active_studies}
