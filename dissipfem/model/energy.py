"""The energy that a step minimises, as a list of terms. Everything else is derived from it."""

import functools
from collections.abc import Callable
from dataclasses import replace

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Discretisation, Rule
from dissipfem.kinematics.small_strain import SmallStrain
from dissipfem.laws.friction import Sliding
from dissipfem.laws.hardening import (
    YieldStress,
    isotropic_hardening_energy,
    kinematic_hardening_energy,
)
from dissipfem.laws.mechanism import Mechanism
from dissipfem.laws.tensors import magnitude
from dissipfem.laws.variable import DEVIATOR, Variable
from dissipfem.laws.viscosity import viscous_energy
from dissipfem.model.elastic import ElasticEnergy
from dissipfem.model.imposed import Imposed
from dissipfem.model.internal import InternalVariables
from dissipfem.model.materials import Materials
from dissipfem.model.mechanisms import MechanismPoint, mechanisms_of
from dissipfem.model.parts import Plasticity, fracture_of, plasticity_of
from dissipfem.model.state import BODY
from dissipfem.model.terms import Arguments, Term
from dissipfem.runtime.errors import InputError, Mistake

FLOW = "plastic_strain"
SURFACE = "surface_energy"
"""Kept at the points if the toughness changes: only what a step adds to it gets the new one."""


class Energy:
    """The unknowns, the history of the step before, and the terms."""

    def __init__(
        self,
        spaces: Discretisation,
        kinematics: SmallStrain,
        materials: Materials,
        imposed: Imposed,
        cycle_ratio: float | None,
    ) -> None:
        self.spaces, self.kinematics, self.imposed = spaces, kinematics, imposed
        self.plasticity = plasticity_of(materials, spaces, kinematics)
        self.viscosity = None
        if materials.extremes("viscoelasticity.viscosity")[1] > 0:
            self.viscosity = materials.value("viscoelasticity.viscosity")

        self.displacement = fem.Function(spaces.displacement_space, name="displacement")
        self.previous_displacement = fem.Function(spaces.displacement_space)
        self.phase_field = fem.Function(spaces.domain.node_space, name="phase_field")
        self.mechanisms = list(mechanisms_of(materials))
        self.presence: dict[str, Expr] = {}
        """For each internal variable, 1 in a region that has it."""
        self.toughness_changes = bool(materials.sections("fracture")) and any(
            type(each.law).toughness_factor is not Mechanism.toughness_factor
            for each in self.mechanisms
        )
        self.internal = InternalVariables(self._declared(), spaces, kinematics)
        self.inverse_step = fem.Constant(spaces.domain.mesh, 0.0)
        self._cycles = None
        if cycle_ratio is not None:
            weight = fem.Constant(spaces.domain.mesh, 1 - cycle_ratio**2)
            self._cycles = ufl.conditional(
                ufl.gt(self.inverse_step, 0), weight / self.inverse_step, 0
            )

        self._reduced: tuple[Rule, Expr] | None = None
        self.arguments = self._arguments()
        self.elastic = ElasticEnergy(
            spaces, materials, imposed, self.arguments.strain, kinematics.size, self._reduced
        )
        self.fracture = fracture_of(materials, self.elastic, kinematics)
        self.internal.updates = self._updates()
        unknowns = [self.displacement, self.phase_field, *self.internal.increments.values()]
        for point in self._points(self.arguments)[1]:
            point.check(spaces.rule, unknowns)

    def _declared(self) -> dict[str, Variable]:
        declared = dict(self.plasticity.criterion.variables) if self.plasticity else {}
        self.presence |= dict.fromkeys(declared, self.plasticity and self.plasticity.present)
        declared |= {SURFACE: Variable(is_shown=False)} if self.toughness_changes else {}
        for mechanism in self.mechanisms:
            for variable, name in mechanism.names.items():
                if name in declared or name in BODY:
                    problem = f"has the variable {name}, as another law has"
                    raise InputError(Mistake(problem, ("material", mechanism.law.name)))
                declared[name], self.presence[name] = variable, mechanism.present
        return declared

    def _arguments(self) -> Arguments:
        internal, dilatation = self.internal, ufl.div(self.displacement)
        if not self.is_minimised:
            sliding = Sliding(*(internal.previous["sliding"] + internal.increments["sliding"]))
            self._reduced, dilatation = (self.spaces.rule, 1.0), sliding.dilatation
        elif self.would_lock and not self.spaces.domain.is_simplex:
            rule, dilatation, weight = self.kinematics.mean_dilatation(self.displacement)
            self._reduced = rule, weight
        return Arguments(
            strain=self.kinematics.strain(self.displacement),
            dilatation=dilatation,
            mean=self._mean,
            slope=ufl.grad(self.phase_field),
            previous_strain=self.kinematics.strain(self.previous_displacement),
            previous=internal.previous,
            increments=internal.increments,
            norms={name: magnitude(each) for name, each in internal.increments.items()},
            yield_stress=self.plasticity.current_yield_stress
            if self.plasticity
            else YieldStress(0),
            inverse_step=self.inverse_step,
        )

    def _updates(self) -> dict[str, Expr]:
        arguments = self.arguments
        updates = {
            name: each for point in self._points(arguments)[1] for name, each in point.updates()
        }
        if self.plasticity:
            criterion = self.plasticity.criterion
            updates["accumulated"] = criterion.accumulated(
                arguments.previous, arguments.norms[FLOW]
            )
        return updates | ({SURFACE: self._surface(arguments)} if self.toughness_changes else {})

    def _points(self, arguments: Arguments) -> tuple[Expr, list[MechanismPoint]]:
        """The elastic strain, and what each mechanism sees."""
        strain = arguments.strain + self.imposed.strain(self.elastic.law)
        if self.plasticity:
            criterion = self.plasticity.criterion
            strain -= criterion.basis.tensor(criterion.strain(arguments.current(FLOW)))
        points = [
            MechanismPoint(
                each,
                arguments,
                self.internal,
                self.soundness(arguments, self.spaces.rule),
                self._cycles,
            )
            for each in self.mechanisms
        ]
        for point in points:
            strain -= point.strain_in_series()
        for point in points:
            point.elastic_strain = strain
            point.find_driving_energy = functools.partial(
                self.elastic.degraded_part, strain, point.soundness
            )
        return strain, points

    @property
    def flow(self) -> fem.Function:
        """p − p₀."""
        return self.internal.increments[FLOW]

    @property
    def is_minimised(self) -> bool:
        """If not, the terms still give the stress, and v minimises them, but p does not."""
        return not self.plasticity or self.plasticity.criterion.has_energy

    @property
    def has_flowing_mechanism(self) -> bool:
        """Whether a mechanism has a variable that is solved for."""
        return any(variable.is_unknown for each in self.mechanisms for variable in each.names)

    @property
    def breaks(self) -> bool:
        """Whether v lowers the stiffness."""
        return bool(self.fracture and not self.fracture.is_fault)

    @property
    def would_lock(self) -> bool:
        """Whether flow ties the volume down at every point."""
        keeps_volume = [
            each.shape is DEVIATOR for each in self.internal.declared.values() if each.in_series
        ]
        keeps_volume += [self.plasticity.criterion.is_isochoric] if self.plasticity else []
        return bool(keeps_volume) and all(keeps_volume) and self.kinematics.size == 3

    @property
    def is_quadratic_in_flow(self) -> bool:
        """Apart from a hardening curve. A split may depend on the trace that flow changes."""
        splits = (each for each, _ in self.elastic.splits if each.is_isotropic)
        return self.kinematics.size == 3 or all(each.is_quadratic for each in splits)

    @property
    def has_closed_return(self) -> bool:
        """Whether one quadratic in q and |q| is the whole problem for p."""
        return self.is_quadratic_in_flow and not (self.plasticity and self.plasticity.curves)

    def follow_displacement(self) -> None:
        for frame in self.elastic.frames:
            frame.update()

    def follow_flow(self) -> None:
        if self.plasticity and self.plasticity.curves:
            self.plasticity.curves.update(self.internal.current("accumulated"))

    def terms(self, arguments: Arguments) -> list[Term]:
        rule, (elastic_strain, points) = self.spaces.rule, self._points(arguments)
        terms = [term for point in points for term in point.terms(rule)]
        if self.plasticity:
            terms += self._plastic_terms(self.plasticity, arguments)
        if self.viscosity is not None:
            increment = arguments.strain - arguments.previous_strain
            viscous = viscous_energy(increment, self.viscosity, arguments.inverse_step)
            terms.append(Term("viscoelastic", viscous, rule, "dissipation"))
        if self.fracture:
            terms += self._surface_terms(arguments, points)
        if self.imposed.crack_pressure is not None:
            work = -self.imposed.crack_pressure * self.opening(arguments)
            terms.append(Term("fluid", work, rule, "load"))
        stiffness = functools.partial(self._stiffness, arguments)
        return terms + self.elastic.terms(arguments, elastic_strain, stiffness)

    def stresses(self, arguments: Arguments) -> list[tuple[Term, Expr]]:
        """Each term, with its part of the stress."""
        strain, dilatation = ufl.variable(arguments.strain), ufl.variable(arguments.dilatation)
        return [
            (
                term,
                ufl.diff(term.density, strain)
                + ufl.diff(term.density, dilatation) * ufl.Identity(3),
            )
            for term in self.terms(replace(arguments, strain=strain, dilatation=dilatation))
        ]

    def form(self, *names: str) -> ufl.Form:
        """The integral of the named terms, or of all."""
        terms = [term for term in self.terms(self.arguments) if not names or term.name in names]
        return sum(term.density * term.rule.dx for term in terms)

    def soundness(self, arguments: Arguments, rule: Rule) -> Expr:
        """g(v), or 1 where there is no fracture."""
        if not (fracture := self.fracture):
            return ufl.as_ufl(1.0)
        mean = arguments.mean(fracture.law.degradation, rule)
        return fracture.present * mean + (1 - fracture.present)

    def plastic_soundness(self, arguments: Arguments) -> Expr:
        """What multiplies the plastic terms: with `degraded`, as in Alessi, Marigo and Vidoli."""
        if not (self.plasticity and self.plasticity.is_weakened):
            return ufl.as_ufl(1.0)
        weakened = self.plasticity.weakened
        return weakened * self.soundness(arguments, self.spaces.rule) + (1 - weakened)

    def opening(self, arguments: Arguments) -> Expr:
        """(1 − v) div u, whose integral is the volume of the cracks.

        So is that of u·∇v, until a crack reaches the boundary: then a rigid shift changes it.
        """
        return arguments.mean(lambda v: 1 - v, self.spaces.rule) * ufl.tr(arguments.strain)

    def _surface(self, arguments: Arguments) -> Expr:
        assert self.fracture is not None
        law, slope = self.fracture.law, arguments.slope
        wear = arguments.mean(law.wear, self.spaces.rule)
        return self.fracture.present * law.surface_energy(wear, self.fracture.squared_slope(slope))

    def _surface_terms(self, arguments: Arguments, points: list[MechanismPoint]) -> list[Term]:
        """A mechanism that lowers the toughness has a negative term: what the crack has saved."""
        surface, rule, share = self._surface(arguments), self.spaces.rule, 1
        terms = [Term("surface", surface, rule, resists=True)]
        for point in points:
            if (factor := point.toughness_factor()) is not None:
                saved = share * (factor - 1) * (surface - arguments.previous[SURFACE])
                terms.append(Term(point.mechanism.law.name, saved, rule, "dissipation", True))
                share *= factor
        return terms

    def _mean(self, function: Callable[[Expr], Expr], rule: Rule) -> Expr:
        assert self.fracture is not None
        if self.fracture.law.is_quadratic:
            return rule.exact_mean(function, self.phase_field)
        samples = rule.samples(self.phase_field)
        return sum(map(function, samples)) / len(samples)

    def _stiffness(self, arguments: Arguments, rule: Rule) -> Expr:
        """The share of it that a crack leaves."""
        if not self.fracture or self.fracture.is_fault:
            return ufl.as_ufl(1.0)
        return self.soundness(arguments, rule) + self.fracture.residual_stiffness

    def _plastic_terms(self, law: Plasticity, arguments: Arguments) -> list[Term]:
        accumulated = law.criterion.accumulated(arguments.previous, arguments.norms[FLOW])
        factor, rule = self.plastic_soundness(arguments), self.spaces.rule
        if self.is_minimised:
            kept = law.residual_yield_stress * accumulated
            lost = arguments.yield_stress.energy(accumulated) - kept
        else:
            *_, lost, kept = Sliding(*arguments.current("sliding"))
        kinematic = kinematic_hardening_energy(
            law.criterion.strain(arguments.current(FLOW)), law.kinematic_hardening
        )
        isotropic = isotropic_hardening_energy(accumulated, law.isotropic_hardening)
        viscous = viscous_energy(
            law.criterion.strain(arguments.increments[FLOW]), law.viscosity, arguments.inverse_step
        )
        return [
            Term("plastic", kept + factor * lost, rule),
            Term("kinematic", factor * kinematic, rule),
            Term("isotropic", factor * isotropic, rule),
            Term("viscoplastic", viscous, rule, "dissipation"),
        ]
