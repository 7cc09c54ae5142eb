"""The v subproblem by a projected Newton method."""

import numpy as np
from petsc4py import PETSc

from dissipfem.discretisation.functions import assign
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Mask
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.phase_field import (
    HALVINGS,
    MAX_ITERATIONS,
    PhaseField,
)
from dissipfem.solvers.linear.defaults import FACTORISATIONS, linear_defaults
from dissipfem.solvers.linear.krylov import LinearSolver
from dissipfem.solvers.linear.matrices import Operator
from dissipfem.solvers.linear.options import Options

# With at most this many cells across ℓ, the matrix is well conditioned and Jacobi will do.
CELLS_FOR_JACOBI = {1: 0, 2: 30, 3: 30}
# A small matrix in 2D is so cheap to factorise that Jacobi wins only with fewer.
SMALL_ROWS, CELLS_IF_SMALL = 15_000, 10
# SSOR takes a quarter less time than Jacobi. PETSc has Eisenstat's form of it for one rank only.
# With cells larger than ℓ the matrix is nearly a mass matrix, which Jacobi suits better.
EISENSTAT = {"pc_type": "eisenstat", "pc_eisenstat_omega": 1.4}
SSOR = {"pc_type": "sor", "pc_sor_omega": 1.4}
# A factorisation preconditions CG until more nodes have changed sides, or CG needs more iterations.
KEPT_CHANGES, KEPT_ITERATIONS = 2, 4


class ActiveSetPhaseField(PhaseField):
    """Unlike SNES VI it forms no submatrix, so orderings and symbolic factors are made once."""

    def __init__(self, model: Model, options: Options, stopwatch: Stopwatch) -> None:
        super().__init__(model, stopwatch)
        self._comm = model.comm
        self._problem.linearise(self._problem.begin())
        self._reduced = Operator(matrix := self._problem.matrix.petsc.copy())
        finest, dimension = min(model.materials.resolution or ()), model.domain.dimension
        rows = matrix.getSize()[0]
        is_small = dimension == 2 and rows <= SMALL_ROWS
        cells = CELLS_IF_SMALL if is_small else CELLS_FOR_JACOBI[dimension]
        preferred = "jacobi" if finest * cells >= 1 else None
        defaults = linear_defaults(model.domain, rows, options, preferred)
        if preferred and finest <= 1 and not options.given:
            defaults |= EISENSTAT if model.comm.size == 1 else SSOR
        self.is_iterative = defaults["pc_type"] not in FACTORISATIONS
        self._keeps_factors = not (self.is_iterative or dimension == 1 or options.given)
        if self._keeps_factors:
            defaults |= {"ksp_type": "cg", "ksp_norm_type": "natural"}
        self._solver = LinearSolver(matrix, options, defaults)
        options.rehearse(matrix)
        self._last_active = np.ones(len(self._problem.lower), dtype=bool)
        self._factored_active: Mask | None = None

    def solve(self, tolerance: float) -> float:
        """Returns the error that is left, beyond round-off."""
        problem = self._problem
        with self._stopwatch("v solve"):
            trial = problem.begin()
            tolerance = max(tolerance, problem.resolution)
            for iteration in range(MAX_ITERATIONS):
                values, gradient = trial.values, trial.gradient
                if (error := problem.error(trial)) <= tolerance:
                    assign(problem.function, values)
                    return 0.0 if error <= problem.resolution else error
                # A force that is only round-off holds no node on its bound.
                noise = problem.round_off
                active = (values >= problem.upper) & (gradient < -noise)
                active |= (values <= problem.lower) & (gradient > noise)
                # A step starts with every node on its bound, and an iteration frees only one more
                # layer of them. So the first guesses that those which were free still are.
                if iteration == 0:
                    active &= self._last_active
                self._last_active = active = active | (problem.lower == problem.upper)
                problem.linearise(trial)
                step = self._newton_step(gradient, active, max(0.3 * tolerance / error, 1e-4))
                if lower := problem.descend(trial, step, HALVINGS if iteration else 3):
                    trial = lower
                elif iteration:
                    raise ConvergenceError("no step of v lowers the energy")
            raise ConvergenceError(f"the active set of v did not settle (error {error:.1e})")

    def _newton_step(self, gradient: Floats, active: Mask, tolerance: float) -> Floats:
        problem, ksp = self._problem, self._solver.ksp
        problem.matrix.petsc.copy(self._reduced.petsc, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._reduced.hold(np.flatnonzero(active), parallel.largest(self._comm, problem.diagonal))
        if self._keeps_factors:
            ksp.getPC().setReusePreconditioner(self._factors_serve(active))
        step = self._solver.solve(np.where(active, 0.0, -gradient), tolerance)
        self._stopwatch.counts.update(v_iterations=1, v_linear_iterations=ksp.getIterationNumber())
        return np.where(active, 0.0, step)

    def _factors_serve(self, active: Mask) -> bool:
        """If not, the next solve renews them."""
        was_quick = self._solver.ksp.getIterationNumber() <= KEPT_ITERATIONS
        if was_quick and self._factored_active is not None:
            changes = np.count_nonzero(active != self._factored_active)
            if parallel.total(self._comm, changes) <= KEPT_CHANGES:
                return True
        self._factored_active = active
        return False
