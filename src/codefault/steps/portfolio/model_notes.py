"""What a book's reader must know about the model that scored it."""

from pathlib import Path
from typing import Any

import pandas as pd

from codefault.errors import InputError
from codefault.models.base import Model
from codefault.models.reconciliation import population_shift, reconcile


def book_notes(
    model: Any, firms: pd.DataFrame, rate: float | None, file: Path | None, out_of_range: str
) -> list[str]:
    """Checks and warnings. A book from the panel has no `file`, and is never refused."""
    doubts = [f"about the model that scored the book: {text}" for text in model.record.warnings]
    if not model.record.converged:
        doubts.append("the model that scored the book did not converge.")
    try:
        doubts += reconcile(model.encoder, firms, refuse=bool(file) and out_of_range == "refuse")
    except InputError as error:
        raise InputError(f"{file}: {error}" if file else str(error)) from error
    notes = [f"Warning: {doubt}" for doubt in doubts]
    if isinstance(model, Model) and (shift := population_shift(model, rate)):
        notes.append(
            f"The model's data has an event rate of {model.record.events / model.record.n:.2%} and "
            f"the population one of {rate or model.population_rate:.2%}, so every log-odds is "
            f"moved by {shift:+.3f}."
        )
    return notes
