"""L-BFGS on u, with all else eliminated and a kept factorisation of the consistent tangent.

Every accepted iterate lowers the energy. So, like alternate minimisation and unlike Newton's
method, it is not drawn to saddle points, such as the nearly uniform state of a bar.
"""

from typing import NamedTuple

from dissipfem.discretisation.functions import assign
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.blocks.equilibrium import SHORT_STEP, Equilibrium, next_shift
from dissipfem.solvers.line_search import Sample, line_search
from dissipfem.solvers.schemes.lbfgs import LimitedMemoryBFGS
from dissipfem.solvers.schemes.tangent_renewal import TangentRenewal

LEAST_SHIFT, MOST_SHIFT = 1e-8, 0.1
TRIALS = 25
ROUND_OFF = 1e-13
# Multigrid solves only this far, and L-BFGS does the rest.
LINEAR_TOLERANCE, TIGHT_TOLERANCE = 1e-2, 1e-8


class Iterate(NamedTuple):
    displacement: Floats
    fields: list[Floats]
    energy: float
    gradient: Floats
    error: float
    """The relative force residual, or the error of a field if that is more."""


class QuasiNewton:
    """Every field must minimise the energy."""

    _point: Iterate

    def __init__(self, equilibrium: Equilibrium, tolerance: float) -> None:
        self._equilibrium, self._tolerance, self._comm = (
            equilibrium,
            tolerance,
            equilibrium.model.comm,
        )
        self._directions = LimitedMemoryBFGS(
            self._comm, lambda gradient: equilibrium.solve_linear(gradient, LINEAR_TOLERANCE)
        )
        self._renewal = TangentRenewal(equilibrium.model)
        self._shift = LEAST_SHIFT
        self._fields: list[Field] = []

    def elastic_response(self) -> Floats:
        equilibrium = self._equilibrium
        if not equilibrium.renewals:  # Most runs start without a load, and need no tangent for it.
            equilibrium.evaluate(
                equilibrium.with_supports(equilibrium.model.start.displacement), False
            )
            if not parallel.anywhere(self._comm, equilibrium.gradient != 0):
                return equilibrium.values()
        displacement = equilibrium.elastic_response(LINEAR_TOLERANCE)
        self._renewal.done()
        if equilibrium.flow:
            self._renewal.mark_stale()
        return displacement

    def begin(self, fields: list[Field], is_smooth: bool) -> float:
        self._fields, self._shift = fields, LEAST_SHIFT
        # The curvature that the last smooth step met is much the same in this one.
        if not is_smooth or self._equilibrium.model.domain.dimension == 1:
            self._directions.forget()
        first = self._equilibrium.values(), [field.values() for field in fields]
        self._point = self._evaluate(*first, 10 * self._tolerance if is_smooth else 1.0)
        return self._point.error

    def end(self, is_smooth: bool) -> None:
        if is_smooth:  # Its tangent is still good.
            self._renewal.age = 0

    def iterate(self) -> float:
        start = self._point
        if not parallel.anywhere(self._comm, start.gradient != 0):  # v settles at an initial crack.
            self._point = self._evaluate(start.displacement, start.fields, start.error)
            return self._point.error
        if self._renewal.is_due():
            with self._equilibrium.model.energy.elastic.stiffened():
                self._equilibrium.renew_tangent(self._shift)
            self._renewal.done()
            self._directions.forget()
        direction, slope = self._descent(start.gradient)
        noise = ROUND_OFF * abs(start.energy)

        def move(length: float) -> Sample:
            displacement = start.displacement + length * direction
            self._point = point = self._evaluate(displacement, start.fields, start.error)
            return point.energy - start.energy, parallel.dot(self._comm, direction, point.gradient)

        if not (length := line_search(move, slope, TRIALS, noise)):
            raise ConvergenceError("no step lowers the energy")
        # Where p and v are still settling, the change of the gradient is not due to the step.
        if start.energy - self._point.energy <= 1.5 * -slope * length + noise:
            self._directions.remember(length * direction, self._point.gradient - start.gradient)
        self._renewal.age += 1
        if length < SHORT_STEP:
            self._renewal.mark_stale()
        self._shift = next_shift(self._shift, length, LEAST_SHIFT, MOST_SHIFT)
        self._equilibrium.refuse_runaway()
        return self._point.error

    def _descent(self, gradient: Floats) -> tuple[Floats, float]:
        """A direction, and the slope along it."""
        for _ in range(2):
            direction = self._directions.direction(gradient)
            if (slope := parallel.dot(self._comm, direction, gradient)) < 0:
                return direction, slope
            self._directions.forget()
        # Unlike CG, GMRES and its kin may point uphill when they stop early.
        direction = self._equilibrium.solve_linear(-gradient, TIGHT_TOLERANCE)
        return direction, parallel.dot(self._comm, direction, gradient)

    def _evaluate(self, displacement: Floats, starts: list[Floats], error: float) -> Iterate:
        """Minimise over all else, from `starts`, a little more exactly than u's `error` so far."""
        equilibrium, pairs = self._equilibrium, list(zip(self._fields, starts, strict=True))
        for field, values in pairs:
            assign(field.function, values)
        equilibrium.move(displacement)
        left = moved = 0.0
        for field, values in pairs:
            share = 1e-2 if field.is_iterative else 1e-3
            left = max(left, field.solve(max(0.1 * self._tolerance, share * min(error, 0.2))))
            if equilibrium.flow:  # p was optimal for the values before these.
                moved = max(moved, field.distance(values))
        if equilibrium.flow and moved and max(left, moved) <= self._tolerance:
            equilibrium.flow.solve()  # This may be the result.
        gradient, fields = equilibrium.residual(), [field.values() for field in self._fields]
        error = max(equilibrium.error, left, moved)
        return Iterate(displacement, fields, equilibrium.potential(), gradient, error)
