"""L-BFGS on u, with p and v eliminated and a kept factorisation of the consistent tangent.

Every accepted iterate lowers the energy. So, like alternate minimisation and unlike Newton's
method, it is not drawn to saddle points, such as the nearly uniform state of a bar.
"""

from dataclasses import dataclass

import numpy as np

from dissipfem.config.schema.solver import Solver
from dissipfem.discretisation.functions import assign, owned
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.active_set import ActiveSetPhaseField
from dissipfem.solvers.linear.defaults import linear_solver
from dissipfem.solvers.local.response import response_of
from dissipfem.solvers.schemes.lbfgs import LimitedMemoryBFGS
from dissipfem.solvers.schemes.predictor import Predictor
from dissipfem.solvers.schemes.scheme import Outcome, Scheme
from dissipfem.solvers.schemes.tangent_renewal import TangentRenewal

# Without hardening the consistent tangent is singular, so it keeps a share of the elastic one.
# After a step that had to be cut short, that share rises within this range.
LEAST_SHIFT, RAISED_SHIFTS = 1e-8, (1e-4, 0.1)
SHORT_STEP = 0.3
ARMIJO = 1e-4
TRIALS = 25
ROUND_OFF = 1e-13
# A step with fewer iterations is smooth: its tangent is still good, and its trend will go on.
SMOOTH_ITERATIONS = 8
# Multigrid solves only this far, and L-BFGS does the rest.
LINEAR_TOLERANCE, TIGHT_TOLERANCE = 1e-2, 1e-8


@dataclass(frozen=True)
class Iterate:
    displacement: Floats
    phase_field: Floats
    energy: float
    gradient: Floats
    error: float
    """The relative force residual, or the error of v if that is more."""


class Accelerated(Scheme):
    def __init__(self, model: Model, settings: Solver, stopwatch: Stopwatch) -> None:
        energy = model.energy
        self._flow, force, tangent, self._softening = response_of(model, stopwatch)
        super().__init__(model, settings, force, tangent, stopwatch)
        self._phase_field = None
        if energy.fracture:
            self._phase_field = ActiveSetPhaseField(model, self.options["v"], stopwatch)
        self._linear = linear_solver(tangent, model.domain, self.options["u"])
        self._directions = LimitedMemoryBFGS(model.comm, self._precondition)
        self._renewal = TangentRenewal(model)
        self._shift = LEAST_SHIFT
        self._holding = False
        self._predictor = Predictor()

    def predict(self, extrapolation: float | None) -> None:
        model = self.model
        guess, phase_field = self._predictor.guess(model.start, extrapolation)
        if self._phase_field and self._phase_field.is_iterative:  # Only that gains from a guess.
            assign(model.energy.phase_field, phase_field)
        model.move(self.equilibrium.with_supports(guess))
        if extrapolation is None:
            # Moving the supports alone would make the cells next to them yield or break.
            self._renew_tangent()
            step = self._precondition(self.equilibrium.residual())
            model.move(owned(model.energy.displacement) - step)
            if self._flow:
                self._renewal.mark_stale()

    def solve(self, hold_phase_field: bool = False) -> Outcome:
        self.equilibrium.begin_step()
        self._holding, self._shift = hold_phase_field, LEAST_SHIFT
        predictor, self._predictor = self._predictor, Predictor()  # A solve that fails leaves none.
        is_smooth = predictor.is_known and not hold_phase_field
        # The curvature that the last smooth step met is much the same in this one.
        if not is_smooth or self.model.domain.dimension == 1:
            self._directions.forget()
        energy, settings = self.model.energy, self.settings
        first = owned(energy.displacement).copy(), owned(energy.phase_field).copy()
        point = self._evaluate(*first, 10 * settings.tolerance if is_smooth else 1.0)
        iterations = 0
        while point.error > settings.tolerance and iterations < settings.max_iterations:
            iterations += 1
            if self._renewal.is_due():
                self._renew_tangent()
            point = self._iterate(point)
            self.equilibrium.refuse_runaway()
        if iterations < SMOOTH_ITERATIONS and not hold_phase_field:
            self._renewal.age, self._predictor = 0, predictor
        return Outcome(iterations, point.error <= settings.tolerance, point.error)

    def _iterate(self, point: Iterate) -> Iterate:
        direction = self._directions.direction(point.gradient)
        slope = parallel.dot(self.model.comm, direction, point.gradient)
        if slope >= 0:
            self._directions.forget()
            direction = self._directions.direction(point.gradient)
            slope = parallel.dot(self.model.comm, direction, point.gradient)
        if slope >= 0:  # Unlike CG, GMRES and its kin may point uphill when they stop early.
            direction = self._precondition(-point.gradient, TIGHT_TOLERANCE)
            slope = parallel.dot(self.model.comm, direction, point.gradient)
        trial, length = self._search(point, direction, slope)
        # Where p and v are still settling, the change of the gradient is not due to the step.
        if point.energy - trial.energy <= 1.5 * -slope * length + ROUND_OFF * abs(point.energy):
            self._directions.remember(length * direction, trial.gradient - point.gradient)
        self._renewal.age += 1
        if length < SHORT_STEP:
            self._renewal.mark_stale()
            self._shift = float(np.clip(10 * self._shift, *RAISED_SHIFTS))
        elif length >= 1:
            self._shift = max(self._shift / 4, LEAST_SHIFT)
        return trial

    def _search(self, point: Iterate, direction: Floats, slope: float) -> tuple[Iterate, float]:
        """Armijo's search. Where round-off hides the change of energy, the slope decides."""
        length, noise = 1.0, ROUND_OFF * abs(point.energy)
        for _ in range(TRIALS):
            displacement = point.displacement + length * direction
            trial = self._evaluate(displacement, point.phase_field, point.error)
            rise, expected = trial.energy - point.energy, length * slope
            if rise <= ARMIJO * expected:
                return trial, length
            is_hidden = rise <= (1000 if -expected <= 100 * noise else 1) * noise
            if is_hidden and parallel.dot(self.model.comm, direction, trial.gradient) <= -slope:
                return trial, length
            # To the lowest point of a parabola.
            length *= min(max(-expected / (2 * (rise - expected)), 0.02), 0.5)
        raise ConvergenceError("no step lowers the energy")

    def _evaluate(self, displacement: Floats, phase_field: Floats, error: float) -> Iterate:
        """Move to `displacement`, and minimise over p and v, starting from `phase_field`."""
        self.watch()
        self.stopwatch.counts["evaluations"] += 1
        self.model.move(displacement)
        if self._phase_field:
            assign(self.model.energy.phase_field, phase_field)
        if self._flow:
            self._flow.solve()
        unsettled = 0.0
        if self._phase_field and not self._holding:
            start, (phase_field, unsettled) = phase_field, self._settle(self._phase_field, error)
            if self._flow:  # p was optimal for the v before this one.
                change = parallel.largest(self.model.comm, np.abs(phase_field - start))
                unsettled = max(unsettled, change / 10)
                if change and unsettled <= self.settings.tolerance:  # This may be the result.
                    self._flow.solve()
        gradient = self.equilibrium.residual()
        error = max(self.equilibrium.error, unsettled)
        return Iterate(displacement, phase_field, self.potential(), gradient, error)

    def _settle(self, solver: ActiveSetPhaseField, error: float) -> tuple[Floats, float]:
        """The optimal v and its error. It need be only a little more exact than u is so far."""
        share = 1e-2 if solver.is_iterative else 1e-3
        left = solver.solve(max(0.1 * self.settings.tolerance, share * min(error, 0.2)))
        return owned(self.model.energy.phase_field).copy(), left

    def _precondition(self, gradient: Floats, tolerance: float = LINEAR_TOLERANCE) -> Floats:
        return self.equilibrium.solved(self._linear, gradient, tolerance)

    def _renew_tangent(self) -> None:
        self._softening.value = 1 - self._shift
        self.equilibrium.assemble_tangent()
        self._renewal.done()
        self._directions.forget()
