"""Newton's method on u. It needs no energy, and no symmetry."""

from collections.abc import Callable

from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.blocks.block import Constraint, DisplacementBlock, Field
from dissipfem.solvers.blocks.equilibrium import ELASTIC, Equilibrium, next_shift
from dissipfem.solvers.blocks.path_following import PathFollowing
from dissipfem.solvers.line_search import Sample, line_search
from dissipfem.solvers.stall import StallDetector

MAX_STEPS, TRIALS = 100, 12
# A larger error shows no progress: where the forces vanish with the residual, it stays at 1.
NEAR = 0.1
LEAST_SHIFT, LINEAR_TOLERANCE = 1e-7, 1e-3
# A tangent is kept for as long as a step with it cuts the residual to this share.
# Where u is the only block, that share is so small that the convergence stays quadratic.
KEPT_RATE, KEPT_RATE_ALONE = 0.3, 1e-3


class Newton(DisplacementBlock):
    """Where a step is too long or points back, a stiffer tangent creeps as viscosity would."""

    def __init__(
        self,
        equilibrium: Equilibrium,
        control: PathFollowing | None,
        is_alone: bool,
        patience: int = MAX_STEPS,
        constraint: Constraint | None = None,
    ) -> None:
        """If it `is_alone`, a solve is one step, and the scheme counts and judges the steps.

        Else an error below `NEAR` must halve in `patience` steps, if the body `is_unstable`.
        """
        self._patience, self._counts = patience, equilibrium.stopwatch.counts
        self.after_step: Callable[[], None] = lambda: None
        self._is_alone, self._kept_rate = is_alone, KEPT_RATE_ALONE if is_alone else KEPT_RATE
        self._may_be_indefinite = equilibrium.model.energy.kinematics.is_large
        self._equilibrium, self._comm = equilibrium, equilibrium.model.comm
        self._control, self._system = control, control or equilibrium
        self._constraint = constraint
        self._shift, self._is_stale = LEAST_SHIFT, True

    @property
    def is_unstable(self) -> bool:
        """Whether a step of the run has pointed uphill. If not, a slow solve may still succeed."""
        return self._counts["uphill_steps"] > 0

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
        self._shift, self._is_stale = LEAST_SHIFT, True

    def elastic_response(self) -> Floats:
        self.forget_tangent()
        return self._equilibrium.elastic_response(LINEAR_TOLERANCE)

    def solve(self, tolerance: float) -> float:
        if self._control:
            self._control.approach(self._shift)
        detector = StallDetector(self._patience)
        for _ in range(MAX_STEPS):
            if self._equilibrium.error <= tolerance:
                return self._equilibrium.error
            error = self._equilibrium.error
            if error < NEAR and detector.has_stalled(error) and self.is_unstable:
                break
            self._step()
            self.after_step()
            self._equilibrium.refuse_runaway()
            if self._is_alone:
                return self._equilibrium.error
        raise ConvergenceError("Newton's method for u did not converge")

    def _step(self) -> None:
        equilibrium = self._equilibrium
        if self._control:  # It moves the load too, so the branches follow a step late.
            equilibrium.revise(0 * equilibrium.gradient)
        is_fresh = equilibrium.linearise(self._shift) or self._is_stale
        if is_fresh:
            self._system.renew_tangent(self._shift)
        size = parallel.norm(self._comm, equilibrium.gradient)
        step = self._newton_step() if self._control else equilibrium.settled(self._newton_step)
        length = self._follow(step, is_fresh)
        self._is_stale = (
            not parallel.norm(self._comm, equilibrium.gradient) < self._kept_rate * size
        )
        if is_fresh or length == 1:
            self._shift = next_shift(self._shift, length, LEAST_SHIFT, ELASTIC)

    def _newton_step(self, renews: bool = False) -> Floats:
        if renews:
            self._system.renew_tangent(self._shift)
        gradient = self._equilibrium.smooth_gradient()
        try:
            step = self._equilibrium.solve_linear(-gradient, LINEAR_TOLERANCE)
            return self._constraint.joined(step) if self._constraint else step
        except ConvergenceError:
            if not self._may_be_indefinite or self._shift == ELASTIC:
                raise
            return 0 * gradient  # CG needs a tangent that is positive, and so a larger shift.

    def _follow(self, step: Floats, is_fresh: bool) -> float:
        """Returns the share of `step` that it took forwards."""
        equilibrium = self._equilibrium
        slope = parallel.dot(self._comm, step, equilibrium.smooth_gradient())
        # A node that is about to touch is not pulled there: its force rises along the step.
        pulled = parallel.dot(self._comm, step, equilibrium.gradient) - slope
        pulled *= slope + pulled < 0 and slope < 0
        slope += pulled
        # Uphill lies a state that is not stable. A control is to follow it, and else the body
        # is to leave it.
        is_uphill = slope > 0 and is_fresh and self._may_be_indefinite
        if slope > 0 and is_fresh:
            self._counts["uphill_steps"] += 1
        if not (slope < 0 or is_uphill):
            return 0.0
        downhill = -step if is_uphill else step
        start, direction = (
            self.values(),
            self._control.direction(step) if self._control else downhill,
        )

        def move(length: float) -> Sample:
            if self._constraint:
                self._constraint.follow(-length if is_uphill else length)
            self.place(start + length * direction)
            there = parallel.dot(self._comm, downhill, equilibrium.smooth_gradient())
            return None, there + (1 - length) * pulled

        length = line_search(move, -abs(slope), TRIALS)
        return 0.0 if is_uphill and not self._control else length
