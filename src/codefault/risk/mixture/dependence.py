"""What the loss routine needs to know of a model of dependence."""

from typing import Protocol

import numpy as np

from codefault.arrays import FloatArray, IntArray


class Dependence(Protocol):
    """PDs as smooth functions of independent standard normals, the important ones first.

    A leg is a loan, or a slice of one. The first normal is the common factor; high is bad.
    """

    @property
    def dimension(self) -> int:
        """The number of normals."""

    @property
    def pd(self) -> FloatArray:
        """Each leg's marginal PD."""

    @property
    def families(self) -> IntArray | None:
        """Codes of legs that differ by `pd` alone, so that a few of them can stand for the rest."""

    def conditional_pd(self, normals: FloatArray, legs: IntArray) -> FloatArray:
        """The PDs of these legs (columns) given each draw of the normals (rows)."""


class Held:
    """A dependence with its common factor held at one value; `pd` is given that value."""

    def __init__(self, dependence: Dependence, normal: float, pd: FloatArray) -> None:
        self._dependence, self._normal, self.pd = dependence, normal, pd
        self.families, self._rest = dependence.families, max(dependence.dimension - 1, 0)
        # What was drawn stays drawn: a lone normal may pick a posterior draw, which is too rough
        # a function for quadrature.
        self.dimension = max(self._rest, 2) if self._rest else 0

    def conditional_pd(self, normals: FloatArray, legs: IntArray) -> FloatArray:
        if self._dependence.dimension:
            normals = np.column_stack(
                [np.full(len(normals), self._normal), normals[:, : self._rest]]
            )
        return self._dependence.conditional_pd(normals, legs)
