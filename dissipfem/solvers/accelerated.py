"""L-BFGS on u, with p and v eliminated and a kept factorisation of the consistent tangent.

Every accepted iterate lowers the energy. So, like alternate minimisation and unlike Newton's
method, it is not drawn to saddle points, such as the uniform state of a bar that should crack.
"""

import math
from dataclasses import dataclass

import numpy as np
from dolfinx import fem

from dissipfem import parallel
from dissipfem.arrays import Floats
from dissipfem.errors import ConvergenceError
from dissipfem.model.derivatives import flow_problem, plastic_softening, stiffness
from dissipfem.model.functions import assign, owned
from dissipfem.model.model import Model
from dissipfem.solvers.active_set import ActiveSetPhaseField
from dissipfem.solvers.flow import ExactFlow
from dissipfem.solvers.linear import LinearSolver, linear_defaults
from dissipfem.solvers.quasi_newton import QuasiNewton
from dissipfem.solvers.scheme import Outcome, Scheme
from dissipfem.stopwatch import Stopwatch

# The tangent is renewed when v² + η has changed by this factor in some cell, or at this age.
STALE_FACTOR = math.exp(2.0)
STALE_ITERATIONS = 12
# Without hardening the consistent tangent is singular, so it keeps a share of the elastic one.
LEAST_SHIFT = 1e-8
ARMIJO = 1e-4
TRIALS = 25


@dataclass(frozen=True)
class Iterate:
    displacement: Floats
    phase_field: Floats
    energy: float
    gradient: Floats
    error: float
    """The relative force residual, or how far v still moved if that is more."""


class Accelerated(Scheme):
    def __init__(self, model: Model, stopwatch: Stopwatch) -> None:
        energy = model.energy
        tangent = stiffness(energy)
        self._softening = fem.Constant(model.domain.mesh, 0.0)
        self._flow = self._phase_field = None
        if energy.plasticity:
            problem = flow_problem(energy)
            tangent -= self._softening * plastic_softening(energy, problem)
            self._flow = ExactFlow(model, problem, stopwatch)
        super().__init__(model, tangent, stopwatch)
        if energy.fracture:
            self._phase_field = ActiveSetPhaseField(model, self.options["v"], stopwatch)
        matrix = self.equilibrium.tangent.petsc
        defaults = linear_defaults(model.domain, matrix.getSize()[0], self.options["u"])
        self._linear = LinearSolver(matrix, self.options["u"], defaults)
        self._directions = QuasiNewton(model.comm, self._precondition)
        self._factored_at: Floats | None = None
        self._age = 0
        self._shift = LEAST_SHIFT
        self._holding = False

    def predict(self, extrapolation: float | None) -> None:
        model, start = self.model, self.model.start
        guess = start.displacement + (extrapolation or 0) * start.increment
        model.move(self.equilibrium.with_supports(guess))
        if extrapolation is None:
            # Moving the supports alone would make the cells next to them yield or break.
            self._renew_tangent()
            step = self._precondition(self.equilibrium.residual())
            model.move(owned(model.energy.displacement) - step)
            self._age = STALE_ITERATIONS if self._flow else 0

    def solve(self, hold_phase_field: bool = False) -> Outcome:
        self.equilibrium.begin_step()
        self._holding = hold_phase_field
        self._directions.forget()
        self._shift = LEAST_SHIFT
        energy = self.model.energy
        point = self._evaluate(
            owned(energy.displacement).copy(), owned(energy.phase_field).copy(), 1.0
        )
        iterations = 0
        while point.error > self.settings.tolerance and iterations < self.settings.max_iterations:
            iterations += 1
            if self._tangent_is_stale():
                self._renew_tangent()
            point = self._iterate(point)
            self.equilibrium.refuse_runaway()
        self._age = 0 if iterations < 6 else self._age
        return Outcome(iterations, point.error <= self.settings.tolerance, point.error)

    def _iterate(self, point: Iterate) -> Iterate:
        direction = self._directions.direction(point.gradient)
        slope = parallel.dot(self.model.comm, direction, point.gradient)
        if slope >= 0:
            self._directions.forget()
            direction = self._directions.direction(point.gradient)
            slope = parallel.dot(self.model.comm, direction, point.gradient)
        trial, length = self._search(point, direction, slope)
        # Where p and v are still settling, the change of the gradient is not due to the step.
        if point.energy - trial.energy <= 1.5 * -slope * length + 1e-13 * abs(point.energy):
            self._directions.remember(length * direction, trial.gradient - point.gradient)
        self._age += 1
        if length < 0.3:
            self._age = STALE_ITERATIONS
            self._shift = min(max(10 * self._shift, 1e-4), 0.1)
        elif length >= 1:
            self._shift = max(self._shift / 4, LEAST_SHIFT)
        return trial

    def _search(self, point: Iterate, direction: Floats, slope: float) -> tuple[Iterate, float]:
        """Armijo's search, which shortens the step by the slopes at its two ends."""
        length = 1.0
        noise = 1e-13 * abs(point.energy)
        for _ in range(TRIALS):
            trial = self._evaluate(
                point.displacement + length * direction, point.phase_field, point.error
            )
            rise = trial.energy - point.energy
            end_slope = parallel.dot(self.model.comm, direction, trial.gradient)
            if rise <= ARMIJO * length * slope or (rise <= noise and end_slope <= -slope):
                return trial, length
            if (
                abs(length * slope) <= 100 * noise
                and abs(rise) <= 1000 * noise
                and end_slope <= -slope
            ):
                return trial, length
            length *= min(max(-slope * length / (2 * (rise - slope * length)), 0.02), 0.5)
        raise ConvergenceError("no step lowers the energy")

    def _evaluate(self, displacement: Floats, phase_field: Floats, error: float) -> Iterate:
        """Move to `displacement`, and minimise over p and v, starting from `phase_field`."""
        self.watch()
        self.stopwatch.counts["evaluations"] += 1
        self.model.move(displacement)
        drift = 0.0
        if self._phase_field and not self._holding:
            assign(self.model.energy.phase_field, phase_field)
            if self._flow:
                self._flow.solve()
            self._phase_field.solve(max(0.1 * self.settings.tolerance, 1e-3 * min(error, 1e-2)))
            before, phase_field = phase_field, owned(self.model.energy.phase_field).copy()
            if self._flow:  # v was optimal for the p before, and p now follows it.
                drift = parallel.largest(self.model.comm, np.abs(phase_field - before)) / 10
        if self._flow:
            self._flow.solve()
        gradient = self.equilibrium.residual()
        error = max(self.equilibrium.error, drift)
        return Iterate(displacement, phase_field, self.potential(), gradient, error)

    def _precondition(self, gradient: Floats) -> Floats:
        with self.stopwatch("u solve"):
            step = self._linear.solve(gradient, 1e-2)
        self.stopwatch.counts["linear_solves"] += 1
        self.stopwatch.counts["linear_iterations"] += self._linear.ksp.getIterationNumber()
        step[self.model.loading.supports.dofs] = 0
        return step

    def _degradation(self) -> Floats:
        """Roughly v² + η in each cell."""
        squares = self.model.energy.phase_field.x.array**2 + 1e-6
        return np.asarray(sum(squares[nodes] for nodes in self.model.domain.cell_nodes.T))

    def _tangent_is_stale(self) -> bool:
        if self._factored_at is None or self._age >= STALE_ITERATIONS:
            return True
        ratio = self._degradation() / self._factored_at
        return parallel.largest(self.model.comm, np.maximum(ratio, 1 / ratio)) > STALE_FACTOR

    def _renew_tangent(self) -> None:
        self._softening.value = 1 - self._shift
        self.equilibrium.assemble_tangent()
        self._factored_at, self._age = self._degradation(), 0
        self._directions.forget()
