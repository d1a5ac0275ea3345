"""Guess the settings for a loan book."""

import numpy as np

from codefault.starter.drafts import Draft
from codefault.starter.firms import EXPOSURE_NAMES, SECTOR_NAMES, find_panel, find_row_id
from codefault.starter.profiles import Profile, first_called

_PD_NAMES = "pd probabilityofdefault defaultprobability probdefault probability prob"
_LGD_NAMES = "lgd lossgivendefault severity"
_BALANCE_NAMES = f"{EXPOSURE_NAMES} balance outstanding principal notional amount"
_LOAN_NAMES = "loanid loan facility contract account deal"
_BORROWER_NAMES = "group parent borrower obligor counterparty customer client debtor company firm"
_KIND_NAMES = "type class category segment size age country region state rating grade product"
_MATURITY_NAMES = "maturity tenor years"
_CORRELATION_NAMES = "assetcorrelation rho correlation"
_MOST_LOANS_EACH = 50
_LONGEST_YEARS = 50


def find_exposure(profiles: list[Profile]) -> Profile | None:
    return first_called(_numeric(profiles), _BALANCE_NAMES)


def draft_book(profiles: list[Profile]) -> Draft | None:
    """None unless the file has both an exposure and a PD."""
    exposure, chance = find_exposure(profiles), first_called(_numeric(profiles), _PD_NAMES)
    if exposure is None or chance is None or exposure is chance:
        return None
    draft = Draft("portfolio", "loans with an exposure and a PD")
    others = [profile for profile in profiles if profile is not exposure and profile is not chance]
    terms = [profile for profile in others if profile.is_called(_MATURITY_NAMES)]
    others = [profile for profile in others if not profile.is_called(_MATURITY_NAMES)]
    unique = [item for item in others if item.is_code and item.distinct == len(item.values)]
    loan, period = find_row_id(others) or first_called(unique, _LOAN_NAMES), None
    if loan is None:
        loan, period = find_panel(others)
    draft.assign("id", loan, "names the loan")
    borrower = _find_borrower([item for item in others if item is not loan], period)
    draft.assign("borrower", borrower, "loans with the same value here fail together")
    draft.assign("period", period, "the book is the last period")
    draft.assign("exposure", exposure)
    draft.assign("pd", chance)
    draft.assign("lgd", first_called(_numeric(others), _LGD_NAMES))
    groups = [profile for profile in others if profile.is_code and profile.distinct <= 500]
    draft.assign("sector", first_called(groups, SECTOR_NAMES))
    _draft_maturity(draft, terms)
    if "lgd" not in draft.roles:
        draft.guess("lgd", 0.45, "the file has no loss given default, so all loans get this one")
    correlation = first_called(_numeric(others), _CORRELATION_NAMES)
    draft.assign("asset_correlation", correlation, "gives the Gaussian copula")
    if correlation is None:
        draft.remarks.append(
            "A book with PDs alone needs a choice of correlation, and its VaR depends strongly on "
            "it. Add `asset_correlation: basel`, or a number such as 0.12. Until you do, "
            "`sigma: 0.2` is assumed: an asset correlation of about 1%, a tenth of Basel's lowest "
            "for companies. The report shows the VaR under other choices."
        )
    return draft


def _find_borrower(profiles: list[Profile], period: Profile | None) -> Profile | None:
    """A column of names that repeat a little. One of a few kinds would join unrelated loans."""
    rows = len(profiles[0].values) // (period.distinct if period else 1) if profiles else 0
    repeating = [
        item
        for item in profiles
        if item.is_code
        and not item.missing
        and not item.is_called(f"{_KIND_NAMES} {SECTOR_NAMES}")
        and max(rows / _MOST_LOANS_EACH, min(rows / 3, 12)) <= item.distinct < len(item.values)
    ]
    return first_called(repeating, _BORROWER_NAMES)


def _draft_maturity(draft: Draft, terms: list[Profile]) -> None:
    numeric = [item for item in terms if item.is_numeric and item.distinct]
    in_years = [
        item
        for item in numeric
        if not item.is_called("month months days date employed employment business age")
        and 0 <= np.nanmin(item.values) <= np.nanmax(item.values) <= _LONGEST_YEARS
    ]
    if maturity := first_called(in_years, _MATURITY_NAMES):
        draft.assign("maturity", maturity, "in years, for IRB capital")
    elif other := first_called(terms, "maturity tenor"):
        draft.remarks.append(
            f"'{other.name}' does not seem to be in years, so IRB capital assumes a maturity of "
            "2.5. Add a column with the years left, and name it in `columns.maturity`."
        )


def _numeric(profiles: list[Profile]) -> list[Profile]:
    return [profile for profile in profiles if profile.is_numeric or profile.fault]
