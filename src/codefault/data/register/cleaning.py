"""From a register to the firm-year panel, with every exclusion counted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.config.register import CleaningRules
from codefault.data.register import covariates as definitions
from codefault.data.register.events import FirmYears, Outcome, firm_years
from codefault.data.register.files import among
from codefault.data.register.layout import LABELS
from codefault.data.register.records import Register, Statuses, year_of
from codefault.errors import InputError

_INDUSTRY_DIGITS = 3


@dataclass
class CleanRegister:
    """Firm-years by year. Those of `future_year` have no outcome yet, and `_event` 0."""

    frame: pd.DataFrame
    covariates: list[str]
    amounts: list[str]
    future_year: int
    checks: list[str]


class _Sieve:
    """Rows that are still in, and a sentence for each reason that took some out."""

    def __init__(self, rows: int, checks: list[str]) -> None:
        self.kept = np.ones(rows, bool)
        self._checks = checks

    def exclude(self, rows: BoolArray, reason: str) -> None:
        if count := int((rows & self.kept).sum()):
            self._checks.append(f"Excluded: {count:,} {reason}.")
        self.kept &= ~rows


def clean_register(register: Register, rules: CleaningRules) -> CleanRegister:
    """Apply §4 of Christoffersen, Matin & Mølgaard."""
    statements = register.statements
    checks = [
        f"The register holds {len(statements.firm):,} statements of "
        f"{len(register.firms.name):,} firms.",
        *register.checks,
    ]
    complete = _last_complete_year(register, rules)
    years = _firm_years(register, rules, complete, checks)
    size = definitions.firm_size(statements.items)
    usable = statements.convertible & (size > 0)

    sieve = _Sieve(len(years.year), checks)
    first = int(years.year.min()) if rules.first_year is None else rules.first_year
    sieve.exclude(years.year < first, f"firm-years before {first}")
    sieve.exclude(
        years.year == complete,
        f"firm-years of {complete}, whose outcome is not settled before the end of {complete + 1}",
    )
    sieve.exclude(~statements.convertible[years.statement], "firm-years in other currencies")
    sieve.exclude(~usable[years.statement], "firm-years whose size is missing or zero")
    sieve.exclude(years.outcome == Outcome.NOT_NORMAL, "firm-years that do not start as normal")
    # Who is censored is not known at the start of the year, so industry means count them too.
    at_risk = sieve.kept.copy()
    settled = years.year < complete
    sieve.exclude(
        settled & (years.outcome == Outcome.CENSORED),
        "censored firm-years, which end neither as normal nor in distress",
    )
    events = [Outcome.DISTRESS_IN_YEAR, Outcome.DISTRESS_AFTER_SILENCE]
    counts = [int((sieve.kept & settled & (years.outcome == kind)).sum()) for kind in events]
    if sum(counts) == 0:
        raise InputError(
            f"The register gives no distress from {first} to {complete - 1}. Check the groups of "
            f"statuses, `as_of` and `first_year` under `distress.register`. {' '.join(checks)}"
        )
    checks.append(
        f"{counts[0]:,} distresses are declared within the year, and {counts[1]:,} later: after a "
        "year without a statement, and within two years of the last one."
    )

    rows = np.flatnonzero(sieve.kept)
    rows = rows[np.argsort(years.year[rows], kind="stable")]
    statement, firm = years.statement[rows], statements.firm[years.statement[rows]]
    items = {name: amounts[statement] for name, amounts in statements.items.items()}
    previous = years.previous[rows]
    has_previous = (previous >= 0) & usable[previous]
    covariates: dict[str, Any] = definitions.statement_covariates(
        items,
        np.where(has_previous, size[previous], np.nan),
        np.where(has_previous, definitions.total_debt(statements.items)[previous], np.nan),
    )
    if "net_profit" in items:
        covariates["industry_profit"] = _industry_profit(register, years, at_risk, size)[rows]
    covariates |= {
        "log_age": definitions.log_age(register.firms.founded[firm], years.year[rows]),
        "private_limited": among(register.firms.legal_form, rules.private_forms)[firm] * 1.0,
        "prior_distress": years.prior_distress[rows] * 1.0,
        "region": register.firms.region[firm].remove_unused_categories(),
        "sector": register.firms.sector[firm].remove_unused_categories(),
    }
    roles = {
        "_id": register.firms.name[firm].remove_unused_categories(),
        "_period": years.year[rows],
        "_event": (np.isin(years.outcome, events) & settled)[rows].astype(np.int8),
        "_exposure": definitions.total_debt(items),
        "_sector": covariates["sector"],
    }
    if statements.banks is not None:
        roles["_portfolio"] = statements.banks[statement]
    ordered = {name: covariates[name] for name in LABELS if name in covariates}
    amounts = {f"{name}_amount": values for name, values in items.items()}
    frame = pd.DataFrame(roles | ordered | amounts, copy=False)
    return CleanRegister(frame, list(ordered), list(amounts), complete + 1, checks)


def _last_complete_year(register: Register, rules: CleaningRules) -> int:
    """The last year that the register covers to its end."""
    if rules.as_of is not None:
        return rules.as_of.year - ((rules.as_of.month, rules.as_of.day) != (12, 31))
    # A publication date may be an assumed one, which can lie after the register was drawn.
    latest = max(register.statuses.date.max(), register.statements.period_end.max()).item()
    return int(latest.year - (latest.month < 12))


def _firm_years(
    register: Register, rules: CleaningRules, complete: int, checks: list[str]
) -> FirmYears:
    statements, firms, statuses = register.statements, register.firms, register.statuses
    sieve = _Sieve(len(statements.firm), checks)
    sieve.exclude(statements.consolidated, "consolidated statements")
    sieve.exclude(
        among(firms.sector, rules.excluded_sectors)[statements.firm],
        f"statements of the sectors {', '.join(rules.excluded_sectors)}",
    )
    forms = [*rules.private_forms, *rules.public_forms]
    sieve.exclude(
        ~among(firms.legal_form, forms)[statements.firm],
        f"statements of legal forms other than {', '.join(forms)}",
    )
    sieve.exclude(
        year_of(statements.published) > complete,
        f"statements published after {complete}, the register's last complete year",
    )
    kept = np.flatnonzero(sieve.kept)
    if len(kept) == 0:
        raise InputError(
            "No statement of the register is left. Check `private_forms`, `public_forms`, "
            f"`excluded_sectors` and `as_of` under `distress.register`. {' '.join(checks)}"
        )
    known = year_of(statuses.date) <= complete
    years = firm_years(
        statements.firm[kept],
        statements.period_end[kept],
        statements.published[kept],
        Statuses(statuses.firm[known], statuses.date[known], statuses.status[known]),
    )
    if superseded := len(kept) - len(years.year):
        checks.append(f"Excluded: {superseded:,} statements superseded within the same year.")
    years.statement = kept[years.statement]
    years.previous = np.where(years.previous >= 0, kept[years.previous], -1)
    return years


def _industry_profit(
    register: Register, years: FirmYears, at_risk: BoolArray, size: FloatArray
) -> FloatArray:
    """The mean of net profit over size among the firms at risk, by year and industry group."""
    codes = register.firms.industry
    leading = [str(code).replace(".", "")[:_INDUSTRY_DIGITS] for code in codes.categories]
    groups, of_code = np.unique(leading, return_inverse=True)
    industry: IntArray = of_code[codes.codes][register.statements.firm[years.statement]]
    profit = register.statements.items["net_profit"][years.statement]
    ratio = 100 * profit / np.where(at_risk, size[years.statement], np.nan)
    cell = (years.year - years.year.min()) * len(groups) + industry
    return definitions.group_mean(ratio, cell, at_risk)
