"""Small strain: of a bar, a plane body, a ring or a solid."""

from collections.abc import Mapping

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.functions import assign
from dissipfem.discretisation.spaces import Discretisation, Rule
from dissipfem.kinematics.dilatation import mean_dilatation
from dissipfem.kinematics.kinematics import Kinematics
from dissipfem.runtime.arrays import Floats


class SmallStrain(Kinematics):
    is_large = False

    def __init__(self, spaces: Discretisation, plane: str) -> None:
        super().__init__(spaces, plane)
        self._previous = fem.Function(spaces.displacement_space)
        self.strain, self.previous_strain = map(self._strain, (self.displacement, self._previous))

    def derivative[Kind](self, function: Kind, direction: Expr) -> Kind:
        derivative: Kind = ufl.derivative(function, self.displacement, direction)
        return derivative

    def force(self, stress: Expr) -> ufl.Form:
        test = ufl.TestFunction(self._spaces.displacement_space)
        return ufl.inner(stress, self._strain(test)) * self._spaces.rule.dx

    def mean_dilatation(self) -> tuple[Rule, Expr, Expr]:
        return mean_dilatation(self._spaces, self.gradient, self.displacement)

    def begin_step(self, start: Mapping[str, Floats], flowed: Expr) -> None:
        self.count_from(start)

    def follow_displacement(self) -> None:
        pass

    def geometric_stiffness(self, stress: Expr) -> ufl.Form:
        return ufl.Form([])

    def in_space(self, tensor: Expr) -> Expr:
        return tensor

    def slope_in_space(self, slope: Expr, is_now: bool) -> Expr:
        return slope

    def count_from(self, state: Mapping[str, Floats], is_before: bool = False) -> None:
        assign(self._previous, state["displacement"] - is_before * state["increment"])

    def _strain(self, displacement: Expr) -> Expr:
        return self._with_hoop(ufl.sym(ufl.grad(displacement)), displacement)
