"""The response of a frictional material, in UFL: a return in closed form, and its derivatives.

The mean stress is an unknown of its own, in a poorer space than the strain, and the change of
volume is met only against that space. So neither flow at constant volume nor dilatant flow locks.
"""

from dataclasses import replace

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.split_space import split_space
from dissipfem.laws.friction import Frictional, Sliding
from dissipfem.laws.tensors import magnitude
from dissipfem.model.derivatives import flow_problem
from dissipfem.model.interfaces import interface_features
from dissipfem.model.local_problem import LocalProblem
from dissipfem.model.model import Model
from dissipfem.model.old_faults import old_faults_of
from dissipfem.model.terms import FLOW, Arguments


class FrictionalReturn:
    overstress: Expr
    _flow: Expr
    _dilation: Expr

    def __init__(self, model: Model) -> None:
        energy = model.energy
        assert energy.plasticity is not None
        law, spaces = energy.plasticity.criterion, energy.spaces
        assert isinstance(law, Frictional)
        self._energy, self._dx = energy, spaces.rule.dx
        self._previous = energy.internal.previous["sliding"]
        self.unknowns = [energy.flow, energy.internal.increments["sliding"]]
        space = nodal_pressure_space(model)
        self.is_continuous = space is not None
        self.mean_stress = fem.Function(space or spaces.pressure_space())
        """Without the initial stress, and before any degradation or return to the apex."""
        self._bulk = energy.elastic.law.bulk
        self._trial = self.mean_stress / self._bulk + 3 * energy.imposed.expansion

        dilatation = ufl.variable(self._trial)
        terms = energy.terms(replace(energy.arguments, dilatation=dilatation))
        tension = ufl.diff(sum(term.density for term in terms), dilatation)
        old_faults, stored = old_faults_of(model, law), energy.plastic_soundness(energy.arguments)
        self.old_faults = old_faults
        dilation = model.materials.extremes("plasticity.dilation_angle")[1]
        self.dilates = dilation > 0 or old_faults is not None
        self.largest_modulus = model.materials.extremes("elasticity.young")[1]
        soundness = old_faults.soundness(stored) if old_faults else stored
        self._pressure = ufl.max_value(-tension, law.apex(soundness))
        self.completion = fem.Constant(spaces.domain.mesh, 1.0)
        """How far the stress returns to the yield surface. 0 makes the response elastic."""
        self._opening = self.completion * (self._pressure + tension) / ufl.diff(tension, dilatation)
        peak, residual = law.strengths(self._pressure)
        self._drop, self._residual = peak - residual, residual

        self._return_in_closed_form(law, soundness, stored)
        self.overstress += self._pressure + tension
        self._changes, self._dilation_change = {FLOW: self._flow}, self._dilation
        """Their derivatives are those of the increments and of the dilation."""
        self.local_problem: LocalProblem | None = None
        if energy.has_flowing_mechanism or energy.plasticity.curves:
            self._return_by_local_solver(law, soundness)

    def _return_by_local_solver(self, law: Frictional, soundness: Expr) -> None:
        """At a given pressure the deviators do minimise an energy."""
        threshold = 2**0.5 * (self._residual + soundness * self._drop)
        self.local_problem = LocalProblem(self._energy, threshold)
        self._flow, self._changes = self._energy.flow, self.local_problem.changes()
        self._shear = 2**0.5 * magnitude(self._flow)
        self._dilation = law.dilatancy * self._shear
        self._dilation_change = law.dilatancy * 2**0.5 * self._changes.pop("norm")

    def _return_in_closed_form(self, law: Frictional, soundness: Expr, stored: Expr) -> None:
        problem, old_faults, residual = flow_problem(self._energy), self.old_faults, self._residual
        slip = old_faults.slip(problem, self._pressure) if old_faults else None
        force = problem.force - problem.stiffness[0] * slip.flow if slip else problem.force
        squared = ufl.inner(force, force)
        limit = problem.threshold + 2**0.5 * (residual + soundness * self._drop)
        size = ufl.sqrt(ufl.conditional(ufl.gt(squared, 0), squared, 1.0))
        # Round-off must not make a point flow that sits on the yield surface.
        flows = ufl.gt(squared, limit**2 * (1 + 1e-13))
        radius = self.completion * ufl.conditional(flows, size - limit, 0.0) / problem.stiffness[0]
        self._flow, self._shear = radius / size * force, 2**0.5 * radius
        self._dilation, self._slip_work = law.dilatancy * self._shear, 0
        self.overstress = radius * problem.stiffness[0]
        if slip:
            self._flow += self.completion * slip.flow
            self._dilation += self.completion * slip.swelling
            stress = problem.force - problem.stiffness[0] * self._flow
            self._slip_work = self.completion * ufl.dot(stress, slip.flow)
            self._slip_work += (soundness - stored) * self._drop * self._shear
            self.overstress += problem.stiffness[0] * magnitude(slip.flow)

    def increments(self) -> Expr:
        """Of p, and then of `Sliding`."""
        before, swelling = Sliding(*self._previous), self._dilation + self._opening
        shear_work = self._residual * self._shear + self._slip_work
        change = Sliding(
            swelling=swelling,
            dilatation=self._trial - self._opening - before.dilatation,
            breakdown=self._drop * self._shear,
            friction=shear_work - self._pressure * swelling,
        )
        return ufl.as_vector([*self._flow, *change])

    def volume_defect(self) -> ufl.Form:
        """It is 0 for the right mean stress."""
        return self._defect(self._dilation)

    def _defect(self, dilation: Expr) -> ufl.Form:
        energy, test = self._energy, ufl.TestFunction(self.mean_stress.function_space)
        plastic = Sliding(*self._previous).swelling + dilation
        defect = (ufl.tr(energy.arguments.strain) - plastic - self._trial) * test
        if self.is_continuous:  # This lumps the mass matrix, which also damps oscillations.
            spread = energy.spaces.rule.covariance(self.mean_stress, test)
            defect -= (energy.spaces.domain.dimension + 2) * spread / self._bulk
        return defect * self._dx

    def volume_slope(self) -> ufl.Form:
        """The row sums of its derivative in the mean stress, which is diagonal or nearly so."""
        unit = fem.Function(self.mean_stress.function_space)
        unit.x.array[:] = 1
        return ufl.derivative(self._defect(self._dilation_change), self.mean_stress, unit)

    def force(self, arguments: Arguments) -> ufl.Form:
        energy, spaces = self._energy, self._energy.spaces
        force = energy.kinematics.force(energy.stress(arguments))
        return (
            force + self.old_faults.bending_force()
            if self.old_faults and spaces.degree > 1
            else force
        )

    def tangents(self, softening: Expr) -> list[ufl.Form]:
        """Of the force in u and in the mean stress, and of the volume defect in u."""
        energy = self._energy
        changes = {name: softening * each for name, each in self._changes.items()}
        flowing = replace(
            energy.arguments,
            increments={**energy.arguments.increments, **changes},
            dilatation=self._trial - softening * self._opening,
        )
        force, kinematics = self.force(flowing), energy.kinematics
        motion = ufl.TrialFunction(energy.spaces.displacement_space)
        return [
            kinematics.derivative(force, motion)
            + kinematics.geometric_stiffness(energy.stress(energy.arguments)),
            ufl.derivative(
                force, self.mean_stress, ufl.TrialFunction(self.mean_stress.function_space)
            ),
            kinematics.derivative(self._defect(softening * self._dilation_change), motion),
        ]


def nodal_pressure_space(model: Model) -> fem.FunctionSpace | None:
    """For linear simplices. But across a crack the undegraded stress is far from continuous."""
    if not model.spaces.has_one_point or model.energy.is_minimised or model.energy.breaks:
        return None
    return split_space(model.domain, interface_features(model))
