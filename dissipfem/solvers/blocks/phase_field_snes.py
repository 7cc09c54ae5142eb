"""The v subproblem by PETSc's SNES VI: its active-set method, or else its semismooth one."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from dissipfem.discretisation.functions import assign
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.phase_field import (
    MAX_ITERATIONS,
    QuadraticProblem,
    phase_field_problem,
)
from dissipfem.solvers.linear.defaults import linear_defaults, refuse_symmetric_methods
from dissipfem.solvers.linear.options import REFINEMENTS, Options, verdict

# It changes the Jacobian in place to an unsymmetric one, and adds forces to values of v.
SEMISMOOTH = "vinewtonssls"


class BoundedPhaseField:
    def __init__(self, model: Model, options: Options, stopwatch: Stopwatch) -> None:
        self._problem = problem = phase_field_problem(model, stopwatch)
        self._comm, self._options, self._stopwatch = model.comm, options, stopwatch
        self._tolerance = 0.0
        self._trial = problem.begin()
        problem.linearise(self._trial)
        matrix = problem.matrix.petsc
        self._is_semismooth = options.given.get("snes_type") == SEMISMOOTH
        if self._is_semismooth:
            refuse_symmetric_methods(options, SEMISMOOTH)
            matrix = matrix.copy()
            for symmetry in ("SYMMETRY_ETERNAL", "SPD", "SYMMETRIC"):
                matrix.setOption(getattr(PETSc.Mat.Option, symmetry), False)
        self._weights = matrix.createVecLeft()
        """Of the equations. They free the semismooth method of the units."""
        self._weights.set(1)
        self._unknown, self._residual = matrix.createVecs()
        self._lower, self._upper = matrix.createVecs()
        self.snes = PETSc.SNES().create(model.comm)
        self.snes.setType("vinewtonrsls")
        self.snes.setFunction(self._function, self._residual)
        self.snes.setJacobian(self._jacobian, matrix)
        self.snes.setConvergenceTest(self._converged)
        defaults = linear_defaults(
            model.domain, matrix.getSize()[0], options, is_symmetric=not self._is_semismooth
        ) | {
            "snes_linesearch_type": "basic",
            "snes_vi_zero_tolerance": 1e-15,
            "snes_max_it": MAX_ITERATIONS,
            "ksp_rtol": 1e-10,
        }
        options.apply(self.snes, defaults)
        options.warn_of_tolerances()
        if not isinstance(problem, QuadraticProblem):
            self.snes.setLineSearchPreCheck(self._shorten)
        options.rehearse(matrix)

    def solve(self, tolerance: float) -> None:
        problem = self._problem
        with self._stopwatch("v solve"):
            self._trial = problem.begin()
            self._tolerance = max(tolerance, problem.resolution)
            self._lower.array_w[:] = problem.lower
            self._upper.array_w[:] = problem.upper
            self._unknown.array_w[:] = self._trial.values
            if self._is_semismooth:
                self._weights.array_w[:] = 1 / np.where(problem.diagonal > 0, problem.diagonal, 1)
            self.snes.setVariableBounds(self._lower, self._upper)
            for _ in range(REFINEMENTS):  # Some kinds of SNES stop without asking.
                self._options.solve(self.snes, None, self._unknown)
                values = np.clip(self._unknown.array_r, problem.lower, problem.upper)
                self._unknown.array_w[:] = values
                if self._is_solved():
                    return assign(problem.function, values)
            raise ConvergenceError(self._options.too_inexact)

    def _move(self, unknown: PETSc.Vec) -> None:
        if parallel.anywhere(self._comm, unknown.array_r != self._trial.values):
            self._trial = self._problem.at(unknown.array_r.copy())

    def _function(self, _: PETSc.SNES, unknown: PETSc.Vec, residual: PETSc.Vec) -> None:
        self._move(unknown)
        # A node between equal bounds must count as active, which takes a force of either sign.
        is_fixed = self._problem.lower == self._problem.upper
        residual.array_w[:] = np.where(is_fixed, 1.0, self._weights.array_r * self._trial.gradient)

    def _jacobian(self, _: PETSc.SNES, unknown: PETSc.Vec, matrix: PETSc.Mat, __: Any) -> None:
        self._move(unknown)
        self._problem.linearise(self._trial)
        if self._is_semismooth:
            self._problem.matrix.petsc.copy(matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            matrix.diagonalScale(self._weights)

    def _shorten(self, unknown: PETSc.Vec, step: PETSc.Vec) -> bool:
        """Until it lowers the energy. PETSc's own searches know only the residual."""
        start = self._trial
        if not (lower := self._problem.search(start, -step.array_r)):
            raise ConvergenceError("no step of v lowers the energy")
        step.array_w[:] = start.values - lower.values
        return True

    def _converged(self, snes: PETSc.SNES, iteration: int, _: Any) -> int:
        return verdict(snes, iteration, self._is_solved())

    def _is_solved(self) -> bool:
        """By the projected gradient: with zero multipliers the active set may never settle."""
        self._move(self._unknown)
        return self._problem.error(self._trial) <= self._tolerance
