"""The block of a field that diffuses, and that of the temperature."""

import math

import numpy as np

from dissipfem.discretisation.functions import owned
from dissipfem.model.diffusion import Budget, Diffusion
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError, InadmissibleState, InputError, Mistake
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.line_search import Sample, line_search
from dissipfem.solvers.linear.kept_preconditioner import KeptPreconditioner
from dissipfem.solvers.linear.matrices import Matrix

ROUND_OFF, LINEAR_TOLERANCE = 1e-13, 1e-9
LEADING_SOLVES = 50
# After so many in a step, the shape of the body changes too little to matter in the matrix.
SHAPING_SOLVES = 2
# A correction has overshot if the next one takes this share of it back. Once may be chance.
TURN = 0.5
NUDGE, TRIALS = 1e-7, 30


class DiffusionBlock(Field):
    """A solve is one correction, with the material as it is. The sweeps of a scheme repeat it.

    Its `scale` is what the step changes, so that the balance holds to the tolerance in any step.
    """

    minimises = False

    def __init__(
        self, model: Model, diffusion: Diffusion, tolerance: float, stopwatch: Stopwatch
    ) -> None:
        super().__init__(model, diffusion.kind.unknown, diffusion.field.value, 1.0)
        self._diffusion, self._tolerance, self._stopwatch = diffusion, tolerance, stopwatch
        self._matrix = Matrix(diffusion.matrix_form(), model.domain)
        self._linear = KeptPreconditioner(
            self._matrix, model.domain, f"the {diffusion.kind.quantity}"
        )
        self._assembled: Floats = np.zeros(0)
        """All that the matrix was made from, unless it `changes`."""
        self._change = self._noise = 0.0
        self._solves = 0
        """In this step."""

    def before_guess(self) -> None:
        self._change, self._solves = 0.0, 0
        self.place(self.values())
        if self._diffusion.is_steady:
            self._lead()

    def _lead(self) -> None:
        """Solve for it alone. If that is not enough, the sweeps go on."""
        for _ in range(LEADING_SOLVES):
            before = self.values()
            self.solve(0.1 * self._tolerance)
            if self.distance(before) <= self._tolerance or not self._diffusion.changes:
                return

    def place(self, values: Floats) -> None:
        if self._diffusion.is_solved:
            self._diffusion.place(values)

    def distance(self, values: Floats) -> float:
        distance = super().distance(values)
        return distance if 10 * self.scale * distance > self._noise else 0.0

    def solve(self, tolerance: float) -> float:
        if not self._diffusion.is_solved:
            return 0.0
        with self._stopwatch(self._diffusion.kind.quantity):
            self.model.follow_temperature()
            budget = self._diffusion.budget()
            if not math.isfinite(parallel.norm(self.model.comm, budget.residual)):
                raise InadmissibleState(f"the {self._diffusion.kind.title.lower()} is not finite")
            self._renew(budget)
            self._noise = ROUND_OFF * self._magnitude()
            change = parallel.norm(self.model.comm, self._step_change())
            self._linear.ksp.setTolerances(atol=max(tolerance * change, self._noise / 10))
            step = self._correction(-budget.residual)
            if parallel.anywhere(self.model.comm, step != 0):
                self._take(step, budget)
            self._follow_scale()
        return 0.0

    def _magnitude(self) -> float:
        """Of the values whose round-off it has."""
        return parallel.largest(self.model.comm, np.abs(owned(self.function)))

    def _correction(self, right_side: Floats) -> Floats:
        return self._linear.solve(right_side, LINEAR_TOLERANCE) * ~self._diffusion.held

    def _take(self, step: Floats, budget: Budget) -> None:
        self.place(self.values() + step)

    def _step_change(self) -> Floats:
        return owned(self.function) - owned(self._diffusion.field.previous)

    def _follow_scale(self) -> None:
        """It moves seldom, as the acceleration forgets its history then."""
        change = parallel.largest(self.model.comm, np.abs(self._step_change()))
        if not self._change / 4 < change < 4 * self._change:
            self._change = change
        self.scale = max(self._change, self._noise, np.finfo(float).tiny)

    def _diagonal(self, budget: Budget) -> Floats:
        return budget.diagonal

    def _renew(self, budget: Budget) -> None:
        diffusion, lumped = self._diffusion, self._diagonal(budget)
        given = np.concatenate([[diffusion.duration, diffusion.is_steady], lumped, diffusion.held])
        has_moved = self.model.energy.kinematics.is_large and self._solves < SHAPING_SOLVES
        self._solves += 1
        is_new = not np.array_equal(given, self._assembled)
        if diffusion.changes or has_moved or parallel.anywhere(self.model.comm, is_new):
            self._assembled = given
            self._linear.renew(lumped, diffusion.held)


class Temperature(DiffusionBlock):
    """It is solved for before u is guessed, so that the guess has its strain.

    Its own values, or the heat of the flow, may change so fast with T that a plain correction
    overshoots. It then takes the slope of that heat into its matrix, and searches along its step.
    """

    is_guessed = False

    def __init__(self, model: Model, tolerance: float, stopwatch: Stopwatch) -> None:
        assert model.heat is not None
        super().__init__(model, model.heat, tolerance, stopwatch)
        self._heat, self._is_careful = model.heat, model.heat.is_nonlinear
        self._last_step: Floats = np.zeros_like(self.values())
        self._turns = 0

    def before_guess(self) -> None:
        super().before_guess()
        if not self._heat.is_start:
            with self._heat.foreseeing():
                self._lead()
        self._last_step[:] = 0

    def distance(self, values: Floats) -> float:
        """A correction that has been shortened may leave more than itself."""
        return super().distance(values) * (10 if self._is_careful else 1)

    def _diagonal(self, budget: Budget) -> Floats:
        if not self._is_careful:
            return budget.diagonal
        values, nudge = self.values(), NUDGE * (self._magnitude() or 1)
        try:
            fall = budget.generated - self._budget_at(values + nudge).generated
        except InadmissibleState:
            fall = np.zeros(len(values))
        self.place(values)
        self.model.follow_temperature()
        return budget.diagonal + fall.clip(0) / nudge

    def _take(self, step: Floats, budget: Budget) -> None:
        comm, start, last = self.model.comm, self.values(), self._last_step
        self._turns = self._turns + 1 if parallel.dot(comm, step + TURN * last, last) < 0 else 0
        self._is_careful |= self._turns > 1 and bool(self.model.materials.changing)
        self._last_step = step
        if not self._is_careful:
            super()._take(step, budget)
            return

        def move(length: float) -> Sample:
            return None, parallel.dot(comm, step, self._budget_at(start + length * step).residual)

        line_search(move, -abs(parallel.dot(comm, step, budget.residual)), TRIALS)

    def _budget_at(self, values: Floats) -> Budget:
        self.place(values)
        self.model.follow_temperature()
        return self._heat.budget()


def find_steady_start(model: Model, tolerance: float) -> None:
    """For the checks of the body at rest: `model.start` gets the fields that start steady."""
    for each in (each for each in model.diffusions if each.field.starts_steady):
        model.begin_step(model.start, model.loads, 0.0)
        try:
            if each is model.heat:
                Temperature(model, tolerance, Stopwatch()).before_guess()
            else:
                DiffusionBlock(model, each, tolerance, Stopwatch()).before_guess()
            model.follow_temperature()
        except ConvergenceError as error:
            raise InputError(
                Mistake(f"has no steady state: {error}", (each.kind.initial,))
            ) from None
        model.start = model.start.changed(**each.field.current())
