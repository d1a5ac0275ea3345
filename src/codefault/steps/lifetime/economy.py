"""Laying each scenario over the periods ahead of the book, as its model sees the economy."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codefault.config.lifetime import MOST_UNASKED_YEARS, Scenario
from codefault.data.book import BookInfo
from codefault.data.lifetime import LifetimeInfo
from codefault.data.scenarios import read_scenario
from codefault.errors import InputError
from codefault.models.horizon.prospects import load_hazards
from codefault.reading.periods import PERIOD_NAMES, period_label
from codefault.storage import write_parquet

_STANDARD_ERRORS = 1.645
_COLUMNS = ["scenario", "series", "period", "ahead", "value", "lowest", "highest"]


def lay_out(
    book: Path,
    info: Path,
    fitted: Path | None,
    stored: Path | None,
    scenarios: dict[str, Scenario],
    periods: int | None,
    life: int,
    economy: Path,
    remarks: Path,
) -> None:
    """Without `scenarios`, two are made up.

    Paths are cut where neither the table's `periods` nor any loan's life needs them.
    """
    hazards = fitted or stored
    assert hazards
    described, scorer = BookInfo.load(info), load_hazards(hazards)
    model: Any = scorer.model
    period = scorer.next_period if described.period is None else described.period
    per_year, said = described.per_year, LifetimeInfo()
    if scenarios:
        _refuse_unless_reacting(model, next(iter(scenarios)), per_year)
        paths = {}
        for name, scenario in scenarios.items():
            paths[name], notes = read_scenario(name, scenario, model.lags, period, per_year)
            said.checks += notes
        said.warnings += _unshown_effects(model)
    else:
        paths = _made_up(model, period, periods or 1)
        said.checks += [
            "The scenarios are made up for the simulated data: the economy stays in the middle of "
            "the range seen, or at its worse end. They take no part in the expected credit loss."
        ] * bool(paths)
    if late := [f"'{name}'" for name, lag in getattr(model, "lags", {}).items() if lag]:
        said.checks.append(
            f"The model sees {' and '.join(late)} one period late, as it did in training, so the "
            "first period ahead has the value already known. After a scenario ends, the series "
            "follow their own dynamics."
        )

    remaining = pd.read_parquet(book).get("remaining")
    longest = max(life, per_year) if remaining is None else int(remaining.max())
    used = max(periods or MOST_UNASKED_YEARS * per_year, longest, 2)
    frames = []
    for name, path in paths.items():
        for series, values in path.iloc[:used].items():
            lowest, highest = model.ranges[series]
            values = values.dropna()
            own = {"period": values.index, "ahead": values.index - period + 1, "value": values}
            frames.append(
                pd.DataFrame(own).assign(
                    scenario=name, series=series, lowest=lowest, highest=highest
                )
            )
            said.warnings += _beyond_range(name, values, lowest, highest, per_year)
    write_parquet(
        pd.concat(frames)[_COLUMNS] if frames else pd.DataFrame(columns=_COLUMNS), economy
    )
    said.save(remarks)


def _refuse_unless_reacting(model: Any, name: str, per_year: int) -> None:
    if not getattr(model, "lags", None):
        raise InputError(
            f"portfolio.scenarios.{name}: the {model.name} model that scores the book has no "
            "economy-wide series in its equation, so no scenario could change its PDs. Use the "
            "joint model with series of `distress.macro` named in `distress.joint.macro`, or "
            "remove the scenarios."
        )
    if per_year not in PERIOD_NAMES:
        raise InputError(
            f"portfolio.periods_per_year is {per_year}, but scenarios need periods of whole "
            "months. Set it to that of the model's data: 1, 2, 4 or 12."
        )


def _unshown_effects(model: Any) -> list[str]:
    """Scenarios say little if no series' slope can be told from zero."""
    slopes = model.summary().set_index("term").loc[list(model.lags)]
    if (slopes["estimate"].abs() > _STANDARD_ERRORS * slopes["std_error"]).any():
        return []
    listed = "; ".join(
        f"'{name}' {row['estimate']:.2g} with standard error {row['std_error']:.2g}"
        for name, row in slopes.iterrows()
    )
    return [
        f"The data do not show that the scenarios' series move the PDs (slope on the logit: "
        f"{listed}). So the scenarios' expected losses may differ by chance, even in the wrong "
        "order. Do not rely on them as a stress test."
    ]


def _made_up(model: Any, period: int, periods: int) -> dict[str, pd.DataFrame]:
    def steady(values: dict[str, float]) -> pd.DataFrame:
        paths = {
            name: pd.Series(value, range(period + model.lags[name], period + periods + 1))
            for name, value in values.items()
        }
        return pd.DataFrame(paths, index=range(period, period + periods + 1))

    def harm(name: str, value: float) -> float:
        paths = model.paths(period, 2, None, steady({name: value}))
        return float(paths.shifts(np.zeros((1, paths.dimension))).sum())

    ranges = {name: model.ranges[name] for name in model.lags}
    middle = {name: float(np.mean(ends)) for name, ends in ranges.items()}
    worst = {name: max(ends, key=lambda end: harm(name, end)) for name, ends in ranges.items()}
    return {"baseline": steady(middle), "adverse": steady(worst)} if ranges else {}


def _beyond_range(
    scenario: str, values: pd.Series, lowest: float, highest: float, per_year: int
) -> list[str]:
    outside = values[(values < lowest) | (values > highest)]
    if outside.empty:
        return []
    furthest = outside.iloc[np.argmax(np.maximum(lowest - outside, outside - highest))]
    first, last = (period_label(outside.index[end], per_year) for end in (0, -1))
    when = first if len(outside) == 1 else f"{len(outside)} periods from {first} to {last}"
    return [
        f"In the scenario '{scenario}', '{values.name}' reaches {furthest:.4g} and leaves the "
        f"range that the model has seen, {lowest:.4g} to {highest:.4g}, for the losses of "
        f"{when}. Those are an extrapolation."
    ]
