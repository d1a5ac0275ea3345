"""Read or simulate the firms, and set the hold-out rows aside."""

from pathlib import Path

import numpy as np
import pandas as pd

from codefault.config.base import SampleSettings
from codefault.config.network import NetworkColumns, SimulatedFirms
from codefault.data.network_sample import SampleInfo
from codefault.data.sample import prepare_sample
from codefault.errors import InputError
from codefault.models.network.splitting import set_aside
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
    aside = set_aside(events, holdout, np.random.default_rng([seed, 3]))
    if holdout and any(len(np.unique(events[rows])) < 2 for rows in (aside, ~aside)):
        raise InputError(
            f"{table.name}: {events.sum():,} events in {len(events):,} rows are too few to split "
            "into a training and a hold-out sample. Set `holdout: 0`."
        )
    frame["_holdout"] = aside
    write_parquet(frame, sample)
    definitions = {name: variable.label for name, variable in known.items()} | settings.derive
    categories = {name: variable.category for name, variable in known.items()}
    checks = [*prepared.checks, *_describe_cells(frame)]
    simulated = settings.data is None
    SampleInfo(prepared.covariates, definitions, categories, checks, simulated, planted).save(info)


def _describe_cells(frame: pd.DataFrame) -> list[str]:
    sizes = frame.groupby(["_region", "_sector"], observed=True).size()
    regions, sectors = frame["_region"].nunique(), frame["_sector"].nunique()
    checks = [
        f"{regions:,} regions and {sectors:,} sectors make {regions * sectors:,} cells, of which "
        f"{regions * sectors - len(sizes):,} are empty. The others hold {sizes.min():,} to "
        f"{sizes.max():,} rows (median {sizes.median():,.0f})."
    ]
    if held := int(frame["_holdout"].sum()):
        checks.append(
            f"{held:,} rows are held out at random, at the sample's event rate; "
            f"{len(frame) - held:,} are for training."
        )
    return checks
