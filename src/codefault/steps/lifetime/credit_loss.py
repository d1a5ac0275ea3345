"""Each loan's expected credit loss, under each scenario and weighted."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray, IntArray
from codefault.config.lifetime import NO_SCENARIO, WEIGHTED, RunOff
from codefault.data.lifetime import LifetimeInfo
from codefault.models.horizon.prospects import Prospects, Repeated
from codefault.risk.lifetime.credit_loss import credit_losses, stages
from codefault.risk.lifetime.schedule import Schedule
from codefault.steps.lifetime.ahead import BookAhead
from codefault.storage import write_parquet

_BLOCK_ENTRIES = 1_500_000
_CHECKED_LOANS = 100


def expect(
    book: Path,
    info: Path,
    fitted: Path | None,
    stored: Path | None,
    covariates: Path | None,
    economy: Path | None,
    run_off: RunOff,
    weights: dict[str, float],
    life: int,
    stage_multiple: float,
    losses: Path,
    remarks: Path,
) -> None:
    book_ahead = BookAhead.load(book, info, run_off, fitted or stored, covariates, economy)
    table, said = credit_loss_table(book_ahead, weights, life, stage_multiple)
    write_parquet(table, losses)
    said.save(remarks)


def credit_loss_table(
    book_ahead: BookAhead, weights: dict[str, float], life: int, stage_multiple: float
) -> tuple[pd.DataFrame, LifetimeInfo]:
    """A loan without a remaining term is given `life` periods, and at least a year."""
    loans, life = book_ahead.loans, max(life, book_ahead.per_year)
    schedule, amounts = book_ahead.schedule(life), book_ahead.losses
    given = (book_ahead.column(role, np.nan) for role in ("pd", "stage", "origination_pd"))
    stage = stages(next(given), next(given), next(given), stage_multiple)
    names, shares = list(weights) or [NO_SCENARIO], np.array(list(weights.values()) or [1.0])

    # The longest loans come first, so that a block is only as long as its own loans.
    order, done = np.argsort(-schedule.remaining, kind="stable"), 0
    found: dict[str, FloatArray] = {}
    while done < len(order):
        logging.getLogger(__name__).info("%d of %d loans", done, len(order))
        periods = max(int(schedule.remaining[order[done]]), 1)
        block = order[done : done + _BLOCK_ENTRIES // max(periods, 20)]
        failing = book_ahead.prospects.failing(block, periods, names)
        for key, values in credit_losses(
            failing, amounts[block], schedule[block], stage[block]
        ).items():
            found.setdefault(key, np.empty((len(names), len(order))))[:, block] = values
        done += len(block)

    said = _remarks(book_ahead, stage, life, stage_multiple)
    said.weights = weights
    if isinstance(book_ahead.prospects, Prospects):
        lifetime = shares @ found["ecl_lifetime"]
        said.numerical_error = _error(book_ahead, lifetime, schedule, stage, names, shares)
    labels = [*weights, WEIGHTED]
    rows = np.tile(np.arange(len(loans)), len(labels))
    table = loans[["portfolio", "id"]].astype("category").take(rows).reset_index(drop=True)
    table["scenario"] = pd.Categorical.from_codes(np.arange(len(rows)) // len(loans), labels)
    table["stage"] = stage[rows]
    for key, values in found.items():
        table[key] = np.append(values[: len(weights)], shares @ values)
    return table.assign(exposure=loans["exposure"].to_numpy()[rows]), said


def _error(
    book_ahead: BookAhead,
    lifetime: FloatArray,
    schedule: Schedule,
    stage: IntArray,
    names: list[str],
    shares: FloatArray,
) -> float:
    """The relative gap to a far finer average over paths, on loans drawn in proportion to loss."""
    assert isinstance(book_ahead.prospects, Prospects)
    cumulative = np.cumsum(np.where(stage == 3, 0, lifetime))
    if not cumulative[-1] > 0:
        return 0.0
    marks = (np.arange(_CHECKED_LOANS) + 0.5) / _CHECKED_LOANS * cumulative[-1]
    loans = np.searchsorted(cumulative, marks)
    failing = book_ahead.prospects.failing_again(loans, int(schedule.remaining[loans].max()), names)
    again = credit_losses(failing, book_ahead.losses[loans], schedule[loans], stage[loans])
    gap = abs(np.mean(shares @ again["ecl_lifetime"] / lifetime[loans]) - 1)
    return float(gap * cumulative[-1] / lifetime.sum()) if gap > 1e-9 else 0.0


def _remarks(book_ahead: BookAhead, stage: IntArray, life: int, multiple: float) -> LifetimeInfo:
    loans, per_year, said = book_ahead.loans, book_ahead.per_year, LifetimeInfo()
    said.checks.append(
        f"For the credit loss a year has {per_year} period{'s' * (per_year > 1)}, and repayment "
        f"is {book_ahead.run_off.repayment}."
    )
    if "remaining" not in loans:
        (said.checks if book_ahead.info.simulated else said.warnings).append(
            f"The book gives no remaining terms, so each loan is taken to last {life} "
            f"period{'s' * (life > 1)}. Name portfolio.columns.remaining."
        )
    if "rate" not in loans:
        said.checks.append("No column gives interest rates, so losses are not discounted.")
    if "origination_pd" in loans:
        where = "Where the stage is not given, a" if "stage" in loans else "A"
        said.checks.append(
            f"{where} loan is in stage 2 if its PD for one period is at least {multiple:g} times "
            "that at origination (portfolio.stage_multiple)."
        )
    elif "stage" not in loans:
        said.checks.append(
            "No column gives stages, so each loan that has not failed is in stage 1."
        )
    if unsettled := int(((stage == 3) & (loans["pd"] < 1)).sum()):
        said.warnings.append(
            f"{unsettled:,} loans in stage 3 have a PD below 1. The credit loss takes them as "
            "failed, but the VaR goes by their PDs."
        )
    if isinstance(book_ahead.prospects, Prospects):
        hazards = book_ahead.prospects.hazards
        if isinstance(hazards, Repeated):
            said.warnings.append(hazards.warning)
        elif (longest := book_ahead.schedule(life).remaining.max()) > hazards.reach["event"]:
            said.checks.append(
                f"Loans last up to {longest} periods, and the hazard of failure is fitted up to "
                f"period {hazards.reach['event']} ahead. Later periods keep that one's effects."
            )
    return said
