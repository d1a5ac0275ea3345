"""Read or simulate the firms, and set the hold-out rows aside."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, IntArray
from codefault.config.base import SampleSettings
from codefault.config.network import NetworkColumns, SimulatedFirms
from codefault.data.network_sample import SampleInfo
from codefault.data.sample import prepare_sample
from codefault.errors import InputError
from codefault.models.network.splitting import last_groups, set_aside
from codefault.reading.reader import read_table, table_of_frame
from codefault.simulate.smes import FOLLOWS, VARIABLES, simulate_smes
from codefault.storage import write_parquet


def prepare(
    settings: SampleSettings,
    columns: NetworkColumns,
    simulation: SimulatedFirms,
    holdout: float,
    seed: int,
    sample: Path,
    info: Path,
    holdout_by: str | None = None,
) -> None:
    known, planted = {}, []
    if settings.data:
        table = read_table(settings.data, settings.read)
    else:
        rng = np.random.default_rng([seed, 2])
        firms = simulate_smes(simulation.firms, simulation.regions, simulation.sigma, rng)
        table = table_of_frame(firms, "the simulated firms")
        columns = NetworkColumns(event="failed", region="region", sector="sector")
        known = VARIABLES
        planted = [[a, b] for a, b in FOLLOWS.items() if b and simulation.sigma]
    prepared = prepare_sample(table, settings, columns.model_dump())
    frame = prepared.frame
    if "_holdout" in frame:
        raise InputError(f"{table.name}: a covariate cannot be called '_holdout'. Rename it.")
    events = frame["_event"].to_numpy() == 1
    times = _times(frame["_region"], str(columns.region))
    rng = np.random.default_rng([seed, 3])
    aside, split = _hold_out(frame, times, holdout, holdout_by, rng, table.name)
    if holdout and any(len(np.unique(events[rows])) < 2 for rows in (aside, ~aside)):
        raise InputError(
            f"{table.name}: {events.sum():,} events in {len(events):,} rows are too few to split "
            "into a training and a hold-out sample. Change `holdout` or `holdout_by`, or set "
            "`holdout: 0`."
        )
    frame["_holdout"] = aside
    write_parquet(frame, sample)
    definitions = {name: variable.label for name, variable in known.items()} | settings.derive
    categories = {name: variable.category for name, variable in known.items()}
    checks = [*prepared.checks, _describe_cells(frame), *split]
    simulated = settings.data is None
    SampleInfo(prepared.covariates, definitions, categories, checks, simulated, planted).save(info)


def _times(regions: pd.Series, column: str) -> IntArray | None:
    """Each row's place in time, if the regions are periods."""
    codes, labels = pd.factorize(regions.astype(str))
    is_named = re.search(r"(?i)year|period|quarter|month|date|time|vintage|cohort|^t$", column)
    try:
        periods = table_of_frame(pd.DataFrame({"region": labels}), "regions").periods("region")
    except InputError:
        numbers = pd.to_numeric(labels, errors="coerce")
        return np.asarray(numbers)[codes] if is_named and numbers.notna().all() else None
    # Postal codes can look like years, but do not follow one another as years do.
    years = periods.index / periods.per_year
    is_dense = years.min() > 1900 and years.max() < 2100 and np.ptp(years) < 2 * len(years)
    return periods.index[codes] if is_named or is_dense else None


def _hold_out(
    frame: pd.DataFrame,
    times: IntArray | None,
    share: float,
    by: str | None,
    rng: np.random.Generator,
    file: str,
) -> tuple[BoolArray, list[str]]:
    """The rows set aside, and what to tell the user of them."""
    if not share:
        return np.zeros(len(frame), dtype=bool), []
    codes, labels = pd.factorize(frame["_region"].astype(str), sort=True)
    ranks = rng.permutation(len(labels))[codes] if times is None else times
    can_split = len(np.unique(ranks)) >= 3
    if by == "region" and not can_split:
        raise InputError(f"{file}: a hold-out by region needs three. Set `holdout_by: row`.")
    warnings = []
    if by == "region" or (by is None and times is not None and can_split):
        aside = last_groups(ranks, share)
        which = "a random" if times is None else "the last"
        how = (
            f"as {which} {len(np.unique(codes[aside])):,} of {len(labels):,} regions, whose own "
            "effects no model has seen"
        )
    else:
        aside = set_aside(frame["_event"].to_numpy() == 1, share, rng)
        how = "at random, at the sample's event rate"
        if times is not None:
            warnings.append(
                "Warning: the regions are periods, and a random hold-out row is scored with its "
                "own period's shock, which no forecast knows. Its scores flatter the models that "
                "have effects by region. `holdout_by: region` tests on later periods, given three."
            )
    held = f"{aside.sum():,} rows are held out {how}; {(~aside).sum():,} are for training."
    return aside, [held, *warnings]


def _describe_cells(frame: pd.DataFrame) -> str:
    sizes = frame.groupby(["_region", "_sector"], observed=True).size()
    regions, sectors = frame["_region"].nunique(), frame["_sector"].nunique()
    return (
        f"{regions:,} regions and {sectors:,} sectors make {regions * sectors:,} cells, of which "
        f"{regions * sectors - len(sizes):,} are empty. The others hold {sizes.min():,} to "
        f"{sizes.max():,} rows (median {sizes.median():,.0f})."
    )
