"""PDs by rating from a sample of a model's posterior, so that its uncertainty is a shared term."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from codefault.arrays import FloatArray, IntArray
from codefault.links import Link
from codefault.risk.lattice import hermite_rule
from codefault.risk.sectors import sector_codes, sector_key


@dataclass(frozen=True)
class RatingForecast:
    """In draw k, rating r's predictor is centres[k, r] + slopes[k, r] z + sector_sds[k] e.

    z is the next shock to the cycle and e a sector's own; both are standard normal. The draws are
    in the order of their chains.
    """

    link: Link
    ratings: list[str]
    centres: FloatArray
    slopes: FloatArray
    sector_sds: FloatArray

    def positions(self, ratings: ArrayLike, loans: int) -> IntArray:
        """Each loan's place among the ratings, whatever its case and spaces; -1 if it has none."""
        codes, names = sector_codes(ratings, loans)
        known = {sector_key(name): place for place, name in enumerate(self.ratings)}
        known |= {name: place for place, name in enumerate(self.ratings)}
        return np.array([known.get(name, known.get(sector_key(name), -1)) for name in names])[codes]

    def pd(self) -> FloatArray:
        """Each rating's PD, with the shocks and the parameters integrated out."""
        sds = np.hypot(self.slopes, self.sector_sds[:, None])
        nodes, weights = hermite_rule(40)
        means = [self.link.probability(self.centres + sds * node).mean(axis=0) for node in nodes]
        return weights @ np.array(means)

    def to_dict(self) -> dict[str, Any]:
        arrays = {
            name: getattr(self, name).round(5) for name in ("centres", "slopes", "sector_sds")
        }
        return {"link": self.link.name, "ratings": self.ratings, **arrays}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        arrays = (np.array(stored[name]) for name in ("centres", "slopes", "sector_sds"))
        return cls(Link(stored["link"]), stored["ratings"], *arrays)


class RatedBook:
    """The normals are the cycle's shock, the choice of a posterior draw, and each sector's own."""

    def __init__(
        self, forecast: RatingForecast, ratings: IntArray, sectors: ArrayLike | None = None
    ) -> None:
        self._forecast, self._ratings = forecast, ratings
        self._sectors: IntArray = np.zeros(len(ratings), dtype=np.int64)
        self._has_sectors = bool(forecast.sector_sds.any())
        if self._has_sectors and sectors is not None:
            self._sectors = sector_codes(sectors, len(ratings))[0]
        self.dimension = 2 + self._has_sectors * (int(self._sectors.max()) + 1)
        self.pd = forecast.pd()[ratings]
        self.families = self._sectors * len(forecast.ratings) + ratings
        # In order of how bad a bad period is, the draws are nearly a smooth function of a normal.
        stressed = forecast.link.probability(forecast.centres + 2 * forecast.slopes)
        counts = np.bincount(ratings, minlength=len(forecast.ratings))
        self._order = np.argsort(stressed @ counts, kind="stable")

    def conditional_pd(self, normals: FloatArray, legs: IntArray) -> FloatArray:
        forecast, ratings, size = self._forecast, self._ratings[legs], len(self._order)
        chosen = self._order[np.minimum(ndtr(normals[:, 1]) * size, size - 1).astype(np.int64)]
        by_rating = forecast.centres[chosen] + forecast.slopes[chosen] * normals[:, :1]
        predictors = by_rating[:, ratings]
        if self._has_sectors:
            predictors += forecast.sector_sds[chosen, None] * normals[:, 2 + self._sectors[legs]]
        return forecast.link.probability(predictors)
