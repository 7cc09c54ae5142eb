"""Newton's method on u. It needs no energy, and no symmetry."""

from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.blocks.block import DisplacementBlock
from dissipfem.solvers.blocks.displacement import ELASTIC, next_shift
from dissipfem.solvers.blocks.load_path import LEAST_SHIFT, LINEAR_TOLERANCE, LoadPath
from dissipfem.solvers.line_search import Sample, line_search

MAX_STEPS, TRIALS = 100, 12
# A tangent is kept for as long as a step with it cuts the residual to this share.
KEPT_RATE = 0.3


class Newton(DisplacementBlock):
    """Where a step is too long or points back, a stiffer tangent creeps as viscosity would."""

    def __init__(self, path: LoadPath) -> None:
        self._path, self._equation = path, path.equation
        self._comm = path.equation.model.comm
        self._shift, self._is_stale = LEAST_SHIFT, True

    def values(self) -> Floats:
        return self._path.unknowns()

    def place(self, values: Floats) -> None:
        self._path.evaluate(values)

    def begin(self) -> None:
        self._shift = LEAST_SHIFT
        self.place(self.values())

    def imbalance(self) -> float:
        return self._equation.error

    def error(self) -> float:
        return max(self.imbalance(), self._path.error())

    def forget_tangent(self) -> None:
        self._is_stale = True

    def elastic_response(self) -> Floats:
        self.forget_tangent()
        return self._equation.elastic_response(LINEAR_TOLERANCE)

    def solve(self, tolerance: float) -> float:
        self._path.approach()
        for _ in range(MAX_STEPS):
            if self._equation.error <= tolerance:
                return self._equation.error
            self._step()
            self._equation.refuse_runaway()
        raise ConvergenceError("Newton's method for u did not converge")

    def _step(self) -> None:
        equation, is_fresh = self._equation, self._is_stale
        if is_fresh:
            self._path.renew_tangent(self._shift)
        size = parallel.norm(self._comm, equation.gradient)
        length = self._follow(equation.solve_linear(-equation.gradient, LINEAR_TOLERANCE))
        self._is_stale = not parallel.norm(self._comm, equation.gradient) < KEPT_RATE * size
        if is_fresh or length == 1:
            self._shift = next_shift(self._shift, length, LEAST_SHIFT, ELASTIC)

    def _follow(self, step: Floats) -> float:
        """Returns the share of `step` that it took."""
        if not (slope := parallel.dot(self._comm, step, self._equation.gradient)) < 0:
            return 0.0
        start, direction = self.values(), self._path.direction(step)

        def move(length: float) -> Sample:
            self.place(start + length * direction)
            return None, parallel.dot(self._comm, step, self._equation.gradient)

        return line_search(move, slope, TRIALS)
