"""The phase field v: what it weakens, what resists it, and what the points keep for that."""

from collections.abc import Callable

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Discretisation, Rule
from dissipfem.kinematics.kinematics import Kinematics
from dissipfem.laws import ductile
from dissipfem.laws.mechanism import Mechanism
from dissipfem.laws.variable import Variable
from dissipfem.model.erosion import Erosion
from dissipfem.model.materials import Materials
from dissipfem.model.mechanisms import MechanismPoint, PlacedMechanism
from dissipfem.model.parts import Fracture
from dissipfem.model.terms import SURFACE, Arguments, Term

CARRIED = "carried_surface_energy"
"""What faults have lost as the flow has deformed them. It was dissipated, and stays so."""


class Damage:
    """Without `fracture`, v stays 1."""

    def __init__(
        self,
        spaces: Discretisation,
        kinematics: Kinematics,
        materials: Materials,
        fracture: Fracture | None,
        mechanisms: list[PlacedMechanism],
    ) -> None:
        self._rule, self.fracture = spaces.rule, fracture
        self.phase_field = fem.Function(spaces.domain.node_space, name="phase_field")
        self.toughness_changes = fracture is not None and any(
            type(each.law).toughness_factor is not Mechanism.toughness_factor for each in mechanisms
        )
        is_carried = materials.has_faults and kinematics.is_large
        self.surface_changes = self.toughness_changes or is_carried or materials.changes_surface
        """Whether the surface energy of a given v is not the same in every step."""
        is_ductile = any(each.failure_strain for each in materials.sections("fracture"))
        self.erosion = Erosion(spaces, kinematics) if is_ductile else None
        kept = {SURFACE: self.toughness_changes or is_ductile, CARRIED: is_carried}
        self.variables = {name: Variable(is_shown=False) for name in filter(kept.get, kept)}
        self.variables |= ductile.VARIABLES | self.erosion.variables if self.erosion else {}

    def mean(self, function: Callable[[Expr], Expr], rule: Rule) -> Expr:
        """Of a function of v, over the part of the cell that a point of the rule stands for."""
        assert self.fracture is not None
        if self.fracture.law.is_quadratic:
            return rule.exact_mean(function, self.phase_field)
        samples = rule.samples(self.phase_field)
        return sum(map(function, samples)) / len(samples)

    def soundness(self, arguments: Arguments, rule: Rule | None = None) -> Expr:
        """g(v), or 1 where there is no fracture."""
        if not (fracture := self.fracture):
            return ufl.as_ufl(1.0)
        mean = arguments.mean(fracture.law.degradation, rule or self._rule)
        return fracture.present * mean + (1 - fracture.present)

    def stiffness(self, arguments: Arguments, rule: Rule) -> Expr:
        """The share of it that a crack leaves."""
        if not self.fracture or self.fracture.is_fault:
            return ufl.as_ufl(1.0)
        share = self.soundness(arguments, rule) + self.fracture.residual_stiffness
        return share * (1 - self.erosion.indicator) if self.erosion else share

    def unless_torn(self, term: Term) -> Term:
        """For one that v does not weaken."""
        return self.erosion.left_of(term) if self.erosion else term

    def surface_energy(self, arguments: Arguments, is_now: bool = False) -> Expr:
        assert self.fracture is not None
        law, squared_slope = self.fracture.law, self.fracture.squared_slope(arguments.slope, is_now)
        wear = arguments.mean(law.wear, self._rule)
        return self.fracture.present * law.surface_energy(wear, squared_slope)

    def terms(self, arguments: Arguments, points: list[MechanismPoint], shear: Expr) -> list[Term]:
        """A mechanism that lowers the toughness has a negative term: what the crack has saved."""
        if not self.fracture:
            return []
        surface, rule, share = self.surface_energy(arguments), self._rule, 1
        terms = [Term("surface", surface, rule, resists=True)]
        if CARRIED in self.variables:
            terms.append(Term("surface", arguments.previous[CARRIED], rule))
        for point in points:
            if (factor := point.toughness_factor()) is not None:
                saved = share * (factor - 1) * (surface - arguments.previous[SURFACE])
                terms.append(Term(point.mechanism.law.name, saved, rule, "dissipation", True))
                share *= factor
        if self.erosion:
            residual = self.erosion.residual_energy(self.fracture.residual_stiffness * shear)
            terms.append(Term("elastic", residual, rule))
        return terms

    def updates(self, arguments: Arguments) -> dict[str, Expr]:
        updates = dict(self.erosion.updates) if self.erosion else {}
        if SURFACE in self.variables:
            updates[SURFACE] = self.surface_energy(arguments)
        if CARRIED in self.variables:
            before, now = (self.surface_energy(arguments, is_now) for is_now in (False, True))
            updates[CARRIED] = arguments.previous[CARRIED] + before - now
        return updates
