"""Reading and checking the raw files of a register."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.config.register import CleaningRules
from codefault.data.register.currency import LONGEST_CARRY_DAYS, ExchangeRate, convert
from codefault.data.register.layout import ITEMS, SIZE_ITEMS
from codefault.data.register.records import (
    Firms,
    Register,
    Statements,
    Status,
    Statuses,
    add_months,
)
from codefault.reading.reader import Table

_PUBLICATION_MONTHS = 6


def among(labels: pd.Categorical, names: Sequence[str]) -> BoolArray:
    """Whether each label is one of the names, whatever the case."""
    wanted = {name.strip().casefold() for name in names}
    matches = [str(label).casefold() in wanted for label in labels.categories]
    return np.array([*matches, False])[labels.codes]


def read_register(
    firms: Table, statements: Table, statuses: Table, rates: Table | None, rules: CleaningRules
) -> Register:
    known = _read_firms(firms)
    checks: list[str] = []
    filed = _read_statements(statements, _firm_numbers(statements, known, firms), checks)
    _to_home_currency(statements, filed, rates, rules)
    changes = _read_statuses(statuses, _firm_numbers(statuses, known, firms), rules)
    tables = [table for table in (firms, statements, statuses, rates) if table is not None]
    checks += [f"{table.name}: {note}" for table in tables for note in table.notes]
    return Register(known, filed, changes, checks)


def _read_firms(table: Table) -> Firms:
    name = table.labels("firm")
    table.refuse_repeats({"firm": name}, "Give each firm one row.")
    return Firms(
        name=name,
        founded=table.dates("founded"),
        industry=table.labels("industry"),
        sector=table.labels("sector"),
        region=table.labels("region"),
        legal_form=table.labels("legal_form"),
    )


def _firm_numbers(table: Table, known: Firms, firms: Table) -> IntArray:
    names = table.labels("firm")
    numbers: IntArray = pd.Index(np.asarray(known.name)).get_indexer(names.categories)[names.codes]
    table.refuse(numbers < 0, f"the firm is not in {firms.name}. Add it there, or remove the row.")
    return numbers


def _read_statements(table: Table, firm: IntArray, checks: list[str]) -> Statements:
    period_end = table.dates("period_end")
    published = np.full_like(period_end, "NaT")
    if "published" in table:
        published = table.dates("published", missing=True)
    table.refuse(
        published < period_end, "'published' is before 'period_end'. Correct one of the dates."
    )
    undated = np.isnat(published)
    if undated.any():
        checks.append(
            f"{undated.sum():,} statements have no publication date, and count as published "
            f"{_PUBLICATION_MONTHS} months after their period's end."
        )
    published = np.where(undated, add_months(period_end, _PUBLICATION_MONTHS), published)

    consolidated = np.zeros(len(table), bool)
    if "consolidated" in table:
        flags = table.labels("consolidated")
        consolidated = among(flags, ["1", "true", "yes"])
        table.refuse(
            ~consolidated & ~among(flags, ["0", "false", "no"]),
            "'consolidated' is neither yes nor no. Write yes/no, true/false or 1/0.",
        )
    table.refuse_repeats(
        {
            "firm": firm,
            "period_end": period_end,
            "published": published,
            "consolidated": consolidated,
        },
        "Keep one statement, or give a correction its later publication date.",
    )

    items: dict[str, FloatArray] = {
        name: table.numbers(name, missing=True)
        for name in ITEMS
        if name in SIZE_ITEMS or name in table
    }
    items = {name: items[name] for name in items if name in SIZE_ITEMS or _is_filled(items[name])}
    for name in SIZE_ITEMS:
        table.refuse(items[name] < 0, f"'{name}' is negative. Give it as a positive amount.")
    if absent := [name for name in ITEMS if name not in items]:
        checks.append(
            f"{table.name} has no values of {', '.join(absent)}, so the covariates made from "
            "them are left out."
        )
    banks = table.labels("banks", missing=True) if "banks" in table else None
    convertible = np.ones(len(table), bool)
    return Statements(firm, period_end, published, consolidated, convertible, items, banks)


def _is_filled(amounts: FloatArray) -> bool:
    return not np.isnan(amounts).all()


def _to_home_currency(
    table: Table, statements: Statements, rates: Table | None, rules: CleaningRules
) -> None:
    if "currency" not in table:
        return
    currency, end = table.labels("currency"), statements.period_end
    start = add_months(end + 1, -12)
    if "period_start" in table:
        given = table.dates("period_start", missing=True)
        table.refuse(given > end, "'period_start' is after 'period_end'. Correct one of the dates.")
        start = np.where(np.isnat(given), start, given)
    statements.convertible = among(currency, [rules.currency])
    for name in rules.foreign_currencies:
        rows = among(currency, [name]) & ~statements.convertible
        if not rows.any():
            continue
        rate = None if rates is None else _read_rate(rates, name)
        table.refuse(
            rows if rate is None else rows & ~rate.covers(start, end),
            f"the statement is in {name}, and `exchange_rates` has no quote for it at least every "
            f"{LONGEST_CARRY_DAYS} days from the period's start to its end. Add the quotes, or "
            f"take {name} out of `foreign_currencies` to exclude such statements.",
        )
        if rate is not None:
            convert(statements.items, np.flatnonzero(rows), start, end, rate)
        statements.convertible |= rows


def _read_rate(table: Table, name: str) -> ExchangeRate | None:
    currency, dates = table.labels("currency"), table.dates("date")
    rates = table.numbers("rate", missing=True)
    table.refuse(rates <= 0, "'rate' is not positive. Give home currency per foreign unit.")
    table.refuse_repeats({"currency": currency, "date": dates}, "Keep one quote a day.")
    # Central banks list holidays with an empty rate.
    rows = among(currency, [name]) & ~np.isnan(rates)
    return ExchangeRate(dates[rows], rates[rows]) if rows.any() else None


def _read_statuses(table: Table, firm: IntArray, rules: CleaningRules) -> Statuses:
    date, labels = table.dates("date"), table.labels("status")
    status = np.select(
        [
            among(labels, rules.normal_statuses),
            among(labels, rules.distress_statuses),
            among(labels, rules.other_statuses),
        ],
        [Status.NORMAL, Status.DISTRESS, Status.OTHER],
        -1,
    )
    unknown = status < 0
    if unknown.any():
        table.refuse(
            unknown,
            f"the status '{labels[int(unknown.argmax())]}' belongs to no group. Add it to "
            "`normal_statuses`, `distress_statuses` or `other_statuses` under `distress.register`.",
        )
    table.refuse_repeats(
        {"firm": firm, "date": date},
        "Keep the status that held at the end of that day.",
    )
    return Statuses(firm, date, status)
