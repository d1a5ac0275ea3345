"""Which terms each of the paper's models has."""

from typing import NamedTuple


class Terms(NamedTuple):
    """`by_rating` gives each rating its own macro slope and its own loading on the factor."""

    factor: bool = True
    macro: bool = False
    by_rating: bool = False
    sectors: bool = False


def model_terms(model: int, has_macro: bool) -> Terms:
    """Without a macro series, Models 0, 3 and 4 are fitted without that term."""
    return Terms(model != 0, has_macro and model != 1, model == 3, model == 4)
