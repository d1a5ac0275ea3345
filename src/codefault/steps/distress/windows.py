"""Finding the training windows in the panel."""

from pathlib import Path

from codefault.data.panel import PanelInfo, read_panel
from codefault.data.windows import plan_windows
from codefault.storage import write_json


def find(
    panel: Path,
    info: Path,
    gap: int,
    min_history: int,
    periods: list[str] | None,
    refit_every: int,
    windows: Path,
) -> None:
    described = PanelInfo.load(info)
    if described.cross_section:
        plan = {"train": [0]}
    else:
        events = read_panel(panel, ["_period", "_event"]).groupby("_period")["_event"].sum()
        plan = plan_windows(events, described.per_year, gap, min_history, periods, refit_every)
    write_json({"windows": plan}, windows, "windows")
