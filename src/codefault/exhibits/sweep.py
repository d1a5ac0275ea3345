"""A sweep's summary: every row of its points' tables, and their means over seeds."""

import json
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codefault.config.sweep import SweepSettings
from codefault.errors import InputError, suggestion
from codefault.exhibits.names import MODEL_COLOURS, MODEL_LABELS, MODEL_MARKERS, PALETTE
from codefault.exhibits.style import new_figure

_MOST_PANELS = 6
_MARKERS = "o^sDPvX*"
_AS_NUMBERS = {"True": "1", "False": "0", "": "nan"}


def gather_points(
    folder: Path, points: Mapping[str, Mapping[str, Any]], sweep: SweepSettings, seed: int
) -> pd.DataFrame:
    """All rows, each with its point's folder, grid values and seed. Cells keep their text."""
    tables = []
    for name, values in points.items():
        table = pd.read_csv(folder / name / sweep.table, dtype=str, na_filter=False)
        labels = {key: _text(value) for key, value in values.items()}
        labels = {"point": name, **labels, "seed": labels.get("seed", str(seed))}
        table = table.rename(columns={key: f"table.{key}" for key in labels})
        tables.append(pd.concat([pd.DataFrame(labels, index=table.index), table], axis=1))
    return pd.concat(tables, ignore_index=True).fillna("")


def means_over_seeds(rows: pd.DataFrame, sweep: SweepSettings) -> pd.DataFrame:
    """Each metric averaged over a seed's rows, then its mean and spread over the seeds."""
    _check_columns(rows, sweep)
    keys = [*_varied(sweep), *sweep.by]
    names = [*_varied(sweep), *_by_in_means(sweep), "metric"]
    tables = []
    for metric in sweep.metrics:
        values = rows[[*keys, "seed"]].assign(_metric=metric, _value=_numbers(rows, metric, sweep))
        by_seed = values.groupby([*keys, "_metric", "seed"], sort=False)["_value"].mean()
        spread = by_seed.groupby([*keys, "_metric"], sort=False).agg(
            seeds="count", mean="mean", sd="std", lowest="min", highest="max"
        )
        tables.append(spread.rename_axis(names).reset_index())
    return pd.concat(tables, ignore_index=True)


def mean_figure(means: pd.DataFrame, sweep: SweepSettings, simulated: bool) -> Figure:
    """A row of panels for each metric. The grid's first key runs along, its others across."""
    varied = _varied(sweep)
    panel_of = _joined(means, varied[1:], named=True)
    line_of = _joined(means, _by_in_means(sweep), named=len(sweep.by) > 1)
    all_panels, all_lines = list(panel_of.unique()), list(line_of.unique())
    panels, lines = all_panels[:_MOST_PANELS], all_lines[: len(PALETTE)]
    options = sweep.grid[varied[0]] if varied else ["all seeds"]
    places = _places(options)
    place_of = (
        means[varied[0]].map(dict(zip(map(_text, options), places, strict=True)))
        if varied
        else pd.Series(0.0, means.index)
    )
    gap = np.diff(np.sort(places)).min() if len(places) > 1 else 1.0

    width, height = max(7.0, 3.2 * len(panels) + 1), 2.3 * len(sweep.metrics) + 1.6
    figure, axes = new_figure(
        len(sweep.metrics), len(panels), width, height, squeeze=False, sharex=True, sharey="row"
    )
    for row, metric in zip(axes, sweep.metrics, strict=True):
        row[0].set_ylabel(metric)
        for panel_axes, panel in zip(row, panels, strict=True):
            for number, line in enumerate(lines):
                chosen = (means["metric"] == metric) & (panel_of == panel) & (line_of == line)
                # Lines stand a little apart, so that their bars do not hide each other.
                shift = 0.04 * gap * (number - (len(lines) - 1) / 2)
                shown = means[chosen].assign(_place=place_of[chosen] + shift)
                _draw(panel_axes, shown, _line_style(line, lines), _is_numeric(options))
    for top, bottom, panel in zip(axes[0], axes[-1], panels, strict=True):
        top.set_title("\n".join(textwrap.fill(part, 40) for part in panel.split("; ")))
        _label_axis(bottom, varied[0] if varied else "", options, places)

    if sweep.by:
        handles, labels = axes[0, 0].containers, [MODEL_LABELS.get(line, line) for line in lines]
        columns = max(1, min(len(lines), int(width * 12 / (max(map(len, labels)) + 8))))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)
    title = _title(sweep, simulated)
    if len(panels) < len(all_panels) or len(lines) < len(all_lines):
        title += (
            f". Shown: {len(panels)} of {len(all_panels)} panels and {len(lines)} of "
            f"{len(all_lines)} lines; means.csv has all"
        )
    wrapped = textwrap.fill(title, int(width * 10.5))
    figure.suptitle(wrapped, x=0.01, ha="left", fontsize=10.5, fontweight="bold")
    return figure


def _check_columns(rows: pd.DataFrame, sweep: SweepSettings) -> None:
    if rows.empty:
        raise InputError(f"sweep.table: {sweep.table} has no rows at any point. Name another.")
    columns = [name for name in rows.columns if name not in ("point", "seed", *sweep.grid)]
    for setting, names in (("by", sweep.by), ("metrics", sweep.metrics)):
        for name in names:
            if name not in columns:
                raise InputError(
                    f"sweep.{setting}: {sweep.table} has no column '{name}'. "
                    f"{suggestion(name, columns)} The finished points are kept."
                )


def _numbers(rows: pd.DataFrame, metric: str, sweep: SweepSettings) -> pd.Series:
    try:
        return rows[metric].replace(_AS_NUMBERS).astype(object).astype(float)
    except ValueError:
        raise InputError(
            f"sweep.metrics: the column '{metric}' of {sweep.table} holds text, which has no mean. "
            "Move it to sweep.by. The finished points are kept."
        ) from None


def _varied(sweep: SweepSettings) -> list[str]:
    return [key for key in sweep.grid if key != "seed"]


def _by_in_means(sweep: SweepSettings) -> list[str]:
    taken = ("metric", "seeds", "mean", "sd", "lowest", "highest")
    return [f"table.{name}" if name in taken else name for name in sweep.by]


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _joined(means: pd.DataFrame, keys: list[str], named: bool) -> pd.Series:
    labels = [
        "; ".join(f"{key} = {row[key]}" if named else row[key] for key in keys)
        for row in means.to_dict("records")
    ]
    return pd.Series(labels, means.index)


def _is_numeric(options: list[Any]) -> bool:
    return all(type(option) in (int, float) for option in options)


def _places(options: list[Any]) -> list[float]:
    return [float(value) for value in (options if _is_numeric(options) else range(len(options)))]


def _line_style(line: str, lines: list[str]) -> dict[str, str]:
    if set(lines) <= MODEL_LABELS.keys():
        return {"color": MODEL_COLOURS[line], "marker": MODEL_MARKERS[line]}
    return {"color": PALETTE[lines.index(line)], "marker": _MARKERS[lines.index(line)]}


def _draw(axes: Axes, means: pd.DataFrame, style: dict[str, Any], joined: bool) -> None:
    means = means[np.isfinite(means["mean"])].sort_values("_place")
    reach = np.abs([means["mean"] - means["lowest"], means["highest"] - means["mean"]])
    line = "-" if joined else "none"
    axes.errorbar(means["_place"], means["mean"], reach, linestyle=line, linewidth=1.2, **style)


def _label_axis(axes: Axes, key: str, options: list[Any], places: list[float]) -> None:
    axes.set_xlabel(key)
    if not _is_numeric(options):
        axes.set_xlim(-0.5, len(options) - 0.5)
    if not _is_numeric(options) or len(options) <= 8:
        axes.set_xticks(places, [textwrap.fill(_text(option), 16) for option in options])


def _title(sweep: SweepSettings, simulated: bool) -> str:
    seeds = len(sweep.grid.get("seed", [None]))
    spread = f"over {seeds} seeds, with bars from the lowest seed to the highest"
    source = " (simulated data)" if simulated else ""
    return f"{sweep.table}{source}: means {spread if seeds > 1 else 'at each point, from one seed'}"
