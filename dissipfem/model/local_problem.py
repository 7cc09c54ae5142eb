"""The problem at a quadrature point for any internal variables, differentiated from the energy.

With z the increments of all that are solved for, and rₖ the norm of the k-th, the energy is
W(z) + Σ φₖ(rₖ). W is smooth. A φ may have a kink at 0, as plasticity's, or be a power, as creep's.
"""

import itertools
from dataclasses import replace

import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives
from ufl.algorithms.analysis import extract_coefficients, extract_constants
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import PointValues
from dissipfem.laws.tensors import magnitude
from dissipfem.model.energy import Energy
from dissipfem.model.mechanisms import INSTANT
from dissipfem.model.terms import FLOW
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import InputError, Mistake

TRIED_RATES = [10.0**power for power in range(-18, 7, 2)]


class LocalProblem:
    def __init__(self, energy: Energy, friction: Expr = 0) -> None:
        """`friction` adds to the threshold of p, whose `sliding` then follows from it.

        Raises `InputError` if the energy has not that form.
        """
        self._energy, self._friction = energy, friction
        increments = {k: each for k, each in energy.internal.increments.items() if k != "sliding"}
        self._names = list(increments)
        self.unknowns = list(increments.values())
        entries = [[*each] if each.ufl_shape else [each] for each in self.unknowns]
        self.starts = [0, *itertools.accumulate(map(len, entries))]
        self.present = [energy.presence[name] for name in increments]
        self.radii = [ufl.Constant(energy.spaces.domain.mesh) for _ in increments]
        self._point = point = ufl.variable(ufl.as_vector([*itertools.chain(*entries)]))
        radii = [*map(ufl.variable, self.radii)]
        arguments = replace(
            energy.arguments,
            increments={**energy.arguments.increments, **self._parts(point)},
            norms={**energy.arguments.norms, **dict(zip(increments, radii, strict=True))},
        )
        terms = energy.terms(arguments)
        density = sum(term.density for term in terms if term.rule == energy.spaces.rule)
        density += friction * arguments.norms.get(FLOW, 0)
        slope = ufl.diff(density, point)
        self.gradient, self.hessian = map(expand_derivatives, (slope, ufl.diff(slope, point)))
        self.radial = [
            expand_derivatives(ufl.as_vector([first, ufl.diff(first, radius)]))
            for radius in radii
            for first in [ufl.diff(density, radius)]
        ]
        """The first two derivatives of each φ, at its entry of `radii`."""
        self.is_quadratic = not self._depends_on_unknowns(self.hessian)
        self._check()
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
            energy.kinematics.derivative(self.gradient, direction)
            for direction in (ufl.TestFunction(space), ufl.TrialFunction(space))
        )
        flows = ufl.conditional(ufl.gt(ufl.dot(self._point, self._point), 0), 1.0, 0.0)
        return flows * ufl.dot(test, self.compliance * trial) * energy.spaces.rule.dx

    def changes(self) -> dict[str, Expr]:
        """Only their derivatives count: those of the solved increments, and of |p − p₀|."""
        flow = self._energy.flow
        direction = flow / ufl.conditional(ufl.gt(magnitude(flow), 0), magnitude(flow), 1.0)
        resistance = [*(self._friction * direction), *[0] * (self.starts[-1] - len(flow))]
        parts = self._parts(self.compliance * (-self.gradient - ufl.as_vector(resistance)))
        return parts | {"norm": ufl.dot(direction, parts[FLOW])}

    def _parts(self, whole: Expr) -> dict[str, Expr]:
        bounds = itertools.pairwise(self.starts)
        return {
            name: ufl.as_vector([whole[i] for i in range(start, end)])
            if each.ufl_shape
            else whole[start]
            for name, each, (start, end) in zip(self._names, self.unknowns, bounds, strict=True)
        }

    def _depends_on_unknowns(self, expression: Expr) -> bool:
        return bool({*extract_coefficients(expression)} & {*self.unknowns})

    def _check(self) -> None:
        for name, radius, radial in zip(self._names, self.radii, self.radial, strict=True):
            others = {*extract_constants(radial)} & {*self.radii} - {radius}
            if others or self._depends_on_unknowns(radial):
                problem = (
                    f"an energy multiplies the norm of the rate of {name} by a variable that is "
                    "solved for. Use that variable's previous value"
                )
                raise InputError(Mistake(problem, ("material",)))
            if name != FLOW and self._is_concave(radial, radius):
                problem = f"the dissipation is not convex in the rate of {name}: its force falls"
                raise InputError(Mistake(f"{problem} as that rate rises", ("material",)))

    def _is_concave(self, radial: Expr, radius: Expr) -> bool:
        """The solver would stay at rest, in a minimum that is only a local one."""
        spaces = self._energy.spaces
        size = fem.Constant(spaces.domain.mesh, 0.0)
        first, second = ufl.replace(radial, {radius: size})
        excess = PointValues(size * second + 1e-6 * abs(first), spaces.points, spaces.domain)
        for rate in TRIED_RATES:
            size.value = rate / (float(self._energy.inverse_step.value) or INSTANT)
            if parallel.anywhere(spaces.domain.comm, excess() < 0):
                return True
        return False
