"""The energy that a step minimises, as a list of terms. Everything else is derived from it."""

from dataclasses import dataclass
from typing import NamedTuple

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.config.schema import Config
from dissipfem.model.discretisation import Discretisation, Rule
from dissipfem.model.elasticity import Elasticity, PrincipalFrame, deviator, strain_of
from dissipfem.model.fracture import Fracture
from dissipfem.model.materials import Materials
from dissipfem.model.plasticity import (
    Plasticity,
    isotropic_hardening_energy,
    kinematic_hardening_energy,
    plastic_energy,
)
from dissipfem.model.viscosity import viscous_energy

TERMS = ("elastic", "kinematic", "isotropic", "surface", "plastic", "viscoelastic", "viscoplastic")


class Term(NamedTuple):
    name: str
    density: Expr
    rule: Rule


@dataclass(frozen=True)
class Variables:
    """What the terms depend on. Plastic values are components on the plastic basis."""

    strain: Expr
    dilatation: Expr
    """Used in place of the strain's trace, where that would lock."""
    phase_field: Expr
    flow: Expr
    """p − p₀."""
    flow_norm: Expr
    """|p − p₀|, apart from `flow` so that the terms are smooth in both."""
    previous_strain: Expr
    previous_plastic_strain: Expr
    previous_accumulated: Expr
    rate: Expr
    """1/h."""


class Energy:
    """The unknowns, the history of the step before, and the terms."""

    def __init__(self, config: Config, spaces: Discretisation, materials: Materials) -> None:
        self.spaces = spaces
        domain = spaces.domain
        self.plasticity = (
            Plasticity(materials, domain.dimension) if materials.sections("plasticity") else None
        )
        self.fracture = Fracture(materials) if materials.sections("fracture") else None
        self.viscosity = None
        if any(section.viscosity for section in materials.sections("viscoelasticity")):
            self.viscosity = materials.value("viscoelasticity", "viscosity")
        size = 1 if domain.dimension == 1 else 2 if config.plane == "stress" else 3
        self.elasticity = Elasticity(
            materials, size, self.fracture.split if self.fracture else "none"
        )

        self.displacement = fem.Function(spaces.displacement_space, name="displacement")
        self.previous_displacement = fem.Function(spaces.displacement_space)
        self.phase_field = fem.Function(domain.node_space, name="phase_field")
        components = len(self.plasticity.basis) if self.plasticity else 1
        self.flow = spaces.point_function(components)
        self.previous_plastic_strain = fem.Function(self.flow.function_space)
        self.previous_accumulated = spaces.point_function()
        self.rate = fem.Constant(domain.mesh, 0.0)

        if self.elasticity.split == "spectral":
            self.elasticity.frame = PrincipalFrame(spaces, self.displacement)
        self._reduced: tuple[Rule, Expr] | None = None
        dilatation = ufl.div(self.displacement)
        if self.plasticity and self.plasticity.is_isochoric and size == 3 and not domain.is_simplex:
            rule, dilatation, weight = spaces.mean_dilatation(self.displacement)
            self._reduced = rule, weight
        self.variables = Variables(
            strain=strain_of(self.displacement),
            dilatation=dilatation,
            phase_field=self.phase_field,
            flow=self.flow,
            flow_norm=magnitude(self.flow),
            previous_strain=strain_of(self.previous_displacement),
            previous_plastic_strain=self.previous_plastic_strain,
            previous_accumulated=self.previous_accumulated,
            rate=self.rate,
        )

    def terms(self, variables: Variables) -> list[Term]:
        rule = self.spaces.rule
        densities: dict[str, Expr] = {}
        elastic_strain = variables.strain
        if self.plasticity:
            plastic_strain = variables.previous_plastic_strain + variables.flow
            elastic_strain -= self.plasticity.tensor(plastic_strain)
            densities |= self._plastic_densities(self.plasticity, variables, plastic_strain)
        if self.viscosity is not None:
            increment = variables.strain - variables.previous_strain
            densities["viscoelastic"] = viscous_energy(increment, self.viscosity, variables.rate)
        if self.fracture:
            densities["surface"] = self.fracture.surface_energy(variables.phase_field, rule)
        terms = [Term(name, density, rule) for name, density in densities.items()]
        if self._reduced is None:
            return [*terms, self._elastic_term(variables, elastic_strain, rule)]
        swelling = variables.dilatation / 3 * ufl.Identity(3)
        return [
            *terms,
            self._elastic_term(variables, deviator(elastic_strain), rule),
            self._elastic_term(variables, swelling, *self._reduced),
        ]

    def form(self, *names: str) -> ufl.Form:
        """The integral of the named terms, or of all."""
        terms = [term for term in self.terms(self.variables) if term.name in (names or TERMS)]
        return sum(term.density * term.rule.dx for term in terms)

    def _elastic_term(
        self, variables: Variables, strain: Expr, rule: Rule, weight: Expr | float = 1.0
    ) -> Term:
        degradation = ufl.as_ufl(1.0)
        if self.fracture:
            soundness = self.fracture.soundness(variables.phase_field, rule)
            degradation = soundness + self.fracture.residual_stiffness
        return Term("elastic", weight * self.elasticity.energy(strain, degradation), rule)

    def _plastic_densities(
        self, law: Plasticity, variables: Variables, plastic_strain: Expr
    ) -> dict[str, Expr]:
        accumulated = variables.previous_accumulated + law.accumulation * variables.flow_norm
        factor = 1.0
        if law.degraded and self.fracture:  # Alessi, Marigo and Vidoli
            factor = self.fracture.soundness(variables.phase_field, self.spaces.rule)
        return {
            "plastic": factor * plastic_energy(accumulated, law.yield_stress),
            "kinematic": factor
            * kinematic_hardening_energy(plastic_strain, law.kinematic_hardening),
            "isotropic": factor * isotropic_hardening_energy(accumulated, law.isotropic_hardening),
            "viscoplastic": viscous_energy(variables.flow, law.viscosity, variables.rate),
        }


def magnitude(vector: Expr) -> Expr:
    return ufl.sqrt(ufl.inner(vector, vector))
