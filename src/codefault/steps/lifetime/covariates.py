"""Keeping the covariates with which forward hazards score a book."""

from pathlib import Path

from codefault.config.base import SampleSettings
from codefault.config.portfolio import BookSettings
from codefault.data.panel import PanelInfo
from codefault.models.horizon.prospects import load_hazards
from codefault.models.reconciliation import population_shift
from codefault.steps.lifetime.ahead import SHIFT
from codefault.steps.portfolio.book import book_covariates
from codefault.storage import write_parquet


def keep(
    loans: Path | None,
    panel: Path | None,
    panel_info: Path | None,
    fitted: Path | None,
    stored: Path | None,
    settings: BookSettings,
    sample: SampleSettings,
    population_rate: float | None,
    covariates: Path,
) -> None:
    """The economy-wide columns are kept too, unless they are only last period's."""
    file = fitted or stored
    assert file
    hazards = load_hazards(file)
    rows = book_covariates(loans, panel, panel_info, settings, sample, hazards)
    is_stale = panel and panel_info and PanelInfo.load(panel_info).future_is_copy
    economy = [] if is_stale else [name for name in hazards.model.economy_columns if name in rows]
    rows = rows[list(dict.fromkeys([*hazards.covariates, *economy]))]
    write_parquet(
        rows.assign(**{SHIFT: population_shift(hazards.model, population_rate)}), covariates
    )
