"""The v subproblem by PETSc's SNES VI: its active-set method, or else its semismooth one."""

import numpy as np
from petsc4py import PETSc

from dissipfem.discretisation.functions import owned
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.phase_field import (
    MAX_ITERATIONS,
    PhaseField,
    QuadraticProblem,
)
from dissipfem.solvers.linear.defaults import linear_defaults, refuse_symmetric_methods
from dissipfem.solvers.linear.options import Options
from dissipfem.solvers.linear.sobolev_norm import SobolevNorm
from dissipfem.solvers.snes import Snes

# It changes the Jacobian in place to an unsymmetric one, and adds forces to values of v.
SEMISMOOTH = "vinewtonssls"
DEFAULTS = {
    "snes_type": "vinewtonrsls",
    "snes_linesearch_type": "basic",
    "snes_vi_zero_tolerance": 1e-15,
    "snes_max_it": MAX_ITERATIONS,
    "ksp_rtol": 1e-10,
}


class PhaseFieldSnes(PhaseField):
    def __init__(self, model: Model, options: Options, stopwatch: Stopwatch) -> None:
        super().__init__(model, stopwatch)
        problem, self._tolerance = self._problem, 0.0
        self._norm = SobolevNorm(model.domain.node_space, model.crack_length, model.domain)
        self._trial = problem.begin()
        problem.linearise(self._trial)
        self._matrix = matrix = problem.matrix.petsc
        self._is_semismooth = options.given.get("snes_type") == SEMISMOOTH
        if self._is_semismooth:
            refuse_symmetric_methods(options, SEMISMOOTH)
            self._matrix = matrix = matrix.copy()
            for symmetry in ("SYMMETRY_ETERNAL", "SPD", "SYMMETRIC"):
                matrix.setOption(getattr(PETSc.Mat.Option, symmetry), False)
        self._weights = matrix.createVecLeft()
        """Of the equations. They free the semismooth method of the units."""
        self._weights.set(1)
        defaults = DEFAULTS | linear_defaults(
            model.domain, matrix.getSize()[0], options, is_symmetric=not self._is_semismooth
        )
        self._snes = Snes(
            matrix, options, defaults, self._residual, self._linearise, self._is_solved
        )
        if not isinstance(problem, QuadraticProblem):
            self._snes.shorten_steps(self._shortened)
        options.rehearse(matrix)

    def distance(self, values: Floats) -> float:
        return self._norm(owned(self.function) - values) / self._norm(np.ones_like(values))

    def solve(self, tolerance: float) -> float:
        problem = self._problem
        with self._stopwatch("v solve"):
            self._trial = problem.begin()
            # The H¹ norm of an increment needs one more digit.
            self._tolerance = max(tolerance / 10, problem.resolution)
            if self._is_semismooth:
                self._weights.array_w[:] = 1 / np.where(problem.diagonal > 0, problem.diagonal, 1)
            self._snes.bound(problem.lower, problem.upper)
            self.place(self._snes.solve(self._trial.values, self._accept))
        return 0.0

    def _accept(self, values: Floats) -> bool:
        values[:] = self.bounded(values)
        return self._is_solved(values)

    def _move(self, values: Floats) -> None:
        if parallel.anywhere(self.model.comm, values != self._trial.values):
            self._trial = self._problem.at(values.copy())

    def _residual(self, values: Floats) -> Floats:
        self._move(values)
        # A node between equal bounds must count as active, which takes a force of either sign.
        is_fixed = self._problem.lower == self._problem.upper
        return np.where(is_fixed, 1.0, self._weights.array_r * self._trial.gradient)

    def _linearise(self, values: Floats) -> None:
        self._move(values)
        self._problem.linearise(self._trial)
        if self._is_semismooth:
            self._problem.matrix.petsc.copy(self._matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            self._matrix.diagonalScale(self._weights)

    def _shortened(self, step: Floats) -> Floats:
        """Until it lowers the energy. PETSc's own searches know only the residual."""
        if not (lower := self._problem.descend(self._trial, step)):
            raise ConvergenceError("no step of v lowers the energy")
        return lower.values - self._trial.values

    def _is_solved(self, values: Floats) -> bool:
        """By the projected gradient: with zero multipliers the active set may never settle."""
        self._move(values)
        return self._problem.error(self._trial) <= self._tolerance
