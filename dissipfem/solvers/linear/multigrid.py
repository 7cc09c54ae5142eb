"""GAMG for the displacement, whose coarse levels outlive the matrix that they were made of.

Only the finest level follows every change. It multiplies by a copy of the matrix in nodal blocks,
which is twice as fast once the matrix exceeds the processor's cache. GAMG cannot coarsen that copy.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from petsc4py import PETSc

from dissipfem.mesh.domain import Domain
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.linear.krylov import LinearSolver
from dissipfem.solvers.linear.matrices import Operator
from dissipfem.solvers.linear.options import Options

# By dimension: about as many iterations as new coarse levels cost. Old ones may add so many.
ALLOWANCE = {2: 0, 3: 30}
# Of the diagonal, as where a contact closes. With levels that are too soft, CG stops too early.
MOST_STIFFENING = 2
# The smoother must estimate its eigenvalues itself, to do so again for each matrix.
OPTIONS = {"pc_use_amat": True, "pc_gamg_use_sa_esteig": False}


class Multigrid(LinearSolver):
    def __init__(
        self, matrix: Operator, domain: Domain, options: Options, defaults: dict[str, Any]
    ) -> None:
        super().__init__(matrix.petsc, options, defaults | OPTIONS)
        self._matrix, self._blocks, self._domain = matrix, PETSc.Mat(), domain
        self._most_iterations = self.ksp.max_it
        self._copied = self._coarsened = -1
        """The states of the matrix from which the blocks and the coarse levels are."""
        self._diagonal: Floats = np.zeros(matrix.petsc.getLocalSize()[0])
        """Of the second."""
        self._rate = self._allowance = 0.0
        """The iterations for a digit while those levels were new, and those they may yet add."""

    def solve(self, right_side: Floats, tolerance: float) -> Floats:
        digits = max(-math.log10(tolerance), 1)
        if self._copied != self._matrix.petsc.stateGet():
            self._follow_matrix()
        if self._coarsened != self._copied:
            if self._rate and self._allowance >= 1:
                with suppress(ConvergenceError):
                    return self._solve_with_old_levels(right_side, tolerance, self._rate * digits)
            self._renew_levels()
        solution = super().solve(right_side, tolerance)
        self._rate = self.ksp.getIterationNumber() / digits
        return solution

    def _follow_matrix(self) -> None:
        matrix = self._matrix
        matrix.petsc.convert("baij", self._blocks)
        self._copied = matrix.petsc.stateGet()
        self.ksp.setOperators(self._blocks, matrix.petsc)
        is_stiffer = matrix.diagonal() > MOST_STIFFENING * self._diagonal
        if parallel.anywhere(self._domain.comm, is_stiffer):
            self._allowance = 0

    def _solve_with_old_levels(self, right_side: Floats, tolerance: float, usual: float) -> Floats:
        preconditioner = self.ksp.getPC()
        preconditioner.setReusePreconditioner(True)
        smoother = preconditioner.getMGSmoother(preconditioner.getMGLevels() - 1)
        smoother.getPC().setReusePreconditioner(False)
        smoother.setOperators(self._blocks, self._matrix.petsc)
        self.ksp.max_it = math.ceil(usual + self._allowance)
        solution = super().solve(right_side, tolerance)
        self._allowance -= max(self.ksp.getIterationNumber() - usual, 0)
        return solution

    def _renew_levels(self) -> None:
        """The next solve makes them."""
        self.ksp.getPC().setReusePreconditioner(False)
        self.ksp.max_it = self._most_iterations
        self._coarsened, self._diagonal = self._copied, self._matrix.diagonal()
        self._allowance = ALLOWANCE[self._domain.dimension]
