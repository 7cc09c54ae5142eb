"""B-bar's dilatation at the quadrature points, for the energy that a mechanism sees there."""

from functools import cached_property

import basix
import numpy as np
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.functions import assign
from dissipfem.discretisation.spaces import Discretisation, Rule


class ProjectedDilatation:
    """The polynomial through its values at the points of `reduced`. UFL cannot differentiate it."""

    def __init__(self, spaces: Discretisation, reduced: Rule, dilatation: Expr) -> None:
        self._reduced, self._dilatation = reduced, dilatation
        self.function = spaces.point_function()
        cell = basix.CellType[spaces.domain.shape]
        known, wanted = (
            basix.tabulate_polynomials(basix.PolynomialType.legendre, cell, spaces.degree - 1, each)
            for each in (reduced.points, spaces.points)
        )
        self._interpolation = np.linalg.solve(np.asarray(known), np.asarray(wanted))

    def update(self) -> None:
        by_cell = self._values().reshape(-1, len(self._interpolation))
        assign(self.function, (by_cell @ self._interpolation).ravel())

    @cached_property
    def _values(self) -> PointValues:
        return PointValues(self._dilatation, self._reduced.points, self._reduced.domain)
