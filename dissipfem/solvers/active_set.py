"""The v subproblem by a projected Newton method that keeps its preconditioner."""

import numpy as np
from petsc4py import PETSc

from dissipfem import parallel
from dissipfem.arrays import Floats, Mask
from dissipfem.errors import ConvergenceError
from dissipfem.model.diagnostics import resolution
from dissipfem.model.functions import assign, owned
from dissipfem.model.model import Model
from dissipfem.solvers.linear import FACTORISATIONS, LinearSolver, Operator, linear_defaults
from dissipfem.solvers.options import Options
from dissipfem.solvers.phase_field import MAX_ITERATIONS, PhaseFieldProblem
from dissipfem.stopwatch import Stopwatch

# With at most this many cells across ℓ, the matrix is well conditioned and Jacobi is fastest.
CELLS_FOR_JACOBI = {1: 0, 2: 6, 3: 30}


class ActiveSetPhaseField:
    """Unlike SNES VI it forms no submatrix, so orderings and symbolic factors are made once."""

    def __init__(self, model: Model, options: Options, stopwatch: Stopwatch) -> None:
        self._problem = PhaseFieldProblem(model, stopwatch)
        self._comm = model.comm
        self._stopwatch = stopwatch
        self._problem.assemble()
        self._reduced = Operator(self._problem.matrix.petsc.copy())
        ratios = resolution(model)
        assert ratios is not None
        cells_across = 1 / ratios[0]
        preferred = "jacobi" if cells_across <= CELLS_FOR_JACOBI[model.domain.dimension] else None
        matrix = self._reduced.petsc
        defaults = linear_defaults(model.domain, matrix.getSize()[0], options, preferred)
        self._solver = LinearSolver(matrix, options, defaults)
        self.is_iterative = defaults["pc_type"] not in FACTORISATIONS

    def solve(self, tolerance: float) -> float:
        """Returns the error that is left, beyond round-off."""
        problem = self._problem
        with self._stopwatch("v solve"):
            problem.assemble()
            tolerance = max(tolerance, problem.resolution)
            values, upper = owned(problem.function).copy(), problem.upper
            gradient = problem.gradient(values)
            for _ in range(MAX_ITERATIONS):
                if (error := problem.error(values, gradient)) <= tolerance:
                    assign(problem.function, values)
                    return 0.0 if error <= problem.resolution else error
                pressure = problem.pressure(gradient)
                active = (values >= upper) & (pressure > 0)
                active |= (values <= problem.lower) & (pressure < 0)
                active |= problem.lower == upper
                step = self._newton_step(gradient, active, max(0.3 * tolerance / error, 1e-4))
                values, gradient = self._search(values, gradient, step, upper)
            raise ConvergenceError(f"the active set of v did not settle (error {error:.1e})")

    def _newton_step(self, gradient: Floats, active: Mask, tolerance: float) -> Floats:
        self._stopwatch.counts["v_iterations"] += 1
        matrix, ksp = self._problem.matrix, self._solver.ksp
        matrix.petsc.copy(self._reduced.petsc, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._reduced.hold(
            np.flatnonzero(active), parallel.largest(self._comm, self._problem.diagonal)
        )
        step = self._solver.solve(np.where(active, 0.0, -gradient), tolerance)
        self._stopwatch.counts["v_linear_iterations"] += ksp.getIterationNumber()
        return np.where(active, 0.0, step)

    def _search(
        self, values: Floats, gradient: Floats, step: Floats, upper: Floats
    ) -> tuple[Floats, Floats]:
        """Along the projected step, to where the energy is lower."""
        problem = self._problem
        for length in 0.5 ** np.arange(60):
            trial = np.clip(values + length * step, problem.lower, upper)
            trial_gradient = problem.gradient(trial)
            # The energy is quadratic, so this is twice its change, without cancellation.
            if parallel.dot(self._comm, trial - values, gradient + trial_gradient) < 0:
                return trial, trial_gradient
        raise ConvergenceError("no step of v lowers the energy")
