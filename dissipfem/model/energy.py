"""The energy that a step minimises, as a list of terms. Everything else is derived from it."""

import functools
from dataclasses import replace
from typing import Any

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Discretisation, Rule
from dissipfem.kinematics.kinematics import Kinematics
from dissipfem.kinematics.large_strain import LargeStrain
from dissipfem.laws.friction import Sliding
from dissipfem.laws.hardening import YieldStress
from dissipfem.laws.tensors import magnitude
from dissipfem.laws.variable import DEVIATOR
from dissipfem.laws.viscosity import viscous_energy
from dissipfem.model.damage import Damage
from dissipfem.model.declarations import declared_variables
from dissipfem.model.ductile import Ductility
from dissipfem.model.elastic import ElasticEnergy
from dissipfem.model.fluids import Fluids
from dissipfem.model.hourglass import Hourglass
from dissipfem.model.imposed import Imposed
from dissipfem.model.internal import InternalVariables
from dissipfem.model.materials import Materials
from dissipfem.model.mechanisms import MechanismPoint, mechanisms_of
from dissipfem.model.parts import fracture_of, plasticity_of
from dissipfem.model.plastic import plastic_terms
from dissipfem.model.state import State
from dissipfem.model.terms import FLOW, Arguments, Term
from dissipfem.runtime.arrays import Indices


class Energy:
    """The unknowns, the history of the step before, and the terms."""

    def __init__(
        self,
        spaces: Discretisation,
        kinematics: Kinematics,
        materials: Materials,
        imposed: Imposed,
        cycle_ratio: float | None,
    ) -> None:
        self.spaces, self.kinematics, self.imposed = spaces, kinematics, imposed
        self.derived: dict[str, Any] = {}
        """What is slow to differentiate, and asked for more than once."""
        self.plasticity = plasticity_of(materials, spaces, kinematics)
        self.viscosity = None
        if materials.is_ever_set("viscoelasticity.viscosity"):
            self.viscosity = materials.value("viscoelasticity.viscosity")

        self.mechanisms = list(mechanisms_of(materials))
        reduced, dilatation = self._volume_rule()
        self.elastic = ElasticEnergy(spaces, materials, imposed, kinematics.size, reduced)
        self.fracture = fracture_of(materials, self.elastic, kinematics)
        self.damage = Damage(spaces, kinematics, materials, self.fracture, self.mechanisms)
        self.fluids = Fluids(imposed, kinematics, self.damage, spaces.rule)
        self.displacement, self.phase_field = kinematics.displacement, self.damage.phase_field
        declared, self.presence = declared_variables(
            self.plasticity, self.mechanisms, self.damage.variables | kinematics.variables
        )
        self.internal = InternalVariables(declared, spaces, kinematics)
        self.inverse_step = fem.Constant(spaces.domain.mesh, 0.0)
        self._cycles = None
        if cycle_ratio is not None:
            weight = fem.Constant(spaces.domain.mesh, 1 - cycle_ratio**2)
            self._cycles = ufl.conditional(
                ufl.gt(self.inverse_step, 0), weight / self.inverse_step, 0
            )

        self.arguments = arguments = self._arguments(dilatation)
        self._hourglass = None
        if isinstance(kinematics, LargeStrain) and reduced and self.is_minimised:
            self._hourglass = Hourglass(kinematics, spaces.rule, reduced, arguments.dilatation)
        elastic_strain, points = self._points(arguments)
        self.elastic.attach_frames(arguments, elastic_strain)
        self.ductility: Ductility | None = None
        if self.plasticity and self.damage.erosion:
            stress = self.elastic.sound_stress(arguments, elastic_strain)
            self.ductility = Ductility(
                spaces, materials, self.plasticity, self.damage, arguments, stress
            )
        self.internal.updates = self._updates(points)
        self._flowed = self._in_series(arguments, points)
        unknowns = [self.displacement, self.phase_field, *self.internal.increments.values()]
        for point in points:
            point.check(spaces.rule, unknowns)

    def _volume_rule(self) -> tuple[tuple[Rule, Expr] | None, Expr]:
        """A rule and a weight, if the volume has its own, and the dilatation there."""
        if self.is_minimised and self.would_lock and not self.spaces.domain.is_simplex:
            rule, dilatation, weight = self.kinematics.mean_dilatation()
            return (rule, weight), dilatation
        reduced = None if self.is_minimised else (self.spaces.rule, 1.0)
        return reduced, ufl.div(self.kinematics.displacement)

    def _arguments(self, dilatation: Expr) -> Arguments:
        internal, erosion = self.internal, self.damage.erosion
        if not self.is_minimised:
            sliding = Sliding(*(internal.previous["sliding"] + internal.increments["sliding"]))
            dilatation = sliding.dilatation
        return Arguments(
            strain=self.kinematics.strain,
            dilatation=erosion.unless_eroded(dilatation) if erosion else dilatation,
            mean=self.damage.mean,
            slope=ufl.grad(self.phase_field),
            previous_strain=self.kinematics.previous_strain,
            previous=internal.previous,
            increments=internal.increments,
            norms={name: magnitude(each) for name, each in internal.increments.items()},
            yield_stress=self.plasticity.current_yield_stress
            if self.plasticity
            else YieldStress(0),
            inverse_step=self.inverse_step,
        )

    def _updates(self, points: list[MechanismPoint]) -> dict[str, Expr]:
        arguments = self.arguments
        updates = {name: each for point in points for name, each in point.updates()}
        if self.plasticity:
            flow = arguments.increments[FLOW], arguments.norms[FLOW]
            updates |= self.plasticity.criterion.updates(arguments.previous, *flow)
        updates |= self.ductility.updates if self.ductility else {}
        return updates | self.damage.updates(arguments) | self.kinematics.updates

    def _points(self, arguments: Arguments) -> tuple[Expr, list[MechanismPoint]]:
        """The elastic strain, and what each mechanism sees."""
        soundness = self.damage.soundness(arguments)
        points = [
            MechanismPoint(each, arguments, self.internal, soundness, self._cycles)
            for each in self.mechanisms
        ]
        strain = arguments.strain + self.imposed.strain(self.elastic.law)
        strain -= self._in_series(arguments, points)
        for point in points:
            point.elastic_strain = strain
            point.find_driving_energy = functools.partial(
                self.elastic.degraded_part, arguments, strain, point.soundness
            )
        return strain, points

    def _in_series(self, arguments: Arguments, points: list[MechanismPoint]) -> Expr:
        strain = sum((point.strain_in_series() for point in points), ufl.zero(3, 3))
        if self.plasticity:
            criterion, flow = self.plasticity.criterion, arguments.increments[FLOW]
            strain += criterion.basis.tensor(criterion.strain(arguments.previous, flow))
        return strain

    @property
    def flow(self) -> fem.Function:
        """p − p₀."""
        return self.internal.increments[FLOW]

    @property
    def is_minimised(self) -> bool:
        """If not, the terms still give the stress, and v minimises them, but p does not."""
        return not self.plasticity or self.plasticity.criterion.has_energy

    @property
    def is_descended(self) -> bool:
        """Whether a step may be solved by lowering the sum of the terms."""
        return self.is_minimised and not (self.kinematics.is_large or self.ductility)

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
            each.shape is DEVIATOR
            for law in self.mechanisms
            for each in law.names
            if each.in_series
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

    def begin_step(self, start: State) -> None:
        self.internal.begin_step(start)
        if self.ductility:
            self.ductility.begin_step(start)
        self.kinematics.begin_step(start, self._flowed)
        self.follow_flow()

    def as_seen(self, state: State) -> State:
        """With the change of volume that the laws see, which the strain may meet only in a mean."""
        seen = self.plasticity.criterion.dilatation(state) if self.plasticity else None
        if seen is None or not isinstance(self.kinematics, LargeStrain):
            return state
        return state.changed(**self.kinematics.with_dilatations(state, seen))

    def follow_displacement(self) -> None:
        self.kinematics.follow_displacement()
        for frame in self.elastic.frames:
            frame.update()

    def follow_flow(self, cells: Indices | None = None) -> None:
        """After it has changed in these cells, or in all."""
        if self.plasticity and self.plasticity.curves:
            self.plasticity.curves.update(self.internal.current("accumulated"))
        for frame in self.elastic.frames if self.elastic.follows_flow else ():
            frame.update(cells)

    def follow_stress(self) -> None:
        """Before v is solved for, and before the state is taken."""
        if self.elastic.projection:
            self.elastic.projection.update()
        if self.ductility:
            self.ductility.follow_stress()

    def terms(self, arguments: Arguments) -> list[Term]:
        rule, (elastic_strain, points) = self.spaces.rule, self._points(arguments)
        terms = [self.damage.unless_torn(term) for point in points for term in point.terms(rule)]
        if self.plasticity:
            terms += plastic_terms(
                self.plasticity, arguments, self.plastic_soundness(arguments), rule
            )
        if self.ductility:
            terms += self.ductility.terms(self.damage.soundness(arguments))
        if self.viscosity is not None:
            increment = arguments.strain - arguments.previous_strain
            viscous = viscous_energy(increment, self.viscosity, arguments.inverse_step)
            terms.append(
                self.damage.unless_torn(Term("viscoelastic", viscous, rule, "dissipation"))
            )
        terms += self.damage.terms(arguments, points, self.elastic.law.shear)
        for name, (pressure, volume) in self.fluids.at(arguments).items():
            terms.append(Term(name, -pressure * volume, rule, "load"))
        stiffness = functools.partial(self.damage.stiffness, arguments)
        if self._hourglass:
            terms += self._hourglass.terms(arguments, self.elastic.reduced_shear, stiffness)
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

    def stress(self, arguments: Arguments) -> Expr:
        """At the quadrature points. With B-bar it lacks the pressure."""
        rule = self.spaces.rule
        return sum(part for term, part in self.stresses(arguments) if term.rule == rule)

    def form(self, *names: str) -> ufl.Form:
        """The integral of the named terms, or of all."""
        terms = [term for term in self.terms(self.arguments) if not names or term.name in names]
        return sum(term.density * term.rule.dx for term in terms)

    @property
    def volume_ratio(self) -> Expr:
        """J, or 1 at small strain. A sheet or a bar also gets thinner, as its laws say."""
        kinematics, size = self.kinematics, self.kinematics.size
        if not kinematics.is_large:
            return ufl.as_ufl(1.0)
        elastic_strain = self._points(self.arguments)[0]
        lateral = self.elastic.lateral_strain(elastic_strain)
        across = (lateral - elastic_strain[i, i] for i in range(size, 3))
        return ufl.exp(ufl.tr(kinematics.strain) + sum(across))

    def plastic_soundness(self, arguments: Arguments) -> Expr:
        """What multiplies the plastic terms: with `degraded`, as in Alessi, Marigo and Vidoli."""
        if not (self.plasticity and self.plasticity.is_weakened):
            return ufl.as_ufl(1.0)
        weakened, soundness = self.plasticity.weakened, self.damage.soundness(arguments)
        soundness = self.ductility.kept_strength(soundness) if self.ductility else soundness
        return weakened * soundness + (1 - weakened)
