"""The internal variables, which the laws keep at the quadrature points."""

from collections.abc import Iterable, Mapping

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.functions import assign, owned
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.kinematics.kinematics import Kinematics
from dissipfem.laws.basis import Basis
from dissipfem.laws.variable import DEVIATOR, Tensor, Variable
from dissipfem.runtime.arrays import Floats


class InternalVariables:
    def __init__(
        self, declared: Mapping[str, Variable], spaces: Discretisation, kinematics: Kinematics
    ) -> None:
        self.declared, self._spaces = declared, spaces
        self.bases = {
            name: (Basis.of_deviators if each.shape is DEVIATOR else Basis.of_strains)(
                kinematics.dimension, kinematics.normals
            )
            for name, each in declared.items()
            if isinstance(each.shape, Tensor)
        }
        """Of the tensors, which are stored as their components."""
        self.previous = {
            name: spaces.point_function(
                *((len(self.bases[name]),) if isinstance(each.shape, Tensor) else each.shape)
            )
            for name, each in declared.items()
        }
        """Their values when the step began."""
        self.increments = {
            name: fem.Function(self.previous[name].function_space)
            for name, each in declared.items()
            if each.is_unknown
        }
        self.updates: Mapping[str, Expr] = {}
        """The current values of the others, which `Energy` sets."""
        self._compiled: dict[str, PointValues] = {}

    def at_rest(self) -> dict[str, Floats]:
        return {
            name: np.full_like(rows(self.previous[name]), each.start)
            for name, each in self.declared.items()
        }

    def begin_step(self, start: Mapping[str, Floats]) -> None:
        for name, function in self.previous.items():
            assign(function, start[name])
        for function in self.increments.values():
            function.x.array[:] = 0

    def place(self, state: Mapping[str, Floats], scale: float) -> None:
        """Put the unknowns at `scale` times those of `state`."""
        for name, function in self.increments.items():
            assign(function, scale * state[name] - rows(self.previous[name]))

    def keep(self, names: Iterable[str]) -> None:
        """Make the current values of these the previous ones."""
        for name, values in {name: self.current(name) for name in names}.items():
            assign(self.previous[name], values)
            if name in self.increments:
                self.increments[name].x.array[:] = 0

    def expression(self, name: str) -> Expr:
        """Of its current value."""
        if name in self.increments:
            return self.previous[name] + self.increments[name]
        return self.updates[name]

    def current(self, name: str) -> Floats:
        if name in self.increments:
            return rows(self.previous[name]) + rows(self.increments[name])
        if name not in self._compiled:
            update = ufl.as_ufl(self.updates[name])
            self._compiled[name] = PointValues(update, self._spaces.points, self._spaces.domain)
        return self._compiled[name]().clip(self.declared[name].lower, self.declared[name].upper)


def rows(function: fem.Function) -> Floats:
    """A view, with a row for each point."""
    return owned(function).reshape(-1, *function.ufl_shape)
