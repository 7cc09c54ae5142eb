"""The forms of a frictional material: its force, its volume defect, and their derivatives."""

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.laws.friction import Sliding
from dissipfem.model.friction import OPENING, FrictionalProblem
from dissipfem.model.model import Model
from dissipfem.model.terms import Arguments


class FrictionalForms:
    def __init__(self, model: Model) -> None:
        self.problem, self._energy = FrictionalProblem(model), model.energy

    def volume_defect(self) -> ufl.Form:
        """It is 0 for the right mean stress."""
        return self._defect(self.problem.dilation)

    def _defect(self, dilation: Expr) -> ufl.Form:
        energy, problem = self._energy, self.problem
        test = ufl.TestFunction(problem.mean_stress.function_space)
        plastic = (
            Sliding(*energy.internal.previous[OPENING]).swelling + int(problem.dilates) * dilation
        )
        defect = (ufl.tr(energy.arguments.strain) - plastic - problem.dilatation) * test
        if problem.is_continuous:  # This lumps the mass matrix, which also damps oscillations.
            spread = energy.spaces.rule.covariance(problem.mean_stress, test)
            defect -= (energy.spaces.domain.dimension + 2) * spread / energy.elastic.law.bulk
        return defect * energy.spaces.rule.dx

    def volume_slope(self) -> ufl.Form:
        """Its derivative in the mean stress: by cell, or its row sums where that is continuous."""
        problem, space = self.problem, self.problem.mean_stress.function_space
        change = fem.Function(space) if problem.is_continuous else ufl.TrialFunction(space)
        if problem.is_continuous:
            change.x.array[:] = 1
        return ufl.derivative(self._defect(problem.changes(1)[1]), problem.mean_stress, change)

    def force(self, arguments: Arguments) -> ufl.Form:
        energy, old_faults = self._energy, self.problem.old_faults
        force = energy.kinematics.force(energy.stress(arguments))
        if old_faults and energy.spaces.degree > 1:
            force += old_faults.bending_force()
        return force

    def tangents(self, softening: Expr) -> list[ufl.Form]:
        """Of the force in u and in the mean stress, and of the volume defect in u."""
        energy, mean_stress = self._energy, self.problem.mean_stress
        flowing, dilation = self.problem.changes(softening)
        force, kinematics = self.force(flowing), energy.kinematics
        motion = ufl.TrialFunction(energy.spaces.displacement_space)
        return [
            kinematics.derivative(force, motion)
            + kinematics.geometric_stiffness(energy.stress(energy.arguments)),
            ufl.derivative(force, mean_stress, ufl.TrialFunction(mean_stress.function_space)),
            kinematics.derivative(self._defect(dilation), motion),
        ]
