"""A fluid in the cracks or in the pores, whose pressure works on a change of volume."""

from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Rule
from dissipfem.kinematics.kinematics import Kinematics
from dissipfem.model.damage import Damage
from dissipfem.model.imposed import Imposed
from dissipfem.model.terms import Arguments


@dataclass(frozen=True)
class Fluids:
    imposed: Imposed
    kinematics: Kinematics
    damage: Damage
    rule: Rule

    def at(self, arguments: Arguments) -> dict[str, tuple[Expr, Expr]]:
        """By the name of its term, each one's pressure, and the volume that this works on."""
        imposed = self.imposed
        if imposed.crack_pressure is not None:
            return {"fluid": (imposed.crack_pressure, self.opening(arguments))}
        if imposed.pore_pressure is None:
            return {}
        is_there = 1 - self.damage.erosion.indicator if self.damage.erosion else 1
        return {"pores": (imposed.pore_pressure, is_there * self.volume(ufl.tr(arguments.strain)))}

    def volume(self, dilatation: Expr) -> Expr:
        """What a unit of the initial one has gained."""
        return ufl.exp(dilatation) - 1 if self.kinematics.is_large else dilatation

    def opening(self, arguments: Arguments) -> Expr:
        """(1 − v) div u, whose integral is the volume of the cracks.

        So is that of u·∇v, until a crack reaches the boundary: then a rigid shift changes it.
        """
        return arguments.mean(lambda v: 1 - v, self.rule) * ufl.tr(arguments.strain)
