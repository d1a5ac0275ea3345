"""Gathering a sweep's points."""

from pathlib import Path

from codefault.config.sweep import SweepSettings
from codefault.exhibits.sweep import gather_points, mean_figure, means_over_seeds
from codefault.plan.points import grid_points
from codefault.storage import atomic_path, write_csv


def summarise(
    sweep: SweepSettings, seed: int, summary: Path, means: Path, png: Path, pdf: Path
) -> None:
    rows = gather_points(summary.parent, dict(grid_points(sweep.grid)), sweep, seed)
    averages = means_over_seeds(rows, sweep)
    simulated = "data_source" in rows and bool(rows["data_source"].eq("simulated").any())
    figure = mean_figure(averages, sweep, simulated)
    write_csv(rows, summary)
    write_csv(averages, means)
    with atomic_path(png) as scratch:
        figure.savefig(scratch, dpi=130)
    with atomic_path(pdf) as scratch:
        figure.savefig(scratch, metadata={"CreationDate": None})
