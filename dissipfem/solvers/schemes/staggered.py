"""Newton's method on u, in turn with the solve for v. It needs no energy, and no symmetry."""

import math

import numpy as np

from dissipfem.config.schema.solver import Solver
from dissipfem.discretisation.functions import assign, owned
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.active_set import ActiveSetPhaseField
from dissipfem.solvers.linear.defaults import linear_solver
from dissipfem.solvers.local.response import response_of
from dissipfem.solvers.schemes.anderson import Anderson
from dissipfem.solvers.schemes.scheme import Outcome, Scheme

# Without hardening the consistent tangent is singular, so it keeps a share of the elastic one.
LEAST_SHIFT, RAISED_SHIFT = 1e-7, 1e-4
SHORT_STEP = 0.3
NEWTON_STEPS = 100
TRIALS, CURVATURE = 12, 0.6
# A tangent is kept for as long as a step with it cuts the residual to this share.
KEPT_RATE = 0.3
# Between two solves for v, `accelerated` cuts the residual only to this share.
FORCING = 0.3
LINEAR_TOLERANCE = 1e-3


class Staggered(Scheme):
    patience = 300
    """How many iterations may pass without halving the error."""

    def __init__(self, model: Model, settings: Solver, stopwatch: Stopwatch) -> None:
        self._response = response = response_of(model, stopwatch)
        super().__init__(model, settings, response.force, response.tangent, stopwatch)
        self.options["p"].refuse(
            "PETSc does not solve for p with faults, friction, creep or a control"
        )
        self._phase_field = None
        if model.energy.fracture:
            self._phase_field = ActiveSetPhaseField(model, self.options["v"], stopwatch)
        self._linear = linear_solver(response.tangent, model.domain, self.options["u"])
        self._is_accelerated = settings.scheme == "accelerated"
        self._shift, self._is_stale = LEAST_SHIFT, True
        self._gradient: Floats = model.start.force
        self._earlier: State | None = None
        self._latest: State | None = None
        """The states that the last two steps began from."""

    def predict(self, extrapolation: float | None) -> None:
        model, start = self.model, self.model.start
        if start is not self._latest:
            self._earlier, self._latest = self._latest, start
        if extrapolation and self._phase_field and self._is_accelerated:
            assign(model.energy.phase_field, self._guess_phase_field(extrapolation))
        guess = start.displacement + (extrapolation or 0) * start.increment
        model.move(self.equilibrium.with_supports(guess))
        if extrapolation is None:  # Moving the supports alone would make the cells there yield.
            self._evaluate(self._unknowns(), flows=False)
            self._renew_tangent(shift=1.0)
            model.move(owned(model.energy.displacement) + self._solve_linear(-self._gradient))
            self._is_stale = True

    def solve(self, hold_phase_field: bool = False) -> Outcome:
        settings = self.settings
        self.equilibrium.begin_step()
        self._shift, mixing = LEAST_SHIFT, Anderson(self.model.comm)
        solver = None if hold_phase_field else self._phase_field
        self._evaluate(self._unknowns())
        iterations, error, best = 0, math.inf, (math.inf, 0)
        while error > settings.tolerance and iterations < settings.max_iterations:
            iterations += 1
            forcing = FORCING * self.equilibrium.error if solver and self._is_accelerated else 0
            self._balance(max(forcing, settings.tolerance / 2))
            unsettled = self._settle(solver, mixing) if solver else 0.0
            error = max(unsettled, self._error())
            best = (error, iterations) if error < best[0] / 2 else best
            if iterations > best[1] + self.patience and not settings.accept_unconverged:
                raise ConvergenceError(f"the iterations have stalled at an error of {error:.1e}")
        return Outcome(iterations, error <= settings.tolerance, error)

    def _guess_phase_field(self, extrapolation: float) -> Floats:
        """It falls by the factor of the last step, and so stays positive."""
        now = self.model.start.phase_field
        earlier = now if self._earlier is None else self._earlier.phase_field
        return (
            now * np.divide(now, earlier, np.ones_like(now), where=earlier > now) ** extrapolation
        )

    def _settle(self, solver: ActiveSetPhaseField, mixing: Anderson) -> float:
        """Solve for v, go on to the next iterate, and return how far v was from its solution."""
        function, tolerance = self.model.energy.phase_field, self.settings.tolerance
        before, error = owned(function).copy(), self.equilibrium.error
        unknowns = self._solve_phase_field(solver, max(0.1 * tolerance, 1e-3 * min(error, 1e-2)))
        values = owned(function).copy()
        moved = parallel.largest(self.model.comm, np.abs(values - before))
        unsettled = max(error, moved / 10)
        mixes = self._is_accelerated and moved > 0
        if unsettled <= tolerance or not mixes:
            self._evaluate(unknowns)
            if self._error() <= tolerance or not mixes:
                return unsettled
        values, unknowns = mixing.next(values - before, values, unknowns)
        assign(function, solver.bounded(values))
        self._evaluate(unknowns)
        return max(unsettled, 2 * tolerance)  # v has not been solved for at this iterate.

    def _solve_phase_field(self, solver: ActiveSetPhaseField, tolerance: float) -> Floats:
        """Returns the unknowns that it was solved at."""
        solver.solve(tolerance)
        return self._unknowns()

    def _balance(self, tolerance: float) -> None:
        """With v held."""
        for _ in range(NEWTON_STEPS):
            if self.equilibrium.error <= tolerance:
                return
            self._newton_step()
            self.equilibrium.refuse_runaway()
        raise ConvergenceError("Newton's method for u did not converge")

    def _newton_step(self) -> None:
        """Where a step is too long or points back, a stiffer tangent creeps as viscosity would."""
        comm, was_stale = self.model.comm, self._is_stale
        if was_stale:
            self._renew_tangent(self._shift)
        size, step = parallel.norm(comm, self._gradient), self._solve_linear(-self._gradient)
        length = self._search(step) if parallel.dot(comm, step, self._gradient) < 0 else 0.0
        self._is_stale = not parallel.norm(comm, self._gradient) < KEPT_RATE * size
        if was_stale and length < SHORT_STEP:
            self._shift = min(max(10 * self._shift, RAISED_SHIFT), 1.0)
        elif length == 1:
            self._shift = max(self._shift / 4, LEAST_SHIFT)

    def _search(self, step: Floats) -> float:
        """Move to about where the residual does no work on the step, or to its end."""
        comm, start, direction = self.model.comm, self._unknowns(), self._direction(step)
        first = parallel.dot(comm, step, self._gradient)
        low, high, length = (0.0, first), (1.0, 0.0), 1.0
        for _ in range(TRIALS):
            self._evaluate(start + length * direction)
            slope, tried = parallel.dot(comm, step, self._gradient), length
            if abs(slope) <= -CURVATURE * first or (slope < 0 and length == 1):
                break
            low, high = ((length, slope), high) if slope < 0 else (low, (length, slope))
            share = np.clip(low[1] / (low[1] - high[1]), 0.1 * (low[0] > 0), 0.7)
            length = low[0] + share * (high[0] - low[0])
        return tried

    def _unknowns(self) -> Floats:
        return owned(self.model.energy.displacement).copy()

    def _direction(self, step: Floats) -> Floats:
        """Of the unknowns, for this step of u."""
        return step

    def _move(self, unknowns: Floats) -> None:
        self.model.move(unknowns)

    def _error(self) -> float:
        return self.equilibrium.error

    def _evaluate(self, unknowns: Floats, flows: bool = True) -> None:
        self.watch()
        self.stopwatch.counts["evaluations"] += 1
        self._move(unknowns)
        if flow := self._response.flow:
            (flow.solve if flows else flow.hold)()
        self._gradient = self.equilibrium.residual()

    def _renew_tangent(self, shift: float) -> None:
        self._response.softening.value = 1 - shift
        self.equilibrium.assemble_tangent()

    def _solve_linear(self, right_side: Floats) -> Floats:
        return self.equilibrium.solved(self._linear, right_side, LINEAR_TOLERANCE)
