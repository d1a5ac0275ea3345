"""Names and colours of the cycle study's models, samples and parameters."""

from codefault.exhibits.names import PALETTE
from codefault.models.cycle.model import CycleModel

COLOURS = {0: PALETTE[6], 1: PALETTE[0], 2: PALETTE[1], 3: PALETTE[2], 4: PALETTE[3]}
MARKERS = dict(enumerate("xos^D"))
DESCRIPTIONS = {
    0: "no factor",
    1: "factor",
    2: "factor and macro",
    3: "loadings by rating",
    4: "sector effects",
}
SAMPLES = {"main": "All obligors", "sectors": "Six-sector subset"}
SUBSET_NOTE = "Model 4 is fitted to the smaller, six-sector sample."

_SYMBOLS = {"mu": "μ", "phi": "φ", "alpha": "α", "beta": "β", "omega": "ω", "sigma": "σ"}


def model_label(model: int) -> str:
    return f"Model {model}: {DESCRIPTIONS[model]}"


def symbol(parameter: str) -> str:
    """`μ[A]` for `mu[A]`."""
    name, bracket, rating = parameter.partition("[")
    return _SYMBOLS.get(name, name.replace("_", " ")) + bracket + rating


def subset_note(fits: list[CycleModel]) -> str:
    mixed = len({len(fitted.counts.sectors) for fitted in fits}) > 1
    return f" {SUBSET_NOTE}" if mixed else ""


def baseline(fits: list[CycleModel]) -> CycleModel:
    """The fit that the findings quote: the paper's baseline, or the nearest to it."""
    return min(fits, key=lambda fitted: (2, 1, 4, 3, 0).index(fitted.model))
