"""Newton's method on u. It needs no energy, and no symmetry."""

from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.blocks.block import DisplacementBlock, Field
from dissipfem.solvers.blocks.equilibrium import ELASTIC, Equilibrium, next_shift
from dissipfem.solvers.blocks.path_following import PathFollowing
from dissipfem.solvers.line_search import Sample, line_search

MAX_STEPS, TRIALS = 100, 12
LEAST_SHIFT, LINEAR_TOLERANCE = 1e-7, 1e-3
# A tangent is kept for as long as a step with it cuts the residual to this share.
KEPT_RATE = 0.3


class Newton(DisplacementBlock):
    """Where a step is too long or points back, a stiffer tangent creeps as viscosity would."""

    def __init__(self, equilibrium: Equilibrium, control: PathFollowing | None = None) -> None:
        self._equilibrium, self._comm = equilibrium, equilibrium.model.comm
        self._control, self._system = control, control or equilibrium
        self._shift, self._is_stale = LEAST_SHIFT, True

    def values(self) -> Floats:
        return self._system.values()

    def place(self, values: Floats) -> None:
        self._system.evaluate(values)

    def begin(self) -> None:
        self._shift = LEAST_SHIFT
        self.place(self.values())

    def follow(self, fields: list[Field], tolerance: float) -> None:
        if self._control:
            self._control.steer(fields, tolerance)

    def imbalance(self) -> float:
        return self._equilibrium.error

    def error(self) -> float:
        return max(self.imbalance(), self._control.error() if self._control else 0.0)

    def forget_tangent(self) -> None:
        self._is_stale = True

    def elastic_response(self) -> Floats:
        self.forget_tangent()
        return self._equilibrium.elastic_response(LINEAR_TOLERANCE)

    def solve(self, tolerance: float) -> float:
        if self._control:
            self._control.approach(self._shift)
        for _ in range(MAX_STEPS):
            if self._equilibrium.error <= tolerance:
                return self._equilibrium.error
            self._step()
            self._equilibrium.refuse_runaway()
        raise ConvergenceError("Newton's method for u did not converge")

    def _step(self) -> None:
        equilibrium, is_fresh = self._equilibrium, self._is_stale
        if is_fresh:
            self._system.renew_tangent(self._shift)
        size = parallel.norm(self._comm, equilibrium.gradient)
        length = self._follow(equilibrium.solve_linear(-equilibrium.gradient, LINEAR_TOLERANCE))
        self._is_stale = not parallel.norm(self._comm, equilibrium.gradient) < KEPT_RATE * size
        if is_fresh or length == 1:
            self._shift = next_shift(self._shift, length, LEAST_SHIFT, ELASTIC)

    def _follow(self, step: Floats) -> float:
        """Returns the share of `step` that it took."""
        if not (slope := parallel.dot(self._comm, step, self._equilibrium.gradient)) < 0:
            return 0.0
        start, direction = self.values(), self._control.direction(step) if self._control else step

        def move(length: float) -> Sample:
            self.place(start + length * direction)
            return None, parallel.dot(self._comm, step, self._equilibrium.gradient)

        return line_search(move, slope, TRIALS)
