"""Giving each loan of a book its PD, and the book its dependence."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from codefault.config.base import SampleSettings
from codefault.config.portfolio import BookSettings
from codefault.data.book import BookInfo
from codefault.data.book_sources import book_of_rows, rated_obligors, within_limit
from codefault.data.loans import LoanFile
from codefault.data.panel import PanelInfo, read_panel
from codefault.errors import InputError
from codefault.exhibits.names import MODEL_LABELS
from codefault.models.base import Model
from codefault.models.cycle.model import CycleModel
from codefault.models.network.graphical import GraphicalProbit
from codefault.models.reconciliation import population_shift
from codefault.models.registry import load_model
from codefault.reading.periods import period_label
from codefault.reading.reader import read_table
from codefault.risk.frailty import Frailty
from codefault.risk.mixture.nodes import REPLICATES
from codefault.risk.sectors import sector_key
from codefault.steps.portfolio.factors import (
    ONE_SECTOR,
    Factors,
    copula_factors,
    cycle_factors,
    network_factors,
)
from codefault.steps.portfolio.model_notes import book_notes
from codefault.storage import holds, read_json, write_parquet

ASSUMED_SIGMA = 0.2
_WARNING = "Warning: "


@dataclass(frozen=True)
class _Loans:
    """A book before it is scored. `firms` has the covariates, unless they come from `file`."""

    file: LoanFile
    origin: str
    firms: pd.DataFrame | None = None
    period: int | None = None

    def covariates(self, model: Any, names: list[str], sample: SampleSettings) -> pd.DataFrame:
        if self.firms is not None:
            return self.firms
        categorical = [*sample.categorical, *model.encoder.categories]
        sample = sample.model_copy(update={"categorical": categorical})
        return self.file.covariates(names, sample, model.encoder.flags)

    def scored_by(self, model: Any, sample: SampleSettings) -> pd.DataFrame:
        """A distress model's covariates, and those economy-wide columns that a file may have."""
        one_period = getattr(model, "model", model)  # forward hazards hold theirs
        economy = one_period.economy_columns
        # Rows of a period that the model was fitted to say nothing of the economy to come.
        is_old = economy and self.file.period and self.file.period[0] <= one_period.last_period
        given = [] if is_old else self.file.among(economy, sample)
        return self.covariates(model, [*model.covariates, *given], sample)


def prepare(
    loans: Path | None,
    stored: Path | None,
    fitted: Path | None,
    panel: Path | None,
    panel_info: Path | None,
    settings: BookSettings,
    sample: SampleSettings,
    book: Path,
    info: Path,
    population_rate: float | None = None,
    matrix: Path | None = None,
    stored_factor: Path | None = None,
    fitted_factor: Path | None = None,
    network_sample: Path | None = None,
    periods_per_year: int | None = None,
    seed: int = 1,
) -> None:
    described = PanelInfo.load(panel_info) if panel_info else None
    model_file, factor_file = stored or fitted, stored_factor or fitted_factor
    model = load_model(model_file) if model_file else None
    kind = CycleModel if settings.factor_study == "cycle" else GraphicalProbit
    factor = kind.load(factor_file) if factor_file else None
    if loans or panel:
        given = _open(loans, panel, described, settings)
    else:
        given = _fitted_to(factor, network_sample, settings)
    rows, notes = given.file.loans(), []
    if panel and described and described.simulated and not settings.columns.exposure:
        rows["exposure"] = within_limit(rows["exposure"].to_numpy())
        notes.append(
            "The simulated bank lends each firm its debt, up to a large-exposure limit of "
            f"{rows['exposure'].max() / rows['exposure'].sum():.1%} of the book."
        )
    known = described.per_year if described else None
    if isinstance(factor, CycleModel):
        known = factor.counts.per_year
    elif model and stored:
        known = _stored_per_year(model, stored, periods_per_year)
        known = known or (given.file.period and given.file.period[1]) or periods_per_year
        if not known and "remaining" in rows:
            notes.append(
                f"{_WARNING}{stored.name} does not say how long its period is, so it is taken as a "
                "year. If it is shorter, set portfolio.periods_per_year."
            )
    per_year = known or periods_per_year or 1

    frailty, source = Frailty.none(), f"{given.origin}."
    batches: list[Frailty] = []
    if model:
        firms = given.scored_by(model, sample)
        # A copy of the last period's rows has that period's economy, which has to be forecast.
        is_copy = panel and described and described.future_is_copy
        economy = firms[model.covariates] if is_copy else firms
        frailty = model.frailty_given(economy, given.period)
        batches = model.frailty_batches(economy, given.period, REPLICATES)
        notes += [_WARNING + text for text in model.extrapolation(economy, given.period)]
        rows["logit"] = model.linear_predictor(firms) + population_shift(model, population_rate)
        rows["pd"] = frailty.marginal_pd(rows["logit"], rows.get("sector"))
        scorer = MODEL_LABELS.get(model.name, model.name) + (f" in {stored.name}" if stored else "")
        source = f"{given.origin}, scored without refitting ({scorer})."
        notes += book_notes(model, firms, population_rate, loans, settings.out_of_range)
    elif "pd" in rows:
        source = f"{given.origin}, with its own PDs."
    elif isinstance(factor, GraphicalProbit):
        firms = given.covariates(factor, factor.encoder.names, sample)
        rows["pd"] = _network_pds(factor, firms, rows)
        source = f"{given.origin}, scored without refitting by the network model."
        notes += book_notes(factor, firms, None, loans, settings.out_of_range)

    if settings.is_copula:
        factors = copula_factors(rows, settings, matrix, per_year)
    elif isinstance(factor, CycleModel) and factor_file:
        factors = cycle_factors(rows, given.file, factor, factor_file, seed)
    elif isinstance(factor, GraphicalProbit) and factor_file:
        factors = network_factors(rows, given.file, factor, factor_file)
    else:
        if not model:
            sigma = ASSUMED_SIGMA if settings.sigma is None else settings.sigma
            frailty = Frailty([0.0], [sigma], settings.sector_sigma)
            rows["logit"] = frailty.conditional_logits(rows["pd"])
        is_assumed = not model and settings.sigma is None
        scatter = {"batches": [[each.means.round(4), each.sds.round(4)] for each in batches]}
        factors = Factors("frailty", scatter, "", notes=_frailty_notes(frailty, rows, is_assumed))
    if factors.kind != "frailty" and model:
        if frailty.is_random:
            notes.append("The model that scored the book gives its PDs only, not its frailty.")
        frailty, rows = Frailty.none(), rows.drop(columns="logit")

    sources = [described, model, factor.counts if isinstance(factor, CycleModel) else factor]
    simulated = any(each and each.simulated for each in sources)
    if simulated and loans:
        role = "gives this book its dependence" if settings.columns.pd else "scored this book"
        notes.append(f"{_WARNING}the model that {role} was fitted on simulated firms.")
    checks, warnings = _sorted_notes([*given.file.notes, *notes, *factors.notes])
    write_parquet(rows.assign(**factors.columns), book)
    BookInfo(
        frailty.to_dict(),
        f"{source} {factors.sentence}".strip(),
        simulated,
        checks,
        warnings,
        factors.kind,
        factors.parameters,
        given.period,
        per_year,
    ).save(info)


def _stored_per_year(model: Model, stored: Path, stated: int | None) -> int | None:
    """How many periods make a year, if a stored model knows."""
    known = model.per_year
    if not known and holds(stored, "hazards"):
        known = read_json(stored, "hazards").get("per_year")
    if known and stated and known != stated:
        raise InputError(
            f"portfolio.periods_per_year is {stated}, but {stored.name} was fitted on {known} "
            "a year, and its PDs are for those. Remove the setting."
        )
    return known


def book_covariates(
    loans: Path | None,
    panel: Path | None,
    panel_info: Path | None,
    settings: BookSettings,
    sample: SampleSettings,
    model: Any,
) -> pd.DataFrame:
    """The covariates that `model` needs, for the rows of `book.parquet` and in their order."""
    described = PanelInfo.load(panel_info) if panel_info else None
    return _open(loans, panel, described, settings).scored_by(model, sample)


def _open(
    loans: Path | None, panel: Path | None, described: PanelInfo | None, settings: BookSettings
) -> _Loans:
    if loans:
        table = read_table(loans, settings.read)
        table.notes.insert(0, f"Read {len(table):,} rows from {table.name}.")
        return _Loans(LoanFile(table, settings), f"The book is {loans.name}")
    assert panel and described
    firms = read_panel(panel)
    if described.cross_section:
        return _survivors(firms, settings, "the cross-section")
    file = book_of_rows(firms, settings, "The panel in distress.data")
    period = int(firms["_period"].max())
    label = period_label(period, described.per_year)
    return _Loans(
        file, f"The book is the panel's borrowers still at risk in {label}", firms, period
    )


def _survivors(firms: pd.DataFrame, settings: BookSettings, whose: str) -> _Loans:
    firms = firms[firms["_event"] == 0]
    file = book_of_rows(firms, settings, f"The firms of {whose}")
    origin = f"The book is the firms of {whose} that did not fail"
    return _Loans(file, origin, firms.reset_index(drop=True))


def _fitted_to(factor: Any, network_sample: Path | None, settings: BookSettings) -> _Loans:
    """The borrowers that the cycle or network model saw, less those that have failed."""
    if network_sample:
        return _survivors(pd.read_parquet(network_sample), settings, "the network study")
    rated = settings.columns.model_copy(update={"rating": "rating"})
    settings = settings.model_copy(update={"columns": rated})
    file = book_of_rows(rated_obligors(factor.counts), settings, "The cycle study's obligors")
    return _Loans(file, "The book is the cycle study's latest obligors")


def _network_pds(model: GraphicalProbit, firms: pd.DataFrame, rows: pd.DataFrame) -> Any:
    """In a new region, where each sector's effect is integrated out."""
    spellings = {sector_key(name): name for name in model.sectors}
    sectors = rows["sector"].map(lambda name: spellings.get(sector_key(name), name))
    return model.predict(firms, None, sectors.to_numpy())


def _sorted_notes(notes: list[str]) -> tuple[list[str], list[str]]:
    """Checks, and warnings."""
    notes = list(dict.fromkeys(notes))
    doubts = [note.removeprefix(_WARNING) for note in notes if note.startswith(_WARNING)]
    return [note for note in notes if not note.startswith(_WARNING)], [
        doubt if doubt.startswith("portfolio.") else doubt[0].upper() + doubt[1:]
        for doubt in doubts
    ]


def _frailty_notes(frailty: Frailty, rows: pd.DataFrame, is_assumed: bool) -> list[str]:
    if not frailty.is_random:
        return [
            f"{_WARNING}the book has no frailty, so its defaults are independent in every figure "
            "and its tail is likely to be too thin. Score it with glmm or joint, or set "
            "portfolio.asset_correlation."
        ]
    sectors = f", and each sector's own is {frailty.sector_sd:.3g}" if frailty.sector_sd else ""
    notes = [f"The frailty's standard deviation on the logit scale is {frailty.sd:.3g}{sectors}."]
    if is_assumed:
        notes.append(
            f"{_WARNING}portfolio.sigma is not set, so {ASSUMED_SIGMA} is assumed, as for the "
            "Danish firms of Christoffersen, Matin & Mølgaard (2018). That is an asset correlation "
            "of about 1%, a tenth of Basel's lowest for companies, so the VaR may be far too low. "
            "Set portfolio.asset_correlation (a number, or basel), or estimate the dependence with "
            "`factor: cycle`, `factor: network` or the distress study."
        )
    if "sector" not in rows:
        return notes + [ONE_SECTOR] * (frailty.sector_sd > 0)
    known = {sector_key(name) for name in frailty.sectors}
    if known and (
        new := [name for name in rows["sector"].unique() if sector_key(name) not in known]
    ):
        notes.append(
            f"{_WARNING}the model never saw {len(new):,} of the book's sectors, such as "
            f"'{new[0]}'. They follow the economy as an average sector does."
        )
    return notes
