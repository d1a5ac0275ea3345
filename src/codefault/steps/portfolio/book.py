"""Giving each loan of a book its logit, from its own PD or from a stored model."""

from pathlib import Path
from typing import Any

import pandas as pd

from codefault.config.base import SampleSettings
from codefault.config.portfolio import BookSettings
from codefault.data.book import BookInfo
from codefault.data.loans import LoanFile, panel_loans
from codefault.data.panel import PanelInfo, read_panel
from codefault.exhibits.names import MODEL_LABELS
from codefault.models.encoding import Encoder
from codefault.models.reconciliation import population_shift
from codefault.models.registry import load_model
from codefault.reading.periods import period_label
from codefault.reading.reader import read_table
from codefault.risk.frailty import Frailty
from codefault.steps.portfolio.model_notes import book_notes
from codefault.storage import write_parquet

ASSUMED_SIGMA = 0.2
_WARNING = "Warning: "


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
) -> None:
    described = PanelInfo.load(panel_info) if panel_info else None
    model_file = stored or fitted
    model = load_model(model_file) if model_file else None
    if loans:
        table = read_table(loans, settings.read)
        file = LoanFile(table, settings)
        rows, origin = file.loans(), f"The book is {loans.name}"
        if model:
            categorical = [*sample.categorical, *_encoder(model).categories]
            firms = file.covariates(
                model.covariates, sample.model_copy(update={"categorical": categorical})
            )
        notes = [f"Read {len(table):,} rows from {table.name}.", *table.notes]
    else:
        assert panel and described
        firms, origin = _last_period(panel, described)
        rows, notes = panel_loans(firms, settings.lgd)

    if model:
        frailty, rows["logit"] = model.frailty(), model.linear_predictor(firms)
        scorer = MODEL_LABELS.get(model.name, model.name) + (f" in {stored.name}" if stored else "")
        source = f"{origin}, scored without refitting ({scorer})."
        rows["logit"] += population_shift(model, population_rate)
        notes += book_notes(model, firms, population_rate, loans, settings.out_of_range)
    else:
        sigma = ASSUMED_SIGMA if settings.sigma is None else settings.sigma
        frailty = Frailty([0.0], [sigma], settings.sector_sigma)
        rows["logit"] = frailty.conditional_logits(rows.pop("pd"))
        source = f"{origin}, with its own PDs."
        if settings.sigma is None:
            notes.append(
                f"{_WARNING}portfolio.sigma is not set, so {sigma} is assumed, about what "
                "Christoffersen, Matin & Mølgaard (2018) find for Danish firms. The VaR depends "
                "strongly on it; estimate it for your borrowers with the distress or cycle study."
            )
    simulated = bool((described and described.simulated) or (model and model.simulated))
    if simulated and loans:
        notes.append(f"{_WARNING}the model that scored this book was fitted on simulated firms.")
    notes += _frailty_notes(frailty, "sector" in rows)

    checks = [note for note in notes if not note.startswith(_WARNING)]
    doubts = [note.removeprefix(_WARNING) for note in notes if note.startswith(_WARNING)]
    warnings = [
        doubt if doubt.startswith("portfolio.") else doubt[0].upper() + doubt[1:]
        for doubt in doubts
    ]
    write_parquet(rows, book)
    BookInfo(frailty.to_dict(), source, simulated, checks, warnings).save(info)


def _last_period(panel: Path, described: PanelInfo) -> tuple[pd.DataFrame, str]:
    if described.cross_section:
        return read_panel(panel), "The book is every firm of the cross-section"
    last = described.periods[-1]
    label = period_label(last, described.per_year)
    return read_panel(
        panel, first=last
    ), f"The book is every firm of the panel's last period, {label}"


def _encoder(model: Any) -> Encoder:
    """Every model has one, some as an attribute and some as a property."""
    encoder: Encoder = model.encoder
    return encoder


def _frailty_notes(frailty: Frailty, has_sectors: bool) -> list[str]:
    if frailty.sd == 0 and frailty.sector_sd == 0:
        return [
            f"{_WARNING}the book has no frailty, so its defaults are independent in every figure "
            "and its tail is likely to be too thin. Score it with glmm or joint, or give its own "
            "PDs and a sigma above 0."
        ]
    sectors = f", and each sector's own is {frailty.sector_sd:.3g}" if frailty.sector_sd else ""
    notes = [f"The frailty's standard deviation on the logit scale is {frailty.sd:.3g}{sectors}."]
    if frailty.sector_sd and not has_sectors:
        notes.append(
            f"{_WARNING}the model has sector shifts but the book has no sector column, so all "
            "borrowers count as one sector, which raises the VaR. Name portfolio.columns.sector."
        )
    return notes
