"""The problem at a quadrature point for any internal variables, differentiated from the energy.

With z the increments of all that are solved for, and rₖ the norm of the k-th, the energy is
W(z) + Σ φₖ(rₖ). W is smooth. A φ may have a kink at 0, as plasticity's, or be a power, as creep's.
"""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives
from ufl.algorithms.analysis import extract_coefficients, extract_constants
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import PointValues
from dissipfem.model.energy import Energy
from dissipfem.model.mechanisms import INSTANT
from dissipfem.model.terms import Arguments
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import InputError, Mistake

TRIED_RATES = [10.0**power for power in range(-18, 7, 2)]


class LocalProblem:
    def __init__(
        self,
        energy: Energy,
        stand_ins: Mapping[str, fem.Function] | None = None,
        further_rows: int = 0,
    ) -> None:
        """`stand_ins` are solved for in place of some increments. The compliance gets further rows.

        Raises `InputError` if the energy has not that form.
        """
        self._energy, increments = energy, {**energy.internal.increments, **(stand_ins or {})}
        self._names = list(increments)
        self.unknowns = list(increments.values())
        entries = [[*each] if each.ufl_shape else [each] for each in self.unknowns]
        self.starts = [0, *itertools.accumulate(map(len, entries))]
        self.present = [energy.presence[name] for name in increments]
        self._radii = [ufl.Constant(energy.spaces.domain.mesh) for _ in increments]
        self._point = point = ufl.variable(ufl.as_vector([*itertools.chain(*entries)]))
        radii = [*map(ufl.variable, self._radii)]
        norms = dict(zip(increments, radii, strict=True))
        terms = energy.terms(replace(self._arguments(self._parts(point)), norms=norms))
        density = sum(term.density for term in terms if term.rule == energy.spaces.rule)
        slope = ufl.diff(density, point)
        self.gradient, self.hessian = map(expand_derivatives, (slope, ufl.diff(slope, point)))
        self.functions = [
            (expand_derivatives(ufl.as_vector([first, ufl.diff(first, radius)])), [constant])
            for radius, constant in zip(radii, self._radii, strict=True)
            for first in [ufl.diff(density, radius)]
        ]
        """What the solver calls, each with its arguments: the first two derivatives of each φ."""
        has_pieces = energy.elastic.follows_flow or (energy.plasticity and energy.plasticity.curves)
        self.is_exact = not (has_pieces or self._depends_on_unknowns(self.hessian))
        """Whether `row` holds for all z."""
        self._check()
        size = self.starts[-1]
        self.compliance = energy.spaces.point_function(size + further_rows, size)
        """∂z/∂f at the last solve, where f = −∂W/∂z."""
        self.results = [self.compliance]
        """What the solver fills, beside z."""

    def _arguments(self, increments: dict[str, Expr]) -> Arguments:
        arguments = self._energy.arguments
        return replace(arguments, increments={**arguments.increments, **increments})

    @property
    def force(self) -> Expr:
        """f, where W is about −f·z + ½ z·Hz near the current z."""
        force = self.hessian * self._point - self.gradient
        at_rest = {each: ufl.zero(*each.ufl_shape) for each in self.unknowns}
        return ufl.replace(force, at_rest) if self.is_exact else force

    def row(self) -> list[Expr]:
        """The entries of f and H, and whether each block is present."""
        size = range(self.starts[-1])
        return [*self.force, *(self.hessian[i, j] for i in size for j in size), *self.present]

    def softening(self) -> ufl.Form:
        """What the stiffness loses when z follows u."""
        energy, space = self._energy, self._energy.spaces.displacement_space
        test, trial = (
            energy.kinematics.derivative(self.gradient, direction)
            for direction in (ufl.TestFunction(space), ufl.TrialFunction(space))
        )
        flows = ufl.conditional(ufl.gt(ufl.dot(self._point, self._point), 0), 1.0, 0.0)
        return flows * ufl.dot(test, self.compliance * trial) * energy.spaces.rule.dx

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
        plasticity = self._energy.plasticity
        law_variables = plasticity.criterion.variables if plasticity else ()
        for name, (radial, [radius]) in zip(self._names, self.functions, strict=True):
            others = {*extract_constants(radial)} & {*self._radii} - {radius}
            if others or self._depends_on_unknowns(radial):
                problem = (
                    f"an energy multiplies the norm of the rate of {name} by a variable that is "
                    "solved for. Use that variable's previous value"
                )
                raise InputError(Mistake(problem, ("material",)))
            if name not in law_variables and self._is_concave(radial, radius):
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
