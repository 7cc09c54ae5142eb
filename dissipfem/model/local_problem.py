"""The problem at a quadrature point for any internal variables, differentiated from the energy.

With z the increments of all that are solved for, and rₖ the norm of the k-th, the energy is
W(z) + Σ φₖ(rₖ). W is smooth. A φ may have a kink at 0, as plasticity's, or be a power, as creep's.
"""

import itertools
from dataclasses import replace

import ufl
from ufl.algorithms import expand_derivatives
from ufl.algorithms.analysis import extract_coefficients, extract_constants
from ufl.core.expr import Expr

from dissipfem.model.energy import Energy
from dissipfem.runtime.errors import InputError, Mistake


class LocalProblem:
    def __init__(self, energy: Energy) -> None:
        """Raises `InputError` if the energy has not that form."""
        self._energy, increments = energy, energy.internal.increments
        self.unknowns = list(increments.values())
        entries = [[*each] if each.ufl_shape else [each] for each in self.unknowns]
        self.starts = [0, *itertools.accumulate(map(len, entries))]
        self.present = [energy.presence[name] for name in increments]
        self.radii = [ufl.Constant(energy.spaces.domain.mesh) for _ in increments]
        self._point = point = ufl.variable(ufl.as_vector([*itertools.chain(*entries)]))
        parts = [
            ufl.as_vector([point[i] for i in range(start, end)]) if each.ufl_shape else point[start]
            for each, (start, end) in zip(
                self.unknowns, itertools.pairwise(self.starts), strict=True
            )
        ]
        radii = [*map(ufl.variable, self.radii)]
        arguments = replace(
            energy.arguments,
            increments=dict(zip(increments, parts, strict=True)),
            norms=dict(zip(increments, radii, strict=True)),
        )
        terms = energy.terms(arguments)
        density = sum(term.density for term in terms if term.rule == energy.spaces.rule)
        slope = ufl.diff(density, point)
        self.gradient, self.hessian = map(expand_derivatives, (slope, ufl.diff(slope, point)))
        self.radial = [
            expand_derivatives(ufl.as_vector([first, ufl.diff(first, radius)]))
            for radius in radii
            for first in [ufl.diff(density, radius)]
        ]
        """The first two derivatives of each φ, at its entry of `radii`."""
        self.is_quadratic = not self._depends_on_unknowns(self.hessian)
        self._check(list(increments))
        self.compliance = energy.spaces.point_function(self.starts[-1], self.starts[-1])
        """∂z/∂f at the last solve, where f = −∂W/∂z."""

    def linearised(self) -> list[Expr]:
        """The entries of f and H, where W is about −f·z + ½ z·Hz near the current z."""
        size = range(self.starts[-1])
        force = self.hessian * self._point - self.gradient
        return [*force, *(self.hessian[i, j] for i in size for j in size)]

    def softening(self) -> ufl.Form:
        """What the stiffness loses when z follows u."""
        energy, space = self._energy, self._energy.spaces.displacement_space
        test, trial = (
            ufl.derivative(self.gradient, energy.displacement, direction)
            for direction in (ufl.TestFunction(space), ufl.TrialFunction(space))
        )
        flows = ufl.conditional(ufl.gt(ufl.dot(self._point, self._point), 0), 1.0, 0.0)
        return flows * ufl.dot(test, self.compliance * trial) * energy.spaces.rule.dx

    def _depends_on_unknowns(self, expression: Expr) -> bool:
        return bool({*extract_coefficients(expression)} & {*self.unknowns})

    def _check(self, names: list[str]) -> None:
        for name, radius, radial in zip(names, self.radii, self.radial, strict=True):
            others = {*extract_constants(radial)} & {*self.radii} - {radius}
            if others or self._depends_on_unknowns(radial):
                problem = (
                    f"an energy multiplies the norm of the rate of {name} by a variable that is "
                    "solved for. Use that variable's previous value"
                )
                raise InputError(Mistake(problem, ("material",)))
