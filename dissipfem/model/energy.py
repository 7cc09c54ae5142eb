"""The energy that a step minimises, as a list of terms. Everything else is derived from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.dilatation import mean_dilatation
from dissipfem.discretisation.functions import owned
from dissipfem.discretisation.spaces import Discretisation, Rule
from dissipfem.laws.elasticity import Elasticity, moduli
from dissipfem.laws.friction import Sliding
from dissipfem.laws.hardening import (
    YieldStress,
    isotropic_hardening_energy,
    kinematic_hardening_energy,
)
from dissipfem.laws.principal_splits import PrincipalSplit
from dissipfem.laws.splits import Split, Whole
from dissipfem.laws.tensors import block, deviator, magnitude
from dissipfem.laws.viscosity import viscous_energy
from dissipfem.model.frame import PrincipalFrame
from dissipfem.model.imposed import Imposed
from dissipfem.model.materials import Materials
from dissipfem.model.parts import Plasticity, fracture_of, plasticity_of
from dissipfem.runtime.arrays import Floats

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
    mean: Callable[[Callable[[Expr], Expr], Rule], Expr]
    """Of a function of v, over the part of the cell that a point of the rule stands for."""
    slope: Expr
    """∇v."""
    flow: Expr
    """p − p₀."""
    flow_norm: Expr
    """|p − p₀|, apart from `flow` so that the terms are smooth in both."""
    yield_stress: YieldStress
    previous_strain: Expr
    previous_plastic_strain: Expr
    previous_accumulated: Expr
    inverse_step: Expr


class Energy:
    """The unknowns, the history of the step before, and the terms."""

    def __init__(
        self, spaces: Discretisation, materials: Materials, imposed: Imposed, size: int
    ) -> None:
        """Stresses are `size` × `size`: uniaxial, plane or full."""
        self.spaces, self.imposed, self.size = spaces, imposed, size
        domain = spaces.domain
        self.plasticity = plasticity_of(materials, spaces)
        self.viscosity = None
        if materials.extremes("viscoelasticity.viscosity")[1] > 0:
            self.viscosity = materials.value("viscoelasticity.viscosity")

        self.displacement = fem.Function(spaces.displacement_space, name="displacement")
        self.previous_displacement = fem.Function(spaces.displacement_space)
        self.phase_field = fem.Function(domain.node_space, name="phase_field")
        self.flow = spaces.point_function(
            len(self.plasticity.criterion.basis) if self.plasticity else 1
        )
        self.previous_plastic_strain = fem.Function(self.flow.function_space)
        self.previous_accumulated = spaces.point_function()
        self.inverse_step = fem.Constant(domain.mesh, 0.0)

        self._reduced: tuple[Rule, Expr] | None = None
        dilatation = ufl.div(self.displacement)
        if not self.is_minimised:
            self.sliding = spaces.point_function(len(Sliding._fields))
            self.previous_sliding = fem.Function(self.sliding.function_space)
            self._reduced, dilatation = (spaces.rule, 1.0), Sliding(*self.sliding).dilatation
        elif self.would_lock and not domain.is_simplex:
            rule, dilatation, weight = mean_dilatation(spaces, self.displacement)
            self._reduced = rule, weight
        self.variables = Variables(
            strain=spaces.strain(self.displacement),
            dilatation=dilatation,
            mean=self._mean,
            slope=ufl.grad(self.phase_field),
            flow=self.flow,
            flow_norm=magnitude(self.flow),
            yield_stress=self.plasticity.current_yield_stress
            if self.plasticity
            else YieldStress(0),
            previous_strain=spaces.strain(self.previous_displacement),
            previous_plastic_strain=self.previous_plastic_strain,
            previous_accumulated=self.previous_accumulated,
            inverse_step=self.inverse_step,
        )
        self.frame: PrincipalFrame | None = None
        self.split = self._split(materials)
        self.fracture = fracture_of(materials, self.split, spaces.normals)

    @property
    def is_minimised(self) -> bool:
        """If not, the terms still give the stress, and v minimises them, but p does not."""
        return not self.plasticity or self.plasticity.criterion.has_energy

    @property
    def breaks(self) -> bool:
        """Whether v lowers the stiffness."""
        return bool(self.fracture and not self.fracture.is_fault)

    @property
    def would_lock(self) -> bool:
        """Whether flow ties the volume down at every point."""
        return bool(self.plasticity and self.plasticity.criterion.is_isochoric and self.size == 3)

    @property
    def is_quadratic_in_flow(self) -> bool:
        """Apart from a hardening curve. A split may depend on the trace that flow changes."""
        return self.split.is_quadratic or self.size == 3

    @property
    def has_closed_return(self) -> bool:
        """Whether one quadratic in q and |q| is the whole problem for p."""
        return self.is_quadratic_in_flow and not (self.plasticity and self.plasticity.curves)

    def accumulated(self) -> Floats:
        """p̄ at the current flow."""
        assert self.plasticity is not None
        radius = np.linalg.norm(owned(self.flow).reshape(-1, len(self.flow)), axis=1)
        return owned(self.previous_accumulated) + self.plasticity.criterion.accumulation * radius

    def follow_displacement(self) -> None:
        if self.frame:
            self.frame.update()

    def follow_flow(self) -> None:
        if self.plasticity and self.plasticity.curves:
            self.plasticity.curves.update(self.accumulated())

    def terms(self, variables: Variables) -> list[Term]:
        rule = self.spaces.rule
        densities: dict[str, Expr] = {}
        elastic_strain = variables.strain + (imposed := self.imposed.strain(self.split.elasticity))
        if self.plasticity:
            plastic_strain = variables.previous_plastic_strain + variables.flow
            elastic_strain -= self.plasticity.criterion.tensor(plastic_strain)
            densities |= self._plastic_densities(self.plasticity, variables, plastic_strain)
        if self.viscosity is not None:
            increment = variables.strain - variables.previous_strain
            densities["viscoelastic"] = viscous_energy(
                increment, self.viscosity, variables.inverse_step
            )
        if self.fracture:
            law = self.fracture.law
            surface = law.surface_energy(
                variables.mean(law.wear, rule), ufl.inner(variables.slope, variables.slope)
            )
            densities["surface"] = self.fracture.present * surface
        if self.imposed.crack_pressure is not None:
            densities["fluid"] = -self.imposed.crack_pressure * self.opening(variables)
        terms = [Term(name, density, rule) for name, density in densities.items()]
        if self._reduced is None:
            return [*terms, self._elastic_term(variables, elastic_strain, rule)]
        swelling = (variables.dilatation + ufl.tr(imposed)) / 3 * ufl.Identity(3)
        return [
            *terms,
            self._elastic_term(variables, deviator(elastic_strain), rule),
            self._elastic_term(variables, swelling, *self._reduced),
            *self._initial_pressure_terms(variables, *self._reduced),
        ]

    def stresses(self, variables: Variables) -> list[tuple[Term, Expr]]:
        """Each term, with its part of the stress."""
        strain, dilatation = ufl.variable(variables.strain), ufl.variable(variables.dilatation)
        return [
            (
                term,
                ufl.diff(term.density, strain)
                + ufl.diff(term.density, dilatation) * ufl.Identity(3),
            )
            for term in self.terms(replace(variables, strain=strain, dilatation=dilatation))
        ]

    def form(self, *names: str) -> ufl.Form:
        """The integral of the named terms, or of all."""
        terms = [term for term in self.terms(self.variables) if not names or term.name in names]
        return sum(term.density * term.rule.dx for term in terms)

    def soundness(self, variables: Variables, rule: Rule) -> Expr:
        """g(v), or 1 where there is no fracture."""
        if not (fracture := self.fracture):
            return ufl.as_ufl(1.0)
        mean = variables.mean(fracture.law.degradation, rule)
        return fracture.present * mean + (1 - fracture.present)

    def plastic_soundness(self, variables: Variables) -> Expr:
        """What multiplies the plastic terms: with `degraded`, as in Alessi, Marigo and Vidoli."""
        is_weakened = self.plasticity and self.plasticity.is_weakened
        return self.soundness(variables, self.spaces.rule) if is_weakened else ufl.as_ufl(1.0)

    def opening(self, variables: Variables) -> Expr:
        """(1 − v) div u, whose integral is the volume of the cracks.

        So is that of u·∇v, until a crack reaches the boundary: then a rigid shift changes it.
        """
        return variables.mean(lambda v: 1 - v, self.spaces.rule) * ufl.tr(variables.strain)

    def _mean(self, function: Callable[[Expr], Expr], rule: Rule) -> Expr:
        assert self.fracture is not None
        if self.fracture.law.is_quadratic:
            return rule.exact_mean(function, self.phase_field)
        samples = rule.samples(self.phase_field)
        return sum(map(function, samples)) / len(samples)

    def _split(self, materials: Materials) -> Split:
        young, poisson = (
            materials.values("elasticity.young"),
            materials.values("elasticity.poisson"),
        )
        bulk, shear = moduli(young, poisson, self.size)
        elasticity = Elasticity(
            materials.coefficient(bulk), materials.coefficient(shear), self.size
        )
        kind: type[Split] = next((each.split_law for each in materials.sections("fracture")), Whole)
        if not issubclass(kind, PrincipalSplit):
            return kind(elasticity)
        strain = block(self.variables.strain + self.imposed.strain(elasticity), self.size)
        ratio = bulk / (2 * shear) - 1 / self.size
        self.frame = PrincipalFrame(self.spaces, kind, strain, ratio)
        return kind(elasticity, self.frame.axes, self.frame.weights)

    def _elastic_term(
        self, variables: Variables, strain: Expr, rule: Rule, weight: Expr | float = 1.0
    ) -> Term:
        density = self.split.energy(block(strain, self.size), self._stiffness(variables, rule))
        return Term("elastic", weight * density, rule)

    def _stiffness(self, variables: Variables, rule: Rule) -> Expr:
        """The share of it that a crack leaves."""
        if not self.fracture or self.fracture.is_fault:
            return ufl.as_ufl(1.0)
        return self.soundness(variables, rule) + self.fracture.residual_stiffness

    def _initial_pressure_terms(
        self, variables: Variables, reduced: Rule, weight: Expr
    ) -> list[Term]:
        """The work of its variation inside a cell, which B-bar misses and gravity balances."""
        rule, stress = self.spaces.rule, self.imposed.initial_stress
        if stress is None or reduced == rule:
            return []
        parts = ((rule, ufl.tr(variables.strain)), (reduced, -weight * variables.dilatation))
        return [
            Term("elastic", self._stiffness(variables, each) * ufl.tr(stress) / 3 * swelling, each)
            for each, swelling in parts
        ]

    def _plastic_densities(
        self, law: Plasticity, variables: Variables, plastic_strain: Expr
    ) -> dict[str, Expr]:
        gain = law.criterion.accumulation * variables.flow_norm
        accumulated = variables.previous_accumulated + gain
        factor = self.plastic_soundness(variables)
        if self.is_minimised:
            kept = law.residual_yield_stress * accumulated
            lost = variables.yield_stress.energy(accumulated) - kept
        else:
            *_, lost, kept = Sliding(*self.sliding)
        kinematic = kinematic_hardening_energy(plastic_strain, law.kinematic_hardening)
        return {
            "plastic": kept + factor * lost,
            "kinematic": factor * kinematic,
            "isotropic": factor * isotropic_hardening_energy(accumulated, law.isotropic_hardening),
            "viscoplastic": viscous_energy(variables.flow, law.viscosity, variables.inverse_step),
        }
