"""The master scale, as readers see it."""

from collections.abc import Sequence
from itertools import pairwise


def grade_ranges(bounds: Sequence[float]) -> dict[int, str]:
    """Each grade's range of PDs in words."""
    edges = [f"{100 * bound:.6g}" for bound in bounds]
    if not edges:
        return {1: "any"}
    inner = [f"{low} to {high}%" for low, high in pairwise(edges)]
    return dict(enumerate([f"under {edges[0]}%", *inner, f"from {edges[-1]}%"], start=1))
