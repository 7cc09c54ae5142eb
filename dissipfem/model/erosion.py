"""Cells that a crack has taken out of the body.

At large strain a broken cell would be stretched until its energy is not convex, or be squeezed
inside out. Once out, it has only a linear residual stiffness, which has neither fault.
"""

from collections.abc import Mapping

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Discretisation
from dissipfem.kinematics.kinematics import Kinematics
from dissipfem.laws.variable import Variable
from dissipfem.mesh.domain import marked_anywhere
from dissipfem.model.terms import Term
from dissipfem.runtime.arrays import Floats, Mask

ERODED = "eroded"
# Of the residual stiffness, which would pull with a share of a soft metal's yield stress.
SOFTNESS = 1e-2
TRACE = 1e-10


class Erosion:
    def __init__(self, spaces: Discretisation, kinematics: Kinematics) -> None:
        self._spaces, self._kinematics = spaces, kinematics
        self.cells: Mask = np.zeros(spaces.domain.cell_count, dtype=bool)
        self.indicator = spaces.cell_function(self.cells[:, None].astype(float))
        self.variables = {ERODED: Variable(lower=0, upper=1)}
        self.updates: dict[str, Expr] = {ERODED: self.indicator}

    def begin_step(self, start: Mapping[str, Floats]) -> None:
        self._set(start[ERODED].reshape(len(self.cells), -1)[:, 0] > 0.5)

    def add(self, cells: Mask) -> None:
        """And those that they enclose, as all their corners will be broken."""
        self._set(self.corners(cells)[self._spaces.domain.cell_nodes].all(axis=1))

    def corners(self, further: Mask | bool = False) -> Mask:
        """The nodes of the cells that are out, and of `further` ones."""
        domain = self._spaces.domain
        return marked_anywhere(domain.node_space, domain.cell_nodes[self.cells | further].ravel())

    def left_of(self, term: Term) -> Term:
        """A trace of it stays in such a cell, so that its local variables are still determined."""
        return term._replace(density=(1 - self.indicator + TRACE * self.indicator) * term.density)

    def residual_energy(self, modulus: Expr) -> Expr:
        gradient = ufl.grad(self._kinematics.displacement)
        return self.indicator * SOFTNESS * modulus * ufl.inner(gradient, gradient)

    def unless_eroded(self, value: Expr) -> Expr:
        """It need not be finite there."""
        return ufl.conditional(ufl.gt(self.indicator, 0), 0.0, value)

    def _set(self, cells: Mask) -> None:
        self.cells = cells
        self._spaces.fill(self.indicator, cells[:, None].astype(float))
        self._kinematics.idle = cells.repeat(len(self._spaces.points))
