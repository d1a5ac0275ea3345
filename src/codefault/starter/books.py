"""Guess the settings for a loan book."""

from codefault.starter.drafts import Draft
from codefault.starter.firms import EXPOSURE_NAMES, SECTOR_NAMES, find_panel, find_row_id
from codefault.starter.profiles import Profile, first_called

_PD_NAMES = "pd probabilityofdefault defaultprobability probdefault probability prob"
_LGD_NAMES = "lgd lossgivendefault severity"
_BALANCE_NAMES = f"{EXPOSURE_NAMES} balance outstanding principal notional amount"


def find_exposure(profiles: list[Profile]) -> Profile | None:
    return first_called(_numeric(profiles), _BALANCE_NAMES)


def draft_book(profiles: list[Profile]) -> Draft | None:
    """None unless the file has both an exposure and a PD."""
    exposure, chance = find_exposure(profiles), first_called(_numeric(profiles), _PD_NAMES)
    if exposure is None or chance is None or exposure is chance:
        return None
    draft = Draft("portfolio", "loans with an exposure and a PD")
    others = [profile for profile in profiles if profile is not exposure and profile is not chance]
    borrower, period = find_row_id(others), None
    if borrower is None:
        borrower, period = find_panel(others)
    draft.assign("id", borrower, "names the borrower")
    draft.assign("period", period, "the book is the last period")
    draft.assign("exposure", exposure)
    draft.assign("pd", chance)
    draft.assign("lgd", first_called(_numeric(others), _LGD_NAMES))
    groups = [profile for profile in others if profile.is_code and profile.distinct <= 500]
    draft.assign("sector", first_called(groups, SECTOR_NAMES))
    if "lgd" not in draft.roles:
        draft.guess("lgd", 0.45, "the file has no loss given default, so all loans get this one")
    draft.remarks.append(
        "The VaR depends strongly on `sigma`, the frailty's standard deviation, which a book does "
        "not show. The distress study estimates it; until you set it, the report names the value "
        "that it assumes."
    )
    return draft


def _numeric(profiles: list[Profile]) -> list[Profile]:
    return [profile for profile in profiles if profile.is_numeric or profile.fault]
