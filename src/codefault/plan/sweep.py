"""What a sweep gathers, and the check that every point can make it."""

from collections.abc import Sequence
from typing import get_args

from codefault.config.settings import Settings, Study
from codefault.errors import InputError, suggestion
from codefault.plan import targets
from codefault.plan.wiring import Wiring


def point_files(wiring: Wiring) -> list[str]:
    """Each point's table, and its report if the sweep asks for reports."""
    if (sweep := wiring.settings.sweep) is None:
        return []
    names = [sweep.table, *["report.html"] * sweep.reports]
    return [f"{point.folder}/{name}" for point in wiring.points for name in names]


def check_table(wiring: Wiring) -> None:
    """Refuse a table that some point does not make, before any job starts."""
    if (sweep := wiring.settings.sweep) is None:
        return
    study = sweep.table.partition("/")[0]
    for point in wiring.points:
        studies = [study] if study in get_args(Study) else point.settings.active_studies
        known = _tables(wiring, point.settings, studies)
        if sweep.table not in known:
            raise InputError(
                f"sweep.table: the point {point.values} makes no table '{sweep.table}'. Name a CSV "
                f"file by its place in the results folder. {suggestion(sweep.table, known)}"
            )


def _tables(wiring: Wiring, settings: Settings, studies: Sequence[str]) -> list[str]:
    cards = [card for study in studies for card in targets.study_cards(settings, study)]
    ledgers = [file for study in studies for file in targets.study_ledgers(settings, study)]
    files = [file for card in cards for file in wiring.exhibit_files(card)]
    return [*(file for file in files if file.endswith(".csv")), *ledgers, "replication.csv"]
